"""The network layer as the MAC sees it: the queues of every flow, and what to send next."""

from collections.abc import Callable, Iterable, Sequence

from radio_node.actions import Deliver
from radio_node.event_log import EventLog
from radio_node.frames import Grant, QueueReport, Rts
from radio_node.network import backpressure
from radio_node.network.backpressure import Decision, Link
from radio_node.network.distances import Distances, in_hops
from radio_node.network.loop_penalty import Returns
from radio_node.network.neighbour import Neighbour
from radio_node.network.policies import POLICIES, Policy, Step
from radio_node.network.queues import PacketQueues
from radio_node.settings import NodeSettings, microseconds
from radio_node.transport.datagram import HEADER_BYTES
from radio_node.transport.flow import Flow
from radio_node.transport.sink import Sink
from radio_node.transport.source import NEVER, Source


class Router:
    def __init__(
        self,
        node: int,
        settings: NodeSettings,
        flows: Sequence[Flow],
        seed: int,
        log: EventLog,
        act: Callable[[Deliver], None],
    ) -> None:
        self._node, self._capacity, self._log = node, settings.routing_queue_packets, log
        self._policy: Policy = POLICIES[settings.routing_policy](settings.routing_bias_packets)
        self._queues: dict[int, PacketQueues] = {}
        self.body_bytes = HEADER_BYTES + settings.traffic_packet_bytes
        self.distances = Distances(node, any(node in flow.destinations for flow in flows), self._policy)
        self.returns = Returns(microseconds(settings.routing_loop_memory_s))
        self.sources: list[Source] = []
        for flow in flows:
            queues = self.queues(flow.id)
            if flow.source == node:
                queues.source_of = flow.destinations
                self.sources.append(Source(flow, settings.traffic_packet_bytes, seed, queues, log))
            else:
                queues.sink = Sink(node, flow, log, act)

    def queues(self, flow: int) -> PacketQueues:
        if flow not in self._queues:
            self._queues[flow] = PacketQueues(self._node, flow, self._capacity, self._log)
        return self._queues[flow]

    def make_traffic(self, now_us: int) -> None:
        for source in self.sources:
            source.advance(now_us)

    def next_traffic_us(self) -> int:
        return min([source.due_us for source in self.sources], default=NEVER)

    def has_backlog(self) -> bool:
        return any(any(queues.backlogs.values()) for queues in self._queues.values())

    def decide(self, now_us: int, links: Iterable[Link], drain_pps: float) -> Decision | None:
        def weigh(neighbour: Neighbour, flow: int, destination: int, backlog: int) -> tuple[float, int]:
            route = self.distances.routes.get(destination)
            distance, their_distance = in_hops(route), in_hops(neighbour.routes.get(destination))
            theirs = neighbour.backlogs.get((flow, destination), 0)
            if their_distance < distance:
                # A busy neighbour is seldom heard. Assume that it drains; its CTS will tell the truth.
                theirs = max(0, theirs - int(drain_pps * (now_us - neighbour.backlogs_us) / 1e6))
            if theirs >= self._capacity:
                return 0.0, theirs
            is_next_hop = route is not None and route.via == neighbour.id
            return self._policy.weight(Step(backlog, theirs, distance, their_distance, is_next_hop)), theirs

        backlogs = {flow: queues.backlogs for flow, queues in self._queues.items()}
        return backpressure.choose(links, backlogs, weigh)

    def grant(self, rts: Rts, most_packets: int) -> list[Grant]:
        queues, grants = self.queues(rts.flow), []
        for offer in rts.offers:
            backlog = queues.backlogs.get(offer.destination, 0)
            if offer.destination == self._node:
                packets = offer.backlog
            else:
                packets = backpressure.packets_to_move(offer, backlog, queues.room(offer.destination))
            grants.append(Grant(offer.destination, backlog, min(packets, most_packets)))
        queues.promised = {grant.destination: grant.packets for grant in grants}
        return grants

    def reports(self, now_us: int) -> list[QueueReport]:
        """The queues that a SYN has something to say about, longest first."""
        reports = [
            QueueReport(flow, destination, backlog, self.returns.count(now_us, flow))
            for flow, queues in self._queues.items()
            for destination, backlog in queues.backlogs.items()
        ]
        return sorted((r for r in reports if r.backlog or r.returns), key=lambda report: -report.backlog)

    def log_held(self, now_us: int) -> None:
        for queues in self._queues.values():
            queues.log_held(now_us)
