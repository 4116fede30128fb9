"""Distances to the destinations, learned from SYNs: a distance vector with poisoned reverse and hold-down."""

import math
from collections.abc import Iterable

from radio_node.messages import Route
from radio_node.network.neighbour import Neighbour
from radio_node.network.policies import Policy

UNREACHABLE = 0xFFFF
# Fine enough to tell a link that loses 6% from a clean one, and two bytes still hold 4,000 hops.
_STEPS_PER_HOP = 16
# A link that loses more DATA frames than this leaves is no link.
LEAST_SUCCESS = 0.01
# A distance that rises so often, with no pause this long, is going round a loop. It is withdrawn for such a pause.
_MOST_RISES = 6
_PAUSE_US = 3_000_000


def in_hops(route: Route | None) -> float:
    return math.inf if route is None or route.distance == UNREACHABLE else route.distance / _STEPS_PER_HOP


class Distances:
    def __init__(self, node: int, is_destination: bool, policy: Policy) -> None:
        self._node = node
        self._policy = policy
        self._own = {node: Route(node, 0, node)} if is_destination and policy.uses_distances else {}
        self.forget()

    def forget(self) -> None:
        self.routes = dict(self._own)
        # By destination: the last distance that was finite, the rises that led to it, and when they are forgotten.
        self._history: dict[int, tuple[int, int, int]] = {}

    def update(self, now_us: int, neighbours: Iterable[Neighbour]) -> bool:
        """Recompute every route, and say whether one changed enough to be worth announcing."""
        best = {destination: Route(destination, UNREACHABLE, 0) for destination in self.routes} | self._own
        for neighbour in neighbours:
            success = max(neighbour.success)
            if success < LEAST_SUCCESS or neighbour.is_lost or not neighbour.routes:
                continue
            cost = max(1, round(min(UNREACHABLE, self._policy.link_cost(success) * _STEPS_PER_HOP)))
            for destination, distance, via in neighbour.routes.values():
                known = best.get(destination)
                if via != self._node and distance + cost < (known.distance if known else UNREACHABLE):
                    best[destination] = Route(destination, distance + cost, neighbour.id)
        for destination, distance, _ in best.values():
            if distance < UNREACHABLE and self._is_looping(now_us, destination, distance):
                best[destination] = Route(destination, UNREACHABLE, 0)
        before = self.routes
        self.routes = best
        return any(
            destination not in before or abs(route.distance - before[destination].distance) >= _STEPS_PER_HOP
            for destination, route in best.items()
        )

    def _is_looping(self, now_us: int, destination: int, distance: int) -> bool:
        last, rises, until_us = self._history.get(destination, (distance, 0, 0))
        if now_us >= until_us or distance <= last - _STEPS_PER_HOP:
            rises = 0
        if rises < _MOST_RISES and distance >= last + _STEPS_PER_HOP:
            rises = rises + 1
            until_us = now_us + _PAUSE_US
        self._history[destination] = distance, rises, until_us
        return rises >= _MOST_RISES

    def is_cut_off(self, destination: int) -> bool:
        return self._policy.uses_distances and math.isinf(in_hops(self.routes.get(destination)))
