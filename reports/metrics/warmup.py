"""Where the warm-up of a case ends, found from all its runs together. docs/results.md has the rule."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS

# Why a case's figures start where they do.
FOUND, SET, TOO_SHORT, CHANGING, FINITE = "found", "set", "too short", "changing", "finite"
# A run must last this many trips of a packet: one to fill the queues, and more to measure them.
_LEAST_TRIPS = 3
# MSER-5: batches of five bins smooth out the rhythm of the bursts, which many runs together only sharpen.
_BATCH = 5
# The last two quarters of a run that has settled deliver within this factor of each other.
_DRIFT = 1.15


class Warmup(NamedTuple):
    from_s: float
    rule: str


def mser(values: NDArray[Any], weights: NDArray[Any]) -> int:
    """White's marginal standard error rule: the start, up to half way, that leaves the surest mean."""

    def error(start: int) -> float:
        rest, shares = values[start:], weights[start:]
        if not shares.any():
            return np.inf
        return float(np.average((rest - np.average(rest, weights=shares)) ** 2, weights=shares)) / len(rest)

    return min(range(len(values) // 2 + 1), key=lambda start: float(f"{error(start):.9g}"))


def is_too_short(delivered: NDArray[Any], delay_sum_s: NDArray[Any], duration_s: float) -> bool:
    """The series are per bin, summed over the runs."""
    half = BINS // 2
    if delivered.sum() < BINS or not delivered[:half].any():
        return True
    return bool(_LEAST_TRIPS * delay_sum_s[half:].sum() > duration_s * delivered[half:].sum())


def find(delivered: NDArray[Any], delay_sum_s: NDArray[Any], duration_s: float) -> Warmup:
    counts, delays_s = (series.reshape(-1, _BATCH).sum(axis=1) for series in (delivered, delay_sum_s))
    start, (*_, third, fourth) = mser(counts, np.ones(len(counts))), delivered.reshape(4, -1).sum(axis=1)
    # MSER's limit is also reached by chance, so the second half must show a trend too.
    is_drifting = start == len(counts) // 2 and max(third, fourth) > _DRIFT * min(third, fourth)
    if is_drifting or is_too_short(delivered, delay_sum_s, duration_s):
        return Warmup(0.0, TOO_SHORT)
    # Delay follows the queues, which go on filling after the first packets are through.
    start = max(start, mser(delays_s / np.maximum(counts, 1), counts))
    return Warmup(round(start * duration_s / len(counts), 6), FOUND)
