"""One-sided 95% confidence limits of a mean over runs."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, harmonic_mean, variance

from reports.statistics import t_quantile

_LEVEL = 0.95
# A few runs often miss the rare bad one, and then look both good and alike. So they cannot show their own skewness, and
# are taken to have this much, in either direction. An exponential distribution has 2.
_SKEWNESS = 3


def _errors(runs: int) -> float:
    """Give how many standard errors a limit is from the mean: Student's quantile, with Johnson's term for skew (1978)."""
    quantile = t_quantile(runs - 1, _LEVEL)
    return quantile + _SKEWNESS * (2 * quantile**2 + 1) / (6 * math.sqrt(runs))


def of_mean(values: Sequence[float]) -> tuple[float, float]:
    """Give the lower and the upper limit. Where no run is below zero, nor are they."""
    half_width = _errors(len(values)) * math.sqrt(variance(values) / len(values))
    lower = fmean(values) - half_width
    return max(0, lower) if min(values) >= 0 else lower, fmean(values) + half_width


def of_share(shares: Sequence[float], counts: Sequence[int]) -> tuple[float, float]:
    """Give the lower and upper limit of a share, where each run's is of so many packets.

    Packets are lost in bursts, so the runs' spread says how many independent ones they are worth, up to their real
    number. The limits are Clopper and Pearson's for that many (Korn and Graubard, 1998), or those of any mean if wider.
    """
    from scipy.special import betaincinv

    runs = len(shares)
    mean = fmean(shares)
    trials = runs * harmonic_mean(counts)
    if spread := variance(shares) / runs:
        for_few_runs = (NormalDist().inv_cdf(_LEVEL) / _errors(runs)) ** 2
        trials = min(trials, for_few_runs * mean * (1 - mean) / spread)
    hits = mean * trials
    lower = float(betaincinv(hits, trials - hits + 1, 1 - _LEVEL)) if mean > 0 else 0.0
    upper = float(betaincinv(hits + 1, trials - hits, _LEVEL)) if mean < 1 else 1.0
    plain_lower, plain_upper = of_mean(shares)
    return min(lower, plain_lower), min(1, max(upper, plain_upper))
