"""Distances to the destinations, learned from SYNs: a distance vector with poisoned reverse."""

import math
from collections.abc import Iterable

from radio_node.frames import Route
from radio_node.network.neighbour import Neighbour
from radio_node.network.policies import Policy

UNREACHABLE = 0xFFFF
_STEPS_PER_HOP = 16
# A link that loses more DATA frames than this leaves is no link.
LEAST_SUCCESS = 0.01


def in_hops(route: Route | None) -> float:
    return math.inf if route is None or route.distance == UNREACHABLE else route.distance / _STEPS_PER_HOP


class Distances:
    def __init__(self, node: int, is_destination: bool, policy: Policy) -> None:
        self._node, self._policy = node, policy
        self._own = {node: Route(node, 0, node)} if is_destination and policy.uses_distances else {}
        self.routes = dict(self._own)

    def update(self, neighbours: Iterable[Neighbour]) -> bool:
        """Recompute every route, and say whether one changed enough to be worth announcing."""
        best = {destination: Route(destination, UNREACHABLE, 0) for destination in self.routes} | self._own
        for neighbour in neighbours:
            success = max(neighbour.success)
            if success < LEAST_SUCCESS:
                continue
            cost = round(self._policy.link_cost(success) * _STEPS_PER_HOP)
            for destination, distance, via in neighbour.routes.values():
                known = best.get(destination)
                if via != self._node and distance + cost < (known.distance if known else UNREACHABLE):
                    best[destination] = Route(destination, distance + cost, neighbour.id)
        before, self.routes = self.routes, best
        return any(
            destination not in before or abs(route.distance - before[destination].distance) >= _STEPS_PER_HOP
            for destination, route in best.items()
        )
