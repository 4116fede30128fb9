"""Loss by distance: free space, log-distance or a fixed range, with log-normal shadowing."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from random import Random
from typing import Any

from topologies.dynamics.movement import Track, distance_range_m

_LIGHT_M_PER_NS = 0.299792458
# Where it is not worth drawing, as over a longer way than this, the shadowing is taken to keep within six deviations.
_MOST_STEPS = 1000
MOST_DEVIATIONS = 6


def path_loss_db(distance_m: float, ghz: float, settings: Mapping[str, Any]) -> float:
    """Give the loss between isotropic antennas. It is never below 0, however near they are."""
    if (range_m := settings.get("channel.range_m")) is not None:
        return float(settings["channel.strong_loss_db"]) if distance_m <= range_m else math.inf
    free_m = distance_m
    if (
        settings["channel.path_loss"] == "log_distance"
        and distance_m > settings["channel.reference_distance_m"]
    ):
        free_m = settings["channel.reference_distance_m"]
    spread = 4 * math.pi * free_m * ghz / _LIGHT_M_PER_NS
    loss_db = 20 * math.log10(spread) if spread > 1 else 0.0
    if distance_m > free_m:
        loss_db += 10 * settings["channel.path_loss_exponent"] * math.log10(distance_m / free_m)
    return loss_db


def reach_m(loss_db: float, ghz: float, settings: Mapping[str, Any]) -> float:
    """A distance beyond which the loss is greater. It is within 5% of the least such."""
    distance_m = 1e9
    while distance_m > 1e-3 and path_loss_db(distance_m / 1.05, ghz, settings) > loss_db:
        distance_m /= 1.05
    return distance_m


class Separation:
    """Two nodes that have positions. Their shadowing is the same both ways and on every channel."""

    def __init__(self, one: Track, other: Track, settings: Mapping[str, Any], seed: str | None) -> None:
        """Follow the distance between two tracks. With no seed there is no shadowing."""
        self._one = one
        self._other = other
        self._settings = settings
        self._seed = seed
        self._deviation_db: float = settings["channel.shadowing_db"] if seed else 0.0
        self.moves = one.moves or other.moves

    def _steps(self, t_us: float) -> float:
        travelled_m = self._one.travelled_m(t_us) + self._other.travelled_m(t_us)
        return float(travelled_m / self._settings["channel.shadowing_distance_m"])

    def _draw_db(self, step: int) -> float:
        return Random(f"{self._seed}/{step}").normalvariate(0, self._deviation_db)

    def _shadowing_db(self, t_us: float) -> float:
        if not self._deviation_db:
            return 0.0
        step, share = divmod(self._steps(t_us), 1)
        # Weights whose squares add up to 1 keep the deviation between two draws.
        angle = share * math.pi / 2
        return math.cos(angle) * self._draw_db(int(step)) + math.sin(angle) * self._draw_db(int(step) + 1)

    def loss_db(self, ghz: float, t_us: float) -> float:
        loss_db = path_loss_db(math.dist(self._one.at(t_us), self._other.at(t_us)), ghz, self._settings)
        return max(0.0, loss_db + self._shadowing_db(t_us)) if self._deviation_db else loss_db

    @cached_property
    def _extremes(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Distance and shadowing, at their least and at their most."""
        near_m, far_m = distance_range_m(self._one, self._other)
        if not self.moves or not self._deviation_db:
            return (near_m, self._shadowing_db(0)), (far_m, self._shadowing_db(0))
        steps = self._steps(math.inf)
        if steps > _MOST_STEPS:
            return (near_m, -MOST_DEVIATIONS * self._deviation_db), (
                far_m,
                MOST_DEVIATIONS * self._deviation_db,
            )
        values_db = []
        draws_db = [self._draw_db(step) for step in range(int(steps) + 2)]
        for step, (first, second) in enumerate(pairwise(draws_db)):
            last = min(1, steps - step) * math.pi / 2
            for angle in (0, min(last, math.atan2(second, first) % math.pi), last):
                values_db.append(math.cos(angle) * first + math.sin(angle) * second)
        return (near_m, min(values_db)), (far_m, max(values_db))

    def comes_within(self, loss_db: float, ghz: float) -> bool:
        return self.loss_db(ghz, 0) <= loss_db or (self.moves and self.range_db(ghz)[0] <= loss_db)

    def range_db(self, ghz: float) -> list[float]:
        """The loss is never below the first, or above the second."""
        return [max(0.0, path_loss_db(m, ghz, self._settings) + extra_db) for m, extra_db in self._extremes]
