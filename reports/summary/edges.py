"""The error in a steady rate that comes from where its window cuts the bursts.

Runs of different seeds are often in step, so that they all share this error and their interval does not show it.
"""

import math

from reports.statistics import interval, present
from reports.summary.entries import RunsOrFlows

# For packets that arrive at random, the tapered count differs from the plain one by this many of its deviations.
_NOISE = math.sqrt(0.2)
_DEVIATIONS = 3
_LEAST_RUNS = 3


def edge_error(runs: RunsOrFlows) -> float:
    """Give the share by which the steady throughput is above its tapered twin, or 0 if that may be chance."""
    steady = [run["steady"] for run in runs if run["steady"]["tapered_pps"] is not None]
    plain_pps = present(each["throughput_pps"] for each in steady)
    tapered_pps = present(each["tapered_pps"] for each in steady)
    rate_pps = interval(plain_pps).mean
    if not rate_pps:
        return 0.0
    gap = interval(
        (plain - tapered) / rate_pps for plain, tapered in zip(plain_pps, tapered_pps, strict=True)
    )
    packets = rate_pps * sum(each["until_s"] - each["from_s"] for each in steady)
    by_chance = gap.half_width if gap.n >= _LEAST_RUNS else _DEVIATIONS * _NOISE / math.sqrt(packets)
    return gap.mean if gap.mean and abs(gap.mean) > (by_chance or 0) else 0.0
