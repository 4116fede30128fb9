"""Routing policies: what a link costs, and what weight a queue has towards a neighbour.

`Policy` and `Step` are public, for plugins. docs/plugins.md describes them.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from radio_node.extensions.base import Extension


class _Figures(NamedTuple):
    backlog: int
    neighbour_backlog: int
    distance: float
    neighbour_distance: float
    is_next_hop: bool


class Step(_Figures):
    """One virtual queue and one neighbour. A distance that is not known is infinite."""

    # The neighbour's id. It is no item of the tuple, which a plugin may unpack.
    neighbour = 0


class Policy(Extension, ABC):
    name: str
    # If not, none are exchanged, and all are infinite.
    uses_distances = True

    def __init__(self, bias_packets: float) -> None:
        self.bias_packets = bias_packets

    def link_cost(self, success: float) -> float:
        """Give the length in hops of a link that this share of DATA frames crosses."""
        return 1.0

    @abstractmethod
    def weight(self, step: Step) -> float:
        """Give a step's weight in packets. Nothing is sent unless it is above zero, and half of it is sent at a time."""


class Paper(Policy):
    """The differential backlog of equation 1."""

    name = "paper"
    uses_distances = False

    def weight(self, step: Step) -> float:
        return step.backlog - step.neighbour_backlog


class HopBias(Policy):
    """Adds a slope towards the destination, without which a lone packet wanders."""

    name = "hop_bias"

    def weight(self, step: Step) -> float:
        if math.isinf(step.distance) or math.isinf(step.neighbour_distance):
            return 0.0
        return (
            step.backlog
            - step.neighbour_backlog
            + self.bias_packets * (step.distance - step.neighbour_distance)
        )


class RateBias(HopBias):
    """Measures the slope in expected transmissions, so that a lossy link is a long one."""

    name = "rate_bias"

    def link_cost(self, success: float) -> float:
        return 1 / success


class MinResource(RateBias):
    """A longer way is taken only once a queue has built up, and then with a whole burst (after Bui, Srikant and Stolyar)."""

    name = "min_resource"

    def weight(self, step: Step) -> float:
        weight = super().weight(step)
        return 2 * weight if weight >= self.bias_packets / 3 else 0.0


class ShortestPath(Policy):
    """Fewest hops, whatever the neighbours hold: the baseline without backpressure."""

    name = "shortest_path"

    def weight(self, step: Step) -> float:
        return 2 * step.backlog if step.is_next_hop else 0.0


POLICIES: dict[str, type[Policy]] = {
    kind.name: kind for kind in (Paper, HopBias, RateBias, MinResource, ShortestPath)
}
