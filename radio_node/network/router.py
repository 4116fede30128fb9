"""The network layer as the MAC sees it: the queues of every flow, and what to send next."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Protocol

from radio_node.actions import Deliver
from radio_node.event_log import EventLog
from radio_node.messages import Grant, Offer, Progress, QueueReport, Route
from radio_node.network import backpressure
from radio_node.network.backpressure import Pressures
from radio_node.network.coding.queues import CodedQueues
from radio_node.network.coding.source import CodedSource
from radio_node.network.distances import UNREACHABLE, Distances, in_hops
from radio_node.network.loop_penalty import Returns
from radio_node.network.multicast import SLACK_HOPS, branches
from radio_node.network.neighbour import Neighbour
from radio_node.network.packet_queues import PacketQueues
from radio_node.network.policies import Policy, Step
from radio_node.network.queues import VirtualQueues
from radio_node.network.rivals import Rivals
from radio_node.network.service import Service
from radio_node.seeds import stream
from radio_node.settings import NodeSettings, microseconds
from radio_node.transport.flow import Flow
from radio_node.transport.outside import OutsideSource
from radio_node.transport.sink import Sink
from radio_node.transport.source import NEVER, Source

# A flow with this share of a full queue has more to send than it gets to.
_FULL = 0.75


class Demand(Protocol):
    """What may be asked of a router without changing it."""

    def is_source(self, flow: int) -> bool: ...

    def weight_of(self, now_us: int, offers: Mapping[int, Sequence[Offer]]) -> float: ...


class Router:
    def __init__(
        self,
        node: int,
        settings: NodeSettings,
        policy: Policy,
        flows: Sequence[Flow],
        seed: int,
        log: EventLog,
        act: Callable[[Deliver], None],
    ) -> None:
        self._node = node
        self._settings = settings
        self._log = log
        self._capacity = settings.routing_queue_packets
        self._policy = policy
        self._travel_together = settings.routing_together and policy.uses_distances
        self._coefficients = stream(seed, "coefficients", node)
        self.queues: dict[int, VirtualQueues] = {}
        self.distances = Distances(node, any(node in flow.destinations for flow in flows), self._policy)
        self.returns = Returns(microseconds(settings.routing_loop_memory_s))
        self.service = Service(microseconds(settings.routing_aging_s))
        self.rivals = Rivals(settings.most_lead)
        self.sources: list[Source | OutsideSource] = []
        self.outside: dict[int, OutsideSource] = {}
        self._coded_sources: list[CodedSource] = []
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
        queues = PacketQueues(self._node, flow.id, self._capacity, self._log)
        queues.source_of = flow.destinations
        return queues

    def open(self, flow: int, coded: bool) -> VirtualQueues:
        if flow not in self.queues:
            self.queues[flow] = (
                CodedQueues(self._node, flow, self._settings, self._coefficients, self._log)
                if coded
                else PacketQueues(self._node, flow, self._capacity, self._log)
            )
        return self.queues[flow]

    def make_traffic(self, now_us: int) -> None:
        for source in self.sources:
            source.advance(now_us)
        for coded in self._coded_sources:
            coded.advance(now_us)

    def next_traffic_us(self) -> int:
        times_us = [source.due_us for source in self.sources] + [
            coded.due_us() for coded in self._coded_sources
        ]
        return min(times_us, default=NEVER)

    def hear_progress(self, now_us: int, reports: Iterable[Progress]) -> None:
        """Only the nodes that have carried a flow keep its reports."""
        for report in reports:
            if report.flow in self.queues and self.queues[report.flow].hear_progress(now_us, report):
                self.make_traffic(now_us)

    def is_source(self, flow: int) -> bool:
        return bool(self.queues[flow].source_of)

    def has_backlog(self) -> bool:
        for queues in self.queues.values():  # noqa: SIM110, as a generator would cost more than the test
            if any(queues.backlogs.values()):
                return True
        return False

    def pressures(self, now_us: int, neighbours: Sequence[Neighbour], drain_pps: float) -> Pressures:
        def weigh(neighbour: Neighbour, flow: int, destination: int, backlog: int) -> tuple[float, int]:
            route = self.distances.routes.get(destination)
            their_route = neighbour.routes.get(destination)
            distance = in_hops(route)
            their_distance = in_hops(their_route)
            # A way through this node or its next hop is no way round, even if the neighbour has missed a change.
            if (
                route
                and their_route
                and their_route.via in (self._node, route.via)
                and neighbour.id != route.via
            ):
                their_distance = max(their_distance, distance + 1)
            theirs = neighbour.backlog(flow, destination)
            # A longer way takes more airtime, which is free only while no other flow is waiting for it.
            if their_distance > distance - SLACK_HOPS and flow in contested and distance < math.inf:
                return 0.0, theirs
            if their_distance < distance + 1:
                # A busy neighbour is seldom heard. Assume that it has begun to drain; its CTS will tell the truth.
                theirs = max(0, theirs - 1 - int(drain_pps * (now_us - neighbour.backlogs_us) / 1e6))
            if theirs >= self._capacity:
                return 0.0, theirs
            is_next_hop = route is not None and route.via == neighbour.id
            return self._policy.weight(Step(backlog, theirs, distance, their_distance, is_next_hop)), theirs

        def weigh_branch(
            neighbour: Neighbour, flow: int, destination: int, backlog: int
        ) -> tuple[float, int]:
            """A branch is held back by the least of its weights, so that no destination runs ahead of the others."""
            if (branch := multicast.get(flow, {}).get(destination)) is None:
                return weigh(neighbour, flow, destination, backlog)
            if neighbour.id not in branch.neighbours:
                return 0.0, 0
            weights = {
                node: weigh(neighbour, flow, node, backlogs[flow][node]) for node in branch.destinations
            }
            return min(weight for weight, _ in weights.values()), weights[destination][1]

        backlogs = {
            flow: queues.backlogs
            for flow, queues in self.queues.items()
            if not self.rivals.is_resting(now_us, flow)
        }
        contested = [flow for flow in backlogs if self.rivals.neediest(now_us, flow)]
        several = {flow: self.queues[flow] for flow, own in backlogs.items() if len(own) > 1}
        multicast = {
            flow: branches(
                [node for node, n in backlogs[flow].items() if n],
                self.distances.routes,
                neighbours,
                self._policy.link_cost,
            )
            for flow in several
            if self._travel_together
        }
        return Pressures(
            neighbours,
            backlogs,
            weigh_branch if multicast else weigh,
            partial(self.service.urgency, now_us),
            self._capacity,
            several if self._settings.coding_broadcast else {},
            self._settings.coding_most_partners,
        )

    def weight_of(self, now_us: int, offers: Mapping[int, Sequence[Offer]]) -> float:
        """The most utility, at a rate of 1, that a neighbour would see in making one of these offers again."""
        most = 0.0
        for flow, own in offers.items():
            backlogs = self.queues[flow].backlogs if flow in self.queues else {}
            rows = [(offer.level, backlogs.get(offer.destination, 0)) for offer in own]
            packets = max(
                min(self._capacity - backlog, (level - backlog + 1) // 2) for level, backlog in rows
            )
            if packets > 0:
                weight = sum(max(0, level - backlog) for level, backlog in rows)
                most = max(most, weight * self.service.urgency(now_us, flow, packets))
        return most

    def grant(
        self,
        flow: int,
        coded: bool,
        offers: Sequence[Offer],
        most_packets: int,
        is_shared: bool,
    ) -> list[Grant]:
        """Answer each offer. `is_shared` says that the burst is a broadcast."""
        queues = self.open(flow, coded)
        grants = []
        if (self._travel_together or (queues.lane and not coded)) and len(offers) > 1:
            # Destinations that travel together, by choice or by a central plan, take only what all of them have room for.
            relayed = (o.destination for o in offers if not self.distances.is_cut_off(o.destination))
            most_packets = max(0, min([most_packets, *map(queues.room, relayed)]))
        for offer in offers:
            backlog = queues.backlogs.get(offer.destination, 0)
            if offer.destination == self._node:
                # A broadcast goes on for as long as its slowest receiver needs, and the others may as well have it all.
                packets = most_packets if is_shared else offer.backlog
            elif self.distances.is_cut_off(offer.destination):
                packets = 0
            else:
                packets = backpressure.packets_to_move(offer, backlog, queues.room(offer.destination))
            grants.append(Grant(offer.destination, backlog, min(packets, most_packets)))
        queues.promised = {grant.destination: grant.packets for grant in grants}
        return grants

    def hear_request(
        self, now_us: int, sender: int, flow: int, offers: Sequence[Offer], served: int, is_crowded: bool
    ) -> None:
        """Take note of an RTS, whomever it is for."""
        is_full = any(offer.backlog >= _FULL * self._capacity for offer in offers)
        self.rivals.hear_request(now_us, sender, flow, served, is_full, is_crowded)

    def hear_queues(self, sender: int, queues: Sequence[QueueReport], routes: Sequence[Route]) -> None:
        """Take note of a SYN."""
        cut_off = [route.destination for route in routes if route.distance == UNREACHABLE]
        full = [
            q.flow for q in queues if q.backlog >= _FULL * self._capacity and q.destination not in cut_off
        ]
        self.rivals.hear_queues(sender, full)

    def sent_burst(self, now_us: int, flow: int, packets: int, length_us: int) -> bool:
        """Count a burst, and say whether this node now gives way."""
        self.service.add(now_us, flow, packets)
        served = self.service.recent(now_us, flow)
        return self.is_source(flow) and self.rivals.rest_if_ahead(now_us, flow, served, length_us)

    def reports(self, now_us: int) -> list[QueueReport]:
        """The queues that a SYN has something to say about, longest first."""
        reports = [
            QueueReport(flow, destination, backlog, self.returns.count(now_us, flow))
            for flow, queues in self.queues.items()
            for destination, backlog in queues.backlogs.items()
        ]
        return sorted((r for r in reports if r.backlog or r.returns), key=lambda report: -report.backlog)

    def forget(self, now_us: int) -> None:
        """The power has gone. The ends of its own flows are the application's, and are kept."""
        for queues in self.queues.values():
            queues.promised = {}
            if not queues.source_of:
                queues.drop(now_us)
        self.distances.forget()
        self.rivals = Rivals(self._settings.most_lead)
        self.returns = Returns(microseconds(self._settings.routing_loop_memory_s))

    def log_held(self, now_us: int) -> None:
        for queues in self.queues.values():
            queues.log_held(now_us)
        for source in self.outside.values():
            source.log_held(now_us)
