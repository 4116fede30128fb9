"""The weight of each queue towards each neighbour, and the neighbour's backlog behind that weight."""

from collections.abc import Container, Mapping

from radio_node.network.known_neighbour import Neighbour
from radio_node.network.multicast import SLACK_HOPS
from radio_node.network.policies import Policy, Step
from radio_node.network.routing.protocol import RoutingProtocol


class Scales:
    """The scales weigh the steps of one decision."""

    def __init__(
        self,
        now_us: int,
        protocol: RoutingProtocol,
        next_hops: Mapping[int, int | None],
        policy: Policy,
        capacity: int,
        drain_pps: float,
        contested: Container[int],
        starved: Container[int],
    ) -> None:
        """`contested` has the flows beside which another finds no free channel, and `starved` those that hardly move."""
        self._now_us = now_us
        self._protocol = protocol
        self._next_hops = next_hops
        self._policy = policy
        self._capacity = capacity
        self._drain_pps = drain_pps
        self._contested = contested
        self._starved = starved

    def _drained(self, neighbour: Neighbour, backlog: int) -> int:
        """A busy neighbour is seldom heard, so assume that it has begun to drain. Its CTS will tell the truth."""
        return max(0, backlog - 1 - int(self._drain_pps * (self._now_us - neighbour.backlogs_us) / 1e6))

    def by_next_hop(
        self, neighbour: Neighbour, flow: int, destination: int, backlog: int
    ) -> tuple[float, int]:
        """Send all that the next hop has room for, and nothing elsewhere."""
        if neighbour.id != self._next_hops[destination]:
            return 0.0, 0
        theirs = self._drained(neighbour, neighbour.backlog(flow, destination))
        return 2.0 * backlog * (theirs < self._capacity), theirs

    def by_policy(self, neighbour: Neighbour, flow: int, destination: int, backlog: int) -> tuple[float, int]:
        """Give the routing policy's weight, where the step is allowed at all."""
        distance = self._protocol.distance(destination)
        their_distance = self._protocol.neighbour_distance(neighbour.id, destination)
        theirs = neighbour.backlog(flow, destination)
        next_hop = self._next_hops[destination]
        if next_hop is not None and neighbour.id != next_hop and their_distance > distance - SLACK_HOPS:
            # A longer way takes more airtime, which is free only while no other flow is waiting for it.
            if flow in self._contested:
                return 0.0, theirs
            # A neighbour of the next hop would compete with it for the air, and so is a last resort.
            if flow not in self._starved and neighbour.hears(next_hop):
                their_distance = max(their_distance, distance + 1)
        if their_distance < distance + 1:
            theirs = self._drained(neighbour, theirs)
        if theirs >= self._capacity:
            return 0.0, theirs
        step = Step(backlog, theirs, distance, their_distance, neighbour.id == next_hop)
        step.neighbour = neighbour.id
        return self._policy.weight(step), theirs
