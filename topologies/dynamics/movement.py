"""Where a node is at any time: it moves in straight lines at constant speed, or jumps."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from topologies.model.scenario import Event, Position

Point = tuple[float, ...]


class Track:
    def __init__(self, start: Position, moves: Iterable[Event], end_us: int) -> None:
        """`moves` are in time order. Each replaces the one under way."""
        self.times_us: list[float] = [0]
        self.points: list[Point] = [(start.x_m, start.y_m, start.z_m)]
        self.moves = True
        for move in moves:
            here = self._stop(move.at_us)
            given = (move.x_m, move.y_m, move.z_m)
            there = tuple(old if new is None else new for old, new in zip(here, given, strict=True))
            if move.speed_mps != 0:
                self.times_us.append(move.at_us + 1e6 * math.dist(here, there) / (move.speed_mps or math.inf))
                self.points.append(there)
        self._stop(end_us)
        self.moves = len(set(self.points)) > 1
        legs = zip(self.times_us[1:], pairwise(self.points), strict=True)
        self.resting_us = max((t_us for t_us, (a, b) in legs if a != b), default=0)
        self._travelled_m = [0.0]
        for leg in pairwise(self.points):
            self._travelled_m.append(self._travelled_m[-1] + math.dist(*leg))

    def _stop(self, t_us: int) -> Point:
        here = self.at(t_us)
        kept = bisect_right(self.times_us, t_us)
        self.times_us[kept:] = [t_us]
        self.points[kept:] = [here]
        return here

    def _leg(self, t_us: float) -> tuple[int, int, float]:
        """The corners before and after a time, and how far it is from one to the other."""
        times_us = self.times_us
        after = bisect_right(times_us, t_us)
        if after == len(times_us):
            return after - 1, after - 1, 0.0
        return after - 1, after, (t_us - times_us[after - 1]) / (times_us[after] - times_us[after - 1])

    def at(self, t_us: float) -> Point:
        if not self.moves:
            return self.points[0]
        before, after, share = self._leg(t_us)
        (x, y, z) = self.points[before]
        (to_x, to_y, to_z) = self.points[after]
        return x + share * (to_x - x), y + share * (to_y - y), z + share * (to_z - z)

    def speed_mps(self, t_us: float) -> float:
        """Give the speed from this time on. A jump takes no time, and so has none."""
        before, after, _ = self._leg(t_us)
        if before == after:
            return 0.0
        way_m = self._travelled_m[after] - self._travelled_m[before]
        return 1e6 * way_m / (self.times_us[after] - self.times_us[before])

    def travelled_m(self, t_us: float) -> float:
        before, after, share = self._leg(t_us)
        return self._travelled_m[before] + share * (self._travelled_m[after] - self._travelled_m[before])


def maybe_within(tracks: Mapping[int, Track], distance_m: float) -> Iterator[tuple[int, int]]:
    """Give the pairs, in order, whose tracks' bounding boxes come that near."""
    if not tracks:
        return
    import numpy as np

    nodes = sorted(tracks)
    low, high = (np.array([edge(tracks[node].points, axis=0) for node in nodes]) for edge in (np.min, np.max))
    for at, node in enumerate(nodes, 1):
        gaps_m = np.maximum(0, np.maximum(low[at:] - high[at - 1], low[at - 1] - high[at:]))
        for other in np.flatnonzero(np.linalg.norm(gaps_m, axis=1) <= distance_m).tolist():
            yield node, nodes[at + other]


def distance_range_m(one: Track, other: Track) -> tuple[float, float]:
    """Give the least and the greatest distance between two nodes."""

    def apart(t_us: float) -> Point:
        return tuple(a - b for a, b in zip(one.at(t_us), other.at(t_us), strict=True))

    if not one.moves and not other.moves:
        return (math.hypot(*apart(0)),) * 2
    distances = []
    for from_us, to_us in pairwise(sorted({*one.times_us, *other.times_us})):
        # Just short of the next corner, which may be a jump.
        first = apart(from_us)
        last = apart(math.nextafter(to_us, 0))
        way = [b - a for a, b in zip(first, last, strict=True)]
        along = -math.fsum(a * w for a, w in zip(first, way, strict=True)) / (math.hypot(*way) ** 2 or 1)
        for share in (0, min(1, max(0, along)), 1):
            distances.append(math.hypot(*(a + share * w for a, w in zip(first, way, strict=True))))
    return min(distances), max(distances)
