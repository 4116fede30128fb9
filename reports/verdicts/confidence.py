"""One-sided 95% confidence limits of a mean over runs."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, harmonic_mean, variance

from reports.statistics import t_quantile

_LEVEL = 0.95


def of_mean(values: Sequence[float]) -> tuple[float, float]:
    """Give Student's lower and upper limit."""
    half_width = t_quantile(len(values) - 1, _LEVEL) * math.sqrt(variance(values) / len(values))
    return fmean(values) - half_width, fmean(values) + half_width


def of_share(shares: Sequence[float], counts: Sequence[int]) -> tuple[float, float]:
    """Give the lower and upper limit of a share, where each run's is of so many packets.

    Packets are lost in bursts, so the runs' spread says how many independent ones they are worth, up to their real
    number. The limits are Clopper and Pearson's for that many (Korn and Graubard, 1998), or Student's if wider.
    """
    from scipy.special import betaincinv

    runs = len(shares)
    mean = fmean(shares)
    trials = runs * harmonic_mean(counts)
    if spread := variance(shares) / runs:
        for_few_runs = (NormalDist().inv_cdf(_LEVEL) / t_quantile(runs - 1, _LEVEL)) ** 2
        trials = min(trials, for_few_runs * mean * (1 - mean) / spread)
    hits = mean * trials
    lower = float(betaincinv(hits, trials - hits + 1, 1 - _LEVEL)) if mean > 0 else 0.0
    upper = float(betaincinv(hits + 1, trials - hits, _LEVEL)) if mean < 1 else 1.0
    plain_lower, plain_upper = of_mean(shares)
    return max(0, min(lower, plain_lower)), min(1, max(upper, plain_upper))
