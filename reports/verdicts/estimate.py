"""A change between two sets of runs with its standard error: the t-tests behind every verdict."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist, fmean

from reports.statistics import Interval, t_quantile, t_tail

# A figure's value in each run, by seed.
Samples = dict[int, float]
LEAST_RUNS = 3
# The chance on each side of a 95% interval.
USUAL_LEVEL = 0.025
# A number of runs is said to settle a question if it does so this often.
_POWER = 0.9


@dataclass(frozen=True)
class Estimate:
    """`terms` are each seed's part of the error. `spread` is the error that one run on each side would leave.

    `tries` counts the tests that it is the best of, which share the error rate. `bias` is a known error that all
    the runs share, which a change must exceed in either direction.
    """

    mean: float
    error: float
    degrees: float
    spread: float
    runs: int
    terms: dict[int, float]
    tries: int = 1
    bias: float = 0

    def scaled(self, factor: float) -> "Estimate":
        terms = {seed: term * factor for seed, term in self.terms.items()}
        size = abs(factor)
        sized = replace(self, error=self.error * size, spread=self.spread * size, bias=self.bias * size)
        return replace(sized, mean=self.mean * factor, terms=terms)

    def p_value(self, direction: int) -> float:
        """Give the one-sided p-value of a rise (1) or a fall (−1)."""
        change = direction * self.mean - self.bias
        if not self.error:
            return float(change <= 0)
        return min(1.0, self.tries * t_tail(self.degrees, change / self.error))

    def most(self, level: float) -> float:
        """The change is below this, but for a chance of `level`."""
        return self.mean + self.bias + self.error * t_quantile(self.degrees, 1 - level / self.tries)

    def interval(self, level: float = USUAL_LEVEL) -> Interval:
        return Interval(self.mean, self.most(level) - self.mean, self.runs)

    def runs_to_show(self, distance: float, level: float) -> int:
        """Give the runs on each side that tell two changes this far apart."""
        z = NormalDist().inv_cdf
        # Guenther's term makes up for the spread being an estimate.
        return math.ceil((self.spread * (z(1 - level) + z(_POWER)) / distance) ** 2 + z(1 - level) ** 2 / 2)


def _of_mean(samples: Samples) -> Estimate:
    mean = fmean(samples.values())
    runs = len(samples)
    terms = {seed: (value - mean) / math.sqrt(runs * (runs - 1)) for seed, value in samples.items()}
    error = math.hypot(*terms.values())
    return Estimate(mean, error, runs - 1, error * math.sqrt(runs), runs, terms)


def _sum(parts: Sequence[Estimate], are_independent: bool = False) -> Estimate:
    """Welch and Satterthwaite's. Parts that move together, as cases with the same seeds may, count for less."""
    terms: Counter[int] = Counter()
    for part in parts:
        terms.update(part.terms)
    apart = math.hypot(*(part.error for part in parts))
    error = apart if are_independent else max(apart, math.hypot(*terms.values()))
    least = min(part.degrees for part in parts)
    degrees = least
    widening = 1.0
    if apart:
        widening = error / apart
        degrees = max(
            least, 1 / sum((part.error / apart) ** 4 / part.degrees for part in parts) / widening**2
        )
    spread = widening * math.hypot(*(part.spread for part in parts))
    mean = math.fsum(part.mean for part in parts)
    runs = min(part.runs for part in parts)
    tries = max(part.tries for part in parts)
    bias = math.fsum(part.bias for part in parts)
    return Estimate(mean, error, degrees, spread, runs, dict(terms), tries, bias)


def paired(before: Samples, after: Samples) -> Estimate:
    return _of_mean({seed: after[seed] - before[seed] for seed in sorted(before.keys() & after.keys())})


def unpaired(before: Samples, after: Samples) -> Estimate:
    return _sum([_of_mean(after), _of_mean(before).scaled(-1)], are_independent=True)


def mean_of(parts: Sequence[Estimate]) -> Estimate:
    return _sum(parts).scaled(1 / len(parts))
