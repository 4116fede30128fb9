"""One real node on a bench, where the test plays its neighbours and the air."""

import numpy as np

from radio_node import codec, frames
from radio_node.actions import SetTimer, Transmit, Tune
from radio_node.event_log import TABLES, EventLog
from radio_node.mac.neighbours.link_estimate import LinkEstimate
from radio_node.mac.neighbours.liveness import Liveness
from radio_node.mac.neighbours.peer import Peer
from radio_node.messages import QueueReport
from radio_node.network.flows import Flows
from radio_node.network.policies import Paper
from radio_node.network.router import Router
from radio_node.node import Node, NodeConfig
from radio_node.settings import NodeSettings


class Bench:
    def __init__(self, node=1, flows=(), **settings):
        defaults = {"mac_start_spread_s": 0, "radio_channels_ghz": (2.41,), "routing_policy": "paper"}
        self.node = Node(NodeConfig(node, NodeSettings(**defaults | settings), flows, seed=1))
        self.now_us, self.channel, self.sent, self.busy = 0, None, [], set()
        self._read = 0
        self._records = dict.fromkeys(TABLES, b"")
        self._apply(self.node.start(0))

    def _apply(self, actions):
        for action in actions:
            if isinstance(action, SetTimer):
                self.timer = action
            elif isinstance(action, Tune):
                self.channel = action.channel
            elif isinstance(action, Transmit):
                self.sent.append((self.now_us, self.channel, codec.decode(action.frame), action.power_dbm))

    def _advance(self, to_us):
        if self.timer.hop and to_us > self.now_us:
            self.channel = self.timer.hop.dwell_at(to_us - 1)[0]
        self.now_us = to_us

    def step(self):
        self._advance(max(self.now_us, self.timer.at_us))
        self._apply(self.node.on_timer(self.now_us, -80 if self.channel in self.busy else -110))

    def run(self, seconds):
        """The frames that the node sends in that time."""
        until_us = self.now_us + round(seconds * 1e6)
        while self.timer.at_us <= until_us:
            self.step()
        self._advance(until_us)
        before, self._read = self._read, len(self.sent)
        return [frame for _, _, frame, _ in self.sent[before:]]

    def until(self, kind, within_s=5):
        """Run to the end of the node's next frame of a kind."""
        deadline_us = self.now_us + within_s * 1e6
        while len(self.sent) == self._read or not isinstance(self.sent[-1][2], kind):
            assert self.now_us < deadline_us, f"no {kind.__name__} was sent"
            self.step()
        frame, self._read = self.sent[-1][2], len(self.sent)
        self.step()
        return frame

    def forget(self):
        self.sent, self._read = [], 0

    def hear(self, frame, loss_db=75):
        raw = frame if isinstance(frame, bytes) else codec.encode(frame)
        self._apply(self.node.on_frame(self.now_us, raw, getattr(frame, "power_dbm", -5) - loss_db, 0))

    def logged(self, table, column):
        for name, records in self.node.log.drain().items():
            self._records[name] += records
        columns = {c.name: c for c in TABLES[table]}
        values = np.frombuffer(self._records[table], [(c.name, "<" + c.code) for c in columns.values()])[
            column
        ]
        return [
            columns[column].labels[value] if columns[column].labels else value for value in values.tolist()
        ]


def peer(node, success=1, backlogs=None):
    """A neighbour that has reported these backlogs, by flow and destination."""
    link = LinkEstimate(NodeSettings(), lambda snr_db: success)
    link.heard(0, 0, 20)
    made = Peer(node, 0, link, Liveness(0, 12))
    made.told_everything(0, [QueueReport(*key, backlog, 0) for key, backlog in (backlogs or {}).items()])
    return made


def router_of(node=1, flows=(), settings=None, log=None, deliver=print):
    """A router with plain backpressure, and the flows under it."""
    settings = settings or NodeSettings()
    held = Flows(node, settings, flows, 1, log or EventLog(), deliver)
    return Router(node, settings, Paper(0), held, int), held


def syn(sender, links=(), queues=(), routes=(), home=0):
    return frames.Syn(sender, -5, home, 0, list(links), list(routes), list(queues))


def rts(sender, receiver, utility, destination=9, backlog=10, channel=0):
    return frames.Rts(
        sender, -5, 0, receiver, channel, 1, utility, [frames.Offer(destination, backlog, backlog)]
    )


def cts(request, packets, snr_db=30):
    grants = [frames.Grant(offer.destination, 0, packets) for offer in request.offers]
    return frames.Cts(
        request.receiver,
        -5,
        0,
        request.sender,
        request.channel,
        request.flow,
        snr_db,
        100 * bool(packets),
        grants,
    )


def of_kind(sent, kind):
    return [frame for frame in sent if isinstance(frame, kind)]
