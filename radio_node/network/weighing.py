"""The weight of each queue towards each neighbour: the routing policy's, where the step is allowed at all."""

import math
from collections.abc import Container, Mapping, Sequence

from radio_node.network.distances import Distances, in_hops
from radio_node.network.multicast import SLACK_HOPS, branches
from radio_node.network.neighbour import Neighbour
from radio_node.network.policies import Policy, Step


class Scales:
    """It weighs the steps of one decision. Each method gives a weight, and the neighbour's backlog behind it."""

    def __init__(
        self,
        now_us: int,
        distances: Distances,
        policy: Policy,
        capacity: int,
        drain_pps: float,
        contested: Container[int],
        node: int,
    ) -> None:
        """`contested` has the flows beside which another finds no free channel."""
        self._now_us = now_us
        self._distances = distances
        self._policy = policy
        self._capacity = capacity
        self._drain_pps = drain_pps
        self._contested = contested
        self._node = node

    def weigh(self, neighbour: Neighbour, flow: int, destination: int, backlog: int) -> tuple[float, int]:
        route = self._distances.routes.get(destination)
        their_route = neighbour.routes.get(destination)
        distance = in_hops(route)
        their_distance = in_hops(their_route)
        if route and their_route and their_route.via in (self._node, route.via) and neighbour.id != route.via:
            their_distance = max(their_distance, distance + 1)
        theirs = neighbour.backlog(flow, destination)
        # A longer way takes more airtime, which is free only while no other flow is waiting for it.
        if their_distance > distance - SLACK_HOPS and flow in self._contested and distance < math.inf:
            return 0.0, theirs
        if their_distance < distance + 1:
            # A busy neighbour is seldom heard. Assume that it has begun to drain; its CTS will tell the truth.
            drained = int(self._drain_pps * (self._now_us - neighbour.backlogs_us) / 1e6)
            theirs = max(0, theirs - 1 - drained)
        if theirs >= self._capacity:
            return 0.0, theirs
        is_next_hop = route is not None and route.via == neighbour.id
        return self._policy.weight(Step(backlog, theirs, distance, their_distance, is_next_hop)), theirs


class BranchScales:
    """It weighs the destinations of a multicast flow by the branch that they travel in."""

    def __init__(
        self, scales: Scales, backlogs: Mapping[int, Mapping[int, int]], neighbours: Sequence[Neighbour]
    ) -> None:
        self._weigh = scales.weigh
        self._backlogs = backlogs
        self._branches = {
            flow: branches(
                [node for node, n in own.items() if n],
                scales._distances.routes,
                neighbours,
                scales._policy.link_cost,
            )
            for flow, own in backlogs.items()
        }

    def weigh(self, neighbour: Neighbour, flow: int, destination: int, backlog: int) -> tuple[float, int]:
        """A branch is held back by the least of its weights, so that no destination runs ahead of the others."""
        if (branch := self._branches.get(flow, {}).get(destination)) is None:
            return self._weigh(neighbour, flow, destination, backlog)
        if neighbour.id not in branch.neighbours:
            return 0.0, 0
        weights = {
            node: self._weigh(neighbour, flow, node, self._backlogs[flow][node])
            for node in branch.destinations
        }
        return min(weight for weight, _ in weights.values()), weights[destination][1]
