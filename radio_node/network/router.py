"""The network layer as the MAC sees it: what to send next, what to take, and what to tell the neighbours."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from radio_node.messages import MOST_COUNT, Grant, Offer, Progress, QueueReport, Rival, RoutingMessage, Row
from radio_node.network.backpressure import Pressures, Weigh, packets_to_move
from radio_node.network.bursts import Answer, Inbound, Outbound, Request
from radio_node.network.flows import Flows
from radio_node.network.known_neighbour import Neighbour
from radio_node.network.loop_penalty import Returns
from radio_node.network.multicast import by_branch
from radio_node.network.policies import Policy
from radio_node.network.queues import Lane, Queued, VirtualQueues
from radio_node.network.rivals import Rivals
from radio_node.network.routing.driver import Driver, LinkLayer
from radio_node.network.routing.protocol import NoRouting, RoutingProtocol
from radio_node.network.service import Service
from radio_node.network.weighing import Scales
from radio_node.settings import NodeSettings, microseconds

# A flow with this share of a full queue has more to send than it gets to.
_FULL = 0.75
# A route comes with a frame or a timer, so packets that have none need a look only now and then, in case they expire.
_ROUTELESS_POLL_US = 100_000


class Demand(Protocol):
    """What may be asked of a router without changing it."""

    def is_source(self, flow: int) -> bool: ...

    def weight_of(self, now_us: int, offers: Mapping[int, Sequence[Offer]]) -> float: ...


class Beacon(NamedTuple):
    """What the network layer has to say in a SYN. The longest queues come first."""

    routes: Sequence[Row]
    queues: list[QueueReport]
    progress: list[Progress]


class Router:
    """A node that has lost power gets a new one, over the same flows."""

    def __init__(
        self, node: int, settings: NodeSettings, policy: Policy, flows: Flows, now_us: Callable[[], int]
    ) -> None:
        self._node = node
        self._settings = settings
        self._policy = policy
        self._flows = flows
        self._queues = flows.queues
        self._capacity = settings.routing_queue_packets
        self._new_driver = partial(Driver, settings, policy, flows, now_us=now_us)
        self._routing = self._new_driver(LinkLayer({}, lambda: None, 0))
        # Whether the policy weighs the neighbours by their distances.
        self._has_distances = False
        # Whether, at the last decision, no packet had a next hop.
        self._lacks_routes = False
        self._returns = Returns(microseconds(settings.routing_loop_memory_s))
        self._service = Service(microseconds(settings.routing_aging_s))
        self._rivals = Rivals(settings.most_lead)

    def start_routing(self, link_layer: LinkLayer, make: Callable[[Driver], RoutingProtocol]) -> None:
        self._routing = self._new_driver(link_layer)
        self._routing.protocol = make(self._routing)
        self._has_distances = self._routing.protocol.uses_policy

    def run_timers(self, now_us: int) -> None:
        if self._routing.timer_us <= now_us:
            self._routing.run_timers()

    @property
    def message_due_us(self) -> int:
        """When routing may next have a message to send."""
        return self._routing.due_us

    def take_message(self) -> RoutingMessage | None:
        return self._routing.take_message()

    def has_backlog(self) -> bool:
        return self._flows.has_backlog()

    def next_traffic_us(self) -> int:
        return self._flows.next_traffic_us()

    def next_decision_us(self, now_us: int, poll_us: int) -> int:
        """Give the time at which there may be something to send, with nothing new heard."""
        if not self.has_backlog():
            traffic_us = self.next_traffic_us()
        elif self._lacks_routes:
            traffic_us = min(now_us + max(poll_us, _ROUTELESS_POLL_US), self.next_traffic_us())
        else:
            traffic_us = now_us + poll_us
        return min(traffic_us, self.message_due_us)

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
        protocol = self._routing.protocol
        next_hops = self._next_hops()
        self._lacks_routes = not isinstance(protocol, NoRouting) and not any(next_hops.values())
        backlogs = {
            flow: queues.backlogs
            for flow, queues in self._queues.items()
            if not self._rivals.is_resting(now_us, flow)
        }
        contested = [flow for flow in backlogs if self._rivals.neediest(now_us, flow)]
        starved = [flow for flow in backlogs if self._service.is_starved(now_us, flow, self._capacity)]
        multicast = {flow: own for flow, own in backlogs.items() if len(own) > 1}
        scales = Scales(
            now_us, protocol, next_hops, self._policy, self._capacity, drain_pps, contested, starved
        )
        weigh: Weigh = scales.by_next_hop
        if protocol.uses_policy:
            neighbours = [neighbour for neighbour in neighbours if not neighbour.is_lost]
            weigh = scales.by_policy
        if multicast and self._travel_together:
            weigh = by_branch(weigh, multicast, protocol, neighbours)
        return Pressures(
            neighbours,
            backlogs,
            weigh,
            partial(self._service.urgency, now_us),
            self._capacity,
            {flow: self._queues[flow] for flow in multicast if self._settings.coding_broadcast},
            self._settings.coding_most_partners,
        )

    @property
    def _travel_together(self) -> bool:
        return self._settings.routing_together and self._has_distances

    def _next_hops(self) -> dict[int, int | None]:
        """Give the next hop of each destination that packets wait for, and tell routing of those that have none."""
        next_hops: dict[int, int | None] = {}
        for queues in self._queues.values():
            for destination, backlog in queues.backlogs.items():
                if backlog and destination not in next_hops:
                    next_hops[destination] = self._routing.next_hop(destination)
        for destination in [end for end, hop in next_hops.items() if hop is None]:
            is_source = any(own.source_of and own.backlogs.get(destination) for own in self._queues.values())
            self._routing.protocol.on_route_needed(destination, is_source)
        if not self._routing.protocol.uses_policy:
            self._routing.fail_unusable(next_hops.values())
        return next_hops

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
                packets = offer.backlog
            elif offer.destination in relayed:
                packets = packets_to_move(offer, backlog, queues.room(offer.destination))
            else:
                packets = 0
            grants.append(Grant(offer.destination, backlog, min(packets, most_packets)))
        burst = self._inbound(request.sender, queues, grants, is_promised=True)
        return Answer(burst, self._rivals.neediest(now_us, request.flow))

    def admit(
        self, sender: int, flow: int, coded: bool, destinations: Iterable[int], most_packets: int
    ) -> Inbound:
        """Take a burst that has begun unasked. No room is promised to it."""
        grants = [Grant(destination, 0, most_packets) for destination in destinations]
        return self._inbound(sender, self._flows.open(flow, coded), grants, is_promised=False)

    def _inbound(self, sender: int, queues: VirtualQueues, grants: list[Grant], is_promised: bool) -> Inbound:
        """DATA has no time to live. Where packets follow next hops alone, one that keeps coming back is dropped."""
        takes = partial(self._takes, queues.flow)
        drops_loops = not self._routing.protocol.uses_policy
        return Inbound(queues, sender, grants, takes, self._received, is_promised, drops_loops)

    def _takes(self, flow: int, destination: int) -> bool:
        has_room = self._queues[flow].room(destination) > 0
        return destination == self._node or (has_room and not self.is_cut_off(destination))

    def _received(self, now_us: int, burst: Inbound) -> None:
        if burst.frames and any(grant.destination == self._node for grant in burst.grants):
            self._service.add(now_us, burst.flow, burst.frames)
        for grant in burst.grants if burst.frames else ():
            self._routing.protocol.on_received(burst.sender, grant.destination)
        if burst.has_returned:
            self._returns.add(now_us, burst.flow)

    def is_cut_off(self, destination: int) -> bool:
        """Say whether packets are refused for want of a route. Without distances, routing decides once they are here."""
        return (
            self._has_distances and destination != self._node and self._routing.next_hop(destination) is None
        )

    def beacon(self, now_us: int) -> Beacon:
        reports = [
            QueueReport(flow, destination, backlog, self._returns.count(now_us, flow))
            for flow, queues in self._queues.items()
            for destination, backlog in queues.backlogs.items()
        ]
        return Beacon(
            self._routing.beacon(),
            sorted((r for r in reports if r.backlog or r.returns), key=lambda report: -report.backlog),
            [report for queues in self._queues.values() for report in queues.progress()],
        )

    def hear_links(self) -> None:
        """Take note that a link may have come, gone or changed."""
        self._routing.protocol.on_links_changed()

    def hear_window(self, neighbour: int, frames: int, acknowledged: int) -> None:
        self._routing.protocol.on_sent(neighbour, frames, acknowledged)

    def hear_failure(self, neighbour: int) -> None:
        """Take note that the MAC has given up calling a neighbour."""
        self._routing.protocol.on_link_failed(neighbour)

    def hear_message(self, sender: int, message: RoutingMessage) -> None:
        self._routing.hear(sender, message)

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

    def hear_routes(self, sender: int, routes: Sequence[Row]) -> None:
        self._routing.protocol.on_beacon(sender, routes)

    def hear_queues(self, sender: int, queues: Sequence[QueueReport]) -> None:
        """Take note of a SYN's queues. One that has no route is no rival."""
        distance = self._routing.protocol.neighbour_distance
        full = [
            queue.flow
            for queue in queues
            if queue.backlog >= _FULL * self._capacity
            and not (self._has_distances and distance(sender, queue.destination) == math.inf)
        ]
        self._rivals.hear_queues(sender, full)
