"""One-sided 95% confidence limits of a mean over runs."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, harmonic_mean, variance

from scipy.special import betaincinv

from reports.statistics import t_quantile
from reports.summary.declaration import Better

_LEVEL = 0.95
# A few runs often miss the rare bad one, and then look both good and alike. So they cannot show their own skewness, and
# are taken to have this much towards the bad side. An exponential distribution has 2.
_SKEWNESS = 3


def _errors(runs: int, better: Better) -> tuple[float, float]:
    """Give how many standard errors the lower and the upper limit are from the mean.

    That is Student's quantile and, on the bad side, Johnson's term for skewness (1978) too.
    """
    plain = t_quantile(runs - 1, _LEVEL)
    skewed = plain + _SKEWNESS * (2 * plain**2 + 1) / (6 * math.sqrt(runs))
    return (skewed, plain) if better == Better.MORE else (plain, skewed)


def of_mean(values: Sequence[float], better: Better) -> tuple[float, float]:
    """Give the lower and the upper limit. Where no run is below zero, nor are they."""
    below, above = _errors(len(values), better)
    error = math.sqrt(variance(values) / len(values))
    lower = fmean(values) - below * error
    return max(0, lower) if min(values) >= 0 else lower, fmean(values) + above * error


def of_share(shares: Sequence[float], counts: Sequence[int], better: Better) -> tuple[float, float]:
    """Give the lower and upper limit of a share, where each run's is of so many packets.

    Packets are lost in bursts, so the runs' spread says how many independent ones they are worth, up to their real
    number. The limits are Clopper and Pearson's for that many (Korn and Graubard, 1998), or those of any mean if wider.
    """
    runs = len(shares)
    mean = fmean(shares)
    packets = runs * harmonic_mean(counts)
    worth = mean * (1 - mean) / spread if (spread := variance(shares) / runs) else math.inf
    below, above = (
        min(packets, worth * (NormalDist().inv_cdf(_LEVEL) / errors) ** 2) for errors in _errors(runs, better)
    )
    lower = float(betaincinv(mean * below, (1 - mean) * below + 1, 1 - _LEVEL)) if mean > 0 else 0.0
    upper = float(betaincinv(mean * above + 1, (1 - mean) * above, _LEVEL)) if mean < 1 else 1.0
    plain_lower, plain_upper = of_mean(shares, better)
    return min(lower, plain_lower), min(1, max(upper, plain_upper))
