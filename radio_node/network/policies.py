"""Routing policies: what a link costs, and what weight a queue has towards a neighbour."""

import math
from typing import NamedTuple, Protocol


class Step(NamedTuple):
    """One virtual queue and one neighbour. A distance that is not known is infinite."""

    backlog: int
    neighbour_backlog: int
    distance: float
    neighbour_distance: float
    is_next_hop: bool


class Policy(Protocol):
    uses_distances: bool

    def link_cost(self, success: float) -> float:
        """The length of a link, in hops."""

    def weight(self, step: Step) -> float:
        """In packets. Nothing is sent unless it is above zero."""


class Paper:
    """The differential backlog of equation 1."""

    uses_distances = False

    def __init__(self, bias_packets: float) -> None:
        self.bias_packets = bias_packets

    def link_cost(self, success: float) -> float:
        return 1.0

    def weight(self, step: Step) -> float:
        return step.backlog - step.neighbour_backlog


class HopBias(Paper):
    """Adds a slope towards the destination, without which a lone packet wanders."""

    uses_distances = True

    def weight(self, step: Step) -> float:
        if math.isinf(step.distance) or math.isinf(step.neighbour_distance):
            return 0.0
        return super().weight(step) + self.bias_packets * (step.distance - step.neighbour_distance)


class RateBias(HopBias):
    """Measures the slope in expected transmissions, so that a lossy link is a long one."""

    def link_cost(self, success: float) -> float:
        return 1 / success


class ShortestPath(HopBias):
    """Fewest hops, whatever the neighbours hold: the baseline without backpressure."""

    def weight(self, step: Step) -> float:
        # Half the weight is sent at a time, hence twice the backlog.
        return 2 * step.backlog if step.is_next_hop else 0.0


POLICIES = {"paper": Paper, "hop_bias": HopBias, "rate_bias": RateBias, "shortest_path": ShortestPath}
