"""Where the warm-up of a case ends, found from all its runs together. docs/steady.md has the rule."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS

# Why a case's figures start where they do.
FOUND = "found"
SET = "set"
TOO_SHORT = "too short"
CHANGING = "changing"
FINITE = "finite"
# A run must last this many trips of a packet: one to fill the queues, and more to measure them.
LEAST_TRIPS = 3
# MSER-5: batches of five bins smooth out the rhythm of the bursts, which many runs together only sharpen.
BATCHES = BINS // 5
# The last two quarters of a run that has settled deliver within this factor of each other.
_DRIFT = 1.15


class Warmup(NamedTuple):
    from_s: float
    rule: str


def mser(values: NDArray[Any], weights: NDArray[Any]) -> int:
    """White's marginal standard error rule: the start, up to half way, that leaves the surest mean."""

    def error(start: int) -> float:
        rest = values[start:]
        shares = weights[start:]
        if not shares.any():
            return np.inf
        return float(np.average((rest - np.average(rest, weights=shares)) ** 2, weights=shares)) / len(rest)

    return min(range(len(values) // 2 + 1), key=lambda start: float(f"{error(start):.9g}"))


class Arrivals(NamedTuple):
    """The packets that a case's runs delivered in each bin, and the sum of their delays.

    The flows start from `first_start_s` to `start_s`. `period_s` is the longest of any that goes on and off.
    """

    delivered: NDArray[Any]
    delay_sum_s: NDArray[Any]
    duration_s: float
    first_start_s: float = 0.0
    start_s: float = 0.0
    period_s: float = 0.0

    @property
    def length_s(self) -> float:
        return self.duration_s - self.start_s

    def in_parts(self, parts: int, each_s: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Give both series again, for some equal stretches of time from the start."""
        bins_s = np.linspace(0, self.duration_s, BINS + 1).clip(self.first_start_s)
        edges_s = self.start_s + each_s * np.arange(parts + 1)
        counts, delays_s = (
            np.diff(np.interp(edges_s, bins_s, np.concatenate([[0], np.cumsum(series)]))).round(9)
            for series in (self.delivered, self.delay_sum_s)
        )
        return counts, delays_s


def is_too_short(arrivals: Arrivals) -> bool:
    (first, second), (_, delay_s) = arrivals.in_parts(2, arrivals.length_s / 2)
    if first + second < BINS or not first or arrivals.period_s > arrivals.length_s:
        return True
    return bool(LEAST_TRIPS * delay_s > arrivals.length_s * second)


def find(arrivals: Arrivals) -> Warmup:
    if is_too_short(arrivals):
        return Warmup(0.0, TOO_SHORT)
    batch_s = arrivals.length_s / BATCHES
    if arrivals.period_s:
        batch_s = arrivals.period_s * math.ceil(round(batch_s / arrivals.period_s, 9))
    counts, delays_s = arrivals.in_parts(math.floor(round(arrivals.length_s / batch_s, 9)), batch_s)
    start = mser(counts, np.ones(len(counts)))
    # MSER's limit is also reached by chance, so the second half must show a trend too.
    if start == len(counts) // 2 and (quarter := len(counts) // 4):
        third, fourth = counts[-2 * quarter :].reshape(2, -1).sum(axis=1)
        if max(third, fourth) > _DRIFT * min(third, fourth):
            return Warmup(0.0, TOO_SHORT)
    # Delay follows the queues, which go on filling after the first packets are through.
    start = max(start, mser(delays_s / np.maximum(counts, 1), counts))
    return Warmup(round(arrivals.start_s + start * batch_s, 6), FOUND)
