"""The backend of `--realtime`: virtual time keeps pace with the wall clock, so that real programs can use the network."""

import select
import time
from contextlib import closing
from pathlib import Path

from radio_node.actions import Deliver
from radio_node.host.ports import Ports
from radio_node.host.tunnel import PortError
from tne.engine.assembly import air, node_configs
from tne.engine.backends import Progress, RunMetadata, View
from tne.engine.entries import Entry, invitation, offered
from tne.engine.event_loop import EventLoop
from tne.engine.executors import Executor
from tne.planning.plan import Plan, Run
from tne.store.logs import LogWriter
from tne.store.received import ReceivedFiles
from topologies.errors import BadInput

_TICK_S = 0.004
# When it is behind, it still looks up this often.
_MOST_STEP_US = 50_000
_TOLERATED_S = 0.25


def refuse_taken_ports(plan: Plan) -> None:
    for case in plan.cases:
        try:
            Ports(node_configs(Run(case, 0))).close()
        except PortError as error:
            raise BadInput(f"{case.label}: {error}") from error


class RealTimeBackend:
    is_exclusive = True

    def __init__(self, executor: Executor, view: View) -> None:
        self._executor = executor
        self._view = view

    def run(self, run: Run, folder: Path, logs: LogWriter, progress: Progress, metadata: RunMetadata) -> None:
        files = ReceivedFiles(folder, run.case)
        now_us = 0
        behind_s = 0.0
        with (
            self._executor.nodes(run, folder, logs, metadata.hosts) as nodes,
            closing(Ports(node_configs(run))) as ports,
            offered(folder.parents[1], {node: Entry(each.entry, []) for node, each in ports.tunnels.items()}),
        ):

            def deliver(node: int, packet: Deliver) -> None:
                if not ports.deliver(node, packet):
                    files.deliver(node, packet)

            metadata.air = air(run)
            clock = EventLoop(nodes, metadata.air, deliver)
            for flow in (flow for flow in run.case.scenario.flows if flow.udp_in):
                self._view.say(
                    f"Node {flow.source} takes datagrams on {flow.udp_in} for {run.duration_us / 1e6:g} s."
                )
            for line in invitation(run, folder.parents[1]):
                self._view.say(line)
            zero_s = time.monotonic()
            while now_us < run.duration_us:
                wall_us = round(1e6 * (time.monotonic() - zero_s))
                behind_s = max(behind_s, (wall_us - now_us) / 1e6)
                now_us = min(wall_us, now_us + _MOST_STEP_US, run.duration_us)
                clock.run_until(now_us)
                for node, number, datagram in ports.arrivals():
                    nodes.offer(now_us, node, number, datagram)
                self._view.show(run, now_us / 1e6, nodes.statuses)
                progress(now_us / run.duration_us)
                if now_us == wall_us and (descriptors := ports.descriptors()):
                    select.select(descriptors, [], [], _TICK_S)
                elif now_us == wall_us:
                    time.sleep(_TICK_S)  # Windows cannot select on nothing
        if behind_s > _TOLERATED_S:
            metadata.notes.append(
                f"Host overload: the run fell up to {behind_s:.1f} s behind the wall clock, which delayed real traffic."
            )
