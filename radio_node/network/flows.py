"""The queues of every flow at one node, with the sources and sinks of the flows that end there."""

from collections.abc import Callable, Iterable, Sequence

from radio_node.actions import Deliver
from radio_node.event_log import EventLog
from radio_node.messages import Progress
from radio_node.network.coding.queues import CodedQueues
from radio_node.network.coding.source import CodedSource
from radio_node.network.packet_queues import PacketQueues
from radio_node.network.queues import Loss, VirtualQueues
from radio_node.seeds import stream
from radio_node.settings import NodeSettings
from radio_node.transport.flow import Flow
from radio_node.transport.outside import OutsideSource
from radio_node.transport.sink import Sink
from radio_node.transport.source import NEVER, Source


class Flows:
    def __init__(
        self,
        node: int,
        settings: NodeSettings,
        flows: Sequence[Flow],
        seed: int,
        log: EventLog,
        act: Callable[[Deliver], None],
    ) -> None:
        self._node = node
        self._settings = settings
        self._log = log
        self._coefficients = stream(seed, "coefficients", node)
        self.is_destination = any(node in flow.destinations for flow in flows)
        self.queues: dict[int, VirtualQueues] = {}
        self.sources: list[Source | OutsideSource] = []
        self.outside: dict[int, OutsideSource] = {}
        self._coded_sources: list[CodedSource] = []
        self._patient = {flow.id for flow in flows if flow.source == node and flow.waits_for_room}
        for flow in flows:
            coded = settings.is_coded(len(flow.destinations))
            if flow.source == node:
                inlet = self.queues[flow.id] = self._source_queues(flow, coded)
                if flow.udp or flow.ip:
                    self.outside[flow.id] = OutsideSource(flow, settings.traffic_packet_bytes, inlet, log)
                self.sources.append(
                    self.outside.get(flow.id) or Source(flow, settings.traffic_packet_bytes, seed, inlet, log)
                )
            else:
                self.open(flow.id, coded).end_at(Sink(node, flow, log, act))

    def _source_queues(self, flow: Flow, coded: bool) -> CodedSource | PacketQueues:
        if coded:
            self._coded_sources.append(CodedSource(flow, self._settings, self._coefficients, self._log))
            return self._coded_sources[-1]
        queues = PacketQueues(self._node, flow.id, self._settings.routing_queue_packets, self._log)
        queues.source_of = flow.destinations
        return queues

    def open(self, flow: int, coded: bool) -> VirtualQueues:
        if flow not in self.queues:
            self.queues[flow] = (
                CodedQueues(self._node, flow, self._settings, self._coefficients, self._log)
                if coded
                else PacketQueues(self._node, flow, self._settings.routing_queue_packets, self._log)
            )
        return self.queues[flow]

    def make_traffic(self, now_us: int) -> None:
        for source in self.sources:
            source.advance(now_us)
        for coded in self._coded_sources:
            coded.advance(now_us)

    def next_traffic_us(self) -> int:
        times_us = [source.due_us for source in self.sources]
        times_us += [coded.due_us() for coded in self._coded_sources]
        return min(times_us, default=NEVER)

    def hear_progress(self, now_us: int, reports: Iterable[Progress]) -> None:
        """Only the nodes that have carried a flow keep its reports."""
        for report in reports:
            if report.flow in self.queues and self.queues[report.flow].hear_progress(now_us, report):
                self.make_traffic(now_us)

    def has_backlog(self) -> bool:
        for queues in self.queues.values():  # noqa: SIM110, as a generator would cost more than the test
            if any(queues.backlogs.values()):
                return True
        return False

    @property
    def backlog(self) -> int:
        queued = sum(max(flow.backlogs.values(), default=0) for flow in self.queues.values())
        return queued + sum(source.waiting for source in self.outside.values())

    def discard(self, now_us: int, destination: int, loss: Loss, came_by_us: int) -> None:
        """Give up packets for a destination. A source that waits for room keeps its own, or it would pour out more."""
        for flow, queues in self.queues.items():
            if queues.backlogs.get(destination) and flow not in self._patient:
                queues.discard(now_us, destination, loss, came_by_us)

    def lose_power(self, now_us: int) -> None:
        """Lose what is being relayed. The ends of the node's own flows are the application's, and are kept."""
        for queues in self.queues.values():
            queues.reserve({})
            if not queues.source_of:
                queues.forget(now_us)

    def log_held(self, now_us: int) -> None:
        for queues in self.queues.values():
            queues.log_held(now_us)
        for source in self.outside.values():
            source.log_held(now_us)
