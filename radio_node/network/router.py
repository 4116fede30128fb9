"""The network layer as the MAC sees it: what to send next, what to take, and what to tell the neighbours."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from radio_node.messages import MOST_COUNT, Grant, Offer, Progress, QueueReport, Rival, Route
from radio_node.network.backpressure import Pressures, packets_to_move
from radio_node.network.bursts import Answer, Inbound, Outbound, Request
from radio_node.network.distances import UNREACHABLE, Distances
from radio_node.network.flows import Flows
from radio_node.network.loop_penalty import Returns
from radio_node.network.neighbour import Neighbour
from radio_node.network.policies import Policy
from radio_node.network.queues import Lane, Queued
from radio_node.network.rivals import Rivals
from radio_node.network.service import Service
from radio_node.network.weighing import BranchScales, Scales
from radio_node.settings import NodeSettings, microseconds

# A flow with this share of a full queue has more to send than it gets to.
_FULL = 0.75


class Demand(Protocol):
    """What may be asked of a router without changing it."""

    def is_source(self, flow: int) -> bool: ...

    def weight_of(self, now_us: int, offers: Mapping[int, Sequence[Offer]]) -> float: ...


class Beacon(NamedTuple):
    """What the network layer has to say in a SYN. The longest queues come first."""

    routes: list[Route]
    queues: list[QueueReport]
    progress: list[Progress]


class Router:
    def __init__(self, node: int, settings: NodeSettings, policy: Policy, flows: Flows) -> None:
        self._node = node
        self._settings = settings
        self._policy = policy
        self._flows = flows
        self._queues = flows.queues
        self._capacity = settings.routing_queue_packets
        self._travel_together = settings.routing_together and policy.uses_distances
        self._distances = Distances(node, flows.is_destination, policy)
        self._returns = Returns(microseconds(settings.routing_loop_memory_s))
        self._service = Service(microseconds(settings.routing_aging_s))
        self._rivals = Rivals(settings.most_lead)

    def has_backlog(self) -> bool:
        return self._flows.has_backlog()

    def next_traffic_us(self) -> int:
        return self._flows.next_traffic_us()

    def queued(self, flow: int) -> Queued | None:
        """Give a view of what waits of a flow, if it has ever come here."""
        return self._queues.get(flow)

    def is_source(self, flow: int) -> bool:
        return bool(self._queues[flow].source_of)

    def is_coded(self, flow: int) -> bool:
        return self._queues[flow].coded

    def served(self, now_us: int, flow: int) -> int:
        """Count the packets that a flow was served of late, as an RTS tells them."""
        return min(MOST_COUNT, round(self._service.recent(now_us, flow)))

    def decide(self, now_us: int, neighbours: Sequence[Neighbour], drain_pps: float) -> Pressures:
        """Find what presses towards each of these neighbours. The MAC, which knows the links, takes the best."""
        backlogs = {
            flow: queues.backlogs
            for flow, queues in self._queues.items()
            if not self._rivals.is_resting(now_us, flow)
        }
        contested = [flow for flow in backlogs if self._rivals.neediest(now_us, flow)]
        multicast = {flow: own for flow, own in backlogs.items() if len(own) > 1}
        scales = Scales(
            now_us, self._distances, self._policy, self._capacity, drain_pps, contested, self._node
        )
        is_branched = multicast and self._travel_together
        return Pressures(
            neighbours,
            backlogs,
            BranchScales(scales, multicast, neighbours).weigh if is_branched else scales.weigh,
            partial(self._service.urgency, now_us),
            self._capacity,
            {flow: self._queues[flow] for flow in multicast if self._settings.coding_broadcast},
            self._settings.coding_most_partners,
        )

    def weight_of(self, now_us: int, offers: Mapping[int, Sequence[Offer]]) -> float:
        """Give the most utility, at a rate of 1, that a neighbour would see in making one of these offers again."""
        most = 0.0
        for flow, own in offers.items():
            backlogs = self._queues[flow].backlogs if flow in self._queues else {}
            rows = [(offer.level, backlogs.get(offer.destination, 0)) for offer in own]
            packets = max(
                min(self._capacity - backlog, (level - backlog + 1) // 2) for level, backlog in rows
            )
            if packets > 0:
                weight = sum(max(0, level - backlog) for level, backlog in rows)
                most = max(most, weight * self._service.urgency(now_us, flow, packets))
        return most

    def begin(
        self, now_us: int, flow: int, granted: Mapping[int, Sequence[Grant]], lane: Lane | None = None
    ) -> Outbound:
        """Begin to send what each receiver has granted, within a central plan's `lane` if there is one."""
        return Outbound(
            self._queues[flow], granted, self._settings.mac_acks, lane, partial(self._sent, now_us)
        )

    def _sent(self, began_us: int, now_us: int, burst: Outbound) -> bool:
        self._service.add(now_us, burst.flow, burst.acknowledged)
        served = self._service.recent(now_us, burst.flow)
        return self.is_source(burst.flow) and self._rivals.rest_if_ahead(
            now_us, burst.flow, served, now_us - began_us
        )

    def make_traffic(self, now_us: int) -> None:
        self._flows.make_traffic(now_us)

    def answer(self, now_us: int, request: Request) -> Answer:
        """Grant what this node will take of each offer, which may be nothing."""
        self._service.hear(now_us, request.flow, request.served)
        queues = self._flows.open(request.flow, request.coded)
        most_packets = request.most_packets
        relayed = [o.destination for o in request.offers if not self.is_cut_off(o.destination)]
        if len(request.offers) > 1 and (self._travel_together or (request.is_planned and not request.coded)):
            # Destinations that travel together take only what all of them have room for.
            most_packets = max(0, min([most_packets, *map(queues.room, relayed)]))
        grants = []
        for offer in request.offers:
            backlog = queues.backlogs.get(offer.destination, 0)
            if offer.destination == self._node:
                packets = most_packets if request.is_shared else offer.backlog
            elif offer.destination in relayed:
                packets = packets_to_move(offer, backlog, queues.room(offer.destination))
            else:
                packets = 0
            grants.append(Grant(offer.destination, backlog, min(packets, most_packets)))
        burst = Inbound(queues, grants, partial(self._takes, request.flow), self._received)
        return Answer(burst, self._rivals.neediest(now_us, request.flow))

    def admit(self, flow: int, coded: bool, destinations: Iterable[int], most_packets: int) -> Inbound:
        """Take a burst that has begun unasked. No room is promised to it."""
        grants = [Grant(destination, 0, most_packets) for destination in destinations]
        queues = self._flows.open(flow, coded)
        return Inbound(queues, grants, partial(self._takes, flow), self._received, is_promised=False)

    def _takes(self, flow: int, destination: int) -> bool:
        has_room = self._queues[flow].room(destination) > 0
        return destination == self._node or (has_room and not self.is_cut_off(destination))

    def _received(self, now_us: int, burst: Inbound) -> None:
        if burst.frames and any(grant.destination == self._node for grant in burst.grants):
            self._service.add(now_us, burst.flow, burst.frames)
        if burst.has_returned:
            self._returns.add(now_us, burst.flow)

    def is_cut_off(self, destination: int) -> bool:
        return self._distances.is_cut_off(destination)

    def beacon(self, now_us: int) -> Beacon:
        reports = [
            QueueReport(flow, destination, backlog, self._returns.count(now_us, flow))
            for flow, queues in self._queues.items()
            for destination, backlog in queues.backlogs.items()
        ]
        return Beacon(
            list(self._distances.routes.values()),
            sorted((r for r in reports if r.backlog or r.returns), key=lambda report: -report.backlog),
            [report for queues in self._queues.values() for report in queues.progress()],
        )

    def hear_links(self, now_us: int, neighbours: Iterable[Neighbour]) -> bool:
        """Take a change in the neighbours, and say whether there is news for them."""
        return self._distances.update(now_us, neighbours)

    def hear_progress(self, now_us: int, reports: Iterable[Progress]) -> None:
        self._flows.hear_progress(now_us, reports)

    def hear_request(
        self, now_us: int, sender: int, flow: int, offers: Sequence[Offer], served: int, is_crowded: bool
    ) -> None:
        """Take note of an RTS, whomever it is for."""
        is_full = any(offer.backlog >= _FULL * self._capacity for offer in offers)
        self._rivals.hear_request(now_us, sender, flow, served, is_full, is_crowded)

    def hear_rival(self, now_us: int, sender: int, rival: Rival | None) -> None:
        """Take note of a CTS for this node."""
        self._rivals.hear_of(now_us, sender, rival)

    def hear_queues(self, sender: int, queues: Sequence[QueueReport], routes: Sequence[Route]) -> None:
        """Take note of a SYN."""
        cut_off = [route.destination for route in routes if route.distance == UNREACHABLE]
        full = [
            q.flow for q in queues if q.backlog >= _FULL * self._capacity and q.destination not in cut_off
        ]
        self._rivals.hear_queues(sender, full)

    def forget(self, now_us: int) -> None:
        """Lose what a node loses with its power."""
        self._flows.lose_power(now_us)
        self._distances.forget()
        self._rivals = Rivals(self._settings.most_lead)
        self._returns = Returns(microseconds(self._settings.routing_loop_memory_s))
