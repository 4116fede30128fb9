"""Runs whose logs are written by hand, so that every figure can be worked out on paper."""

from collections import defaultdict

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from radio_node import frames
from radio_node.event_log import STREAMS, CodingEvent, EventLog, MacEvent, PacketEvent, Phase
from reports.metrics.measure import measure
from reports.metrics.transfers import with_transfers
from reports.metrics.window import window
from reports.stored import BoundRecord, RunLogs
from tne.planning.settings import Given, resolve
from tne.store.logs import LogWriter
from topologies.model.scenario import Scenario

HEARD = STREAMS["heard"][1].labels


def us(seconds):
    return round(seconds * 1e6)


def flow(source, *destinations, **keys):
    return {"source": source, "destinations": destinations, **keys}


def scenario_of(flows, settings=None, links=((1, 2), (2, 3)), **more):
    given = [Given(*item, "test") for item in ({"run.duration_s": 10} | (settings or {})).items()]
    links = [link if isinstance(link, dict) else {"between": link} for link in links]
    return Scenario(links=links, flows=flows, settings=resolve("fast", given), **more)


class Run:
    """Ten seconds on 1-2-3 unless told otherwise. A link carries 50 packets a second, and each flow's bound is 2."""

    def __init__(self, folder, flows, settings=None, bounds_pps=None, **more):
        folder = folder / "runs" / "run"
        folder.mkdir(parents=True)
        self.scenario = scenario_of(flows, settings, **more)
        self._folder, self._nodes, self._next = folder, defaultdict(EventLog), defaultdict(int)
        self._bound = BoundRecord(
            link_rate_pps=50,
            link_rates=0.04,
            exact=True,
            of="the network",
            flows_pps=bounds_pps or [2.0] * len(flows),
            least_snr_db=6,
        )
        self._logs = None

    def event(self, node, t_s, event, number, seq, destination=0):
        self._nodes[node].packet(us(t_s), PacketEvent[event.upper()], number, seq, destination, 7)

    def packet(self, number, offered_s, fate, left_s=None):
        """`fate` is the time at which it arrives, or `held` or `refused`."""
        given, seq = self.scenario.flows[number - 1], self._next[number]
        self._next[number] += 1
        self.event(given.source, offered_s, "offered", number, seq)
        for node in given.destinations:
            if left_s is not None:
                self.event(2, left_s, "arrived", number, seq, node)
            if isinstance(fate, str):
                self.event(given.source, offered_s, fate, number, seq, node if fate == "held" else 0)
            else:
                self.event(node, fate, "arrived", number, seq, node)
                self.event(node, fate, "delivered", number, seq, node)

    def sent(self, node, t_s, kind, airtime_s, peer=0, channel=0, dbm=0.0):
        """A frame has a byte for each millisecond."""
        size = round(1000 * airtime_s)
        self._nodes[node].sent(us(t_s), frames.KINDS.index(kind), peer, channel, size, us(airtime_s), dbm, 0)

    def heard(self, node, t_s, kind, airtime_s, peer, channel=0, addressed=True):
        size = round(1000 * airtime_s)
        self._nodes[node].heard(
            us(t_s), HEARD.index(kind), peer, channel, size, addressed, -80.0, us(airtime_s)
        )

    def frame(self, sender, receiver, t_s, kind, airtime_s, channel=0):
        self.sent(sender, t_s, kind, airtime_s, receiver, channel)
        self.heard(receiver, t_s + airtime_s, kind, airtime_s, sender, channel)

    def phase(self, node, from_s, until_s, phase, channel=0):
        self._nodes[node].phase(us(from_s), us(until_s), Phase[phase.upper()], channel)

    def backlog(self, node, t_s, number, change):
        self._nodes[node].backlog(us(t_s), number, change)

    def coding(self, node, t_s, event, generation, destination=0, value=1, number=1):
        self._nodes[node].coding(us(t_s), CodingEvent[event.upper()], number, generation, destination, value)

    def mac(self, node, t_s, event, peer=0):
        self._nodes[node].mac(us(t_s), MacEvent[event.upper()], peer, 0)

    def overload(self, node, t_s, event):
        self._nodes[node].overload(us(t_s), STREAMS["overload"][1].labels.index(event), 0)

    def value(self, node, t_s, name, value):
        self._nodes[node].value(us(t_s), name.encode(), value)

    def bursts(self, *rows):
        """Each row has an occupant's number, and its start and end in seconds."""
        numbers, starts, ends = zip(*rows, strict=True)
        columns = {"occupant": numbers, "t_us": list(map(us, starts)), "end_us": list(map(us, ends))}
        pq.write_table(pa.table(columns), self._folder / "occupancy.parquet")

    @property
    def logs(self):
        """Each node's rows are a batch of their own, so that sums over batches are put to work."""
        if self._logs is None:
            with LogWriter(self._folder) as writer:
                for node, log in self._nodes.items():
                    writer.add(node, log.drain())
            for path in self._folder.glob("*.parquet"):
                if path.stem in STREAMS and (table := pq.read_table(path)).num_rows > 1:
                    pq.write_table(table, path, row_group_size=-(-table.num_rows // 3))
            self._logs = RunLogs(self._folder, self.scenario, 1)
        return self._logs

    def measured(self):
        return measure(self.logs, self._bound)

    def figures(self, from_s=0.0):
        """Its entry in summary.json, with a warm-up of this length."""
        run = with_transfers(self.measured()["figures"], self.logs)
        run["steady"], flows = window(self.logs, run, from_s)
        for own, steady in zip(run["flows"], flows, strict=True):
            own["steady"] = steady
        return run


def check(record, **expected):
    """Assert some of a record's values."""
    for key, value in expected.items():
        assert record[key] == (
            value if value is None or isinstance(value, str | bool) else pytest.approx(value)
        ), key
