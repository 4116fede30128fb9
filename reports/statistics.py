"""Means with confidence intervals over the repeats, and how they are written."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from statistics import fmean, stdev
from typing import NamedTuple


class Interval(NamedTuple):
    """A mean with its 95% interval. With no values there is no mean, and with one there is no interval."""

    mean: float | None
    half_width: float | None
    n: int

    def scaled(self, factor: float) -> "Interval":
        mean, half_width = (None if value is None else value * factor for value in self[:2])
        return Interval(mean, half_width, self.n)

    def parts(self) -> tuple[str, str]:
        """Give the mean and its margin, to the same decimal place."""
        if self.mean is None:
            return "–", ""
        decimals = _decimals(self.mean)
        if self.mean == round(self.mean) and not self.half_width:
            decimals = 0
        elif self.half_width:
            # Up to three more to show the margin. One that would still read as zero is not worth any.
            if round(self.half_width, decimals + 3):
                decimals = max(decimals, min(decimals + 3, _decimals(self.half_width) - 2))
            # A mean that is tiny beside its margin needs no more digits than that.
            decimals = min(decimals, _decimals(self.half_width))
        margin = "" if self.half_width is None else f"± {self.half_width:,.{decimals}f}"
        return f"{self.mean:z,.{decimals}f}", margin

    def __str__(self) -> str:
        return " ".join(self.parts()).strip()


class LowerLimit(Interval):
    """The interval of a censored figure, whose true value is at least this."""

    def parts(self) -> tuple[str, str]:
        mean, margin = super().parts()
        return mean if self.mean is None else f"≥ {mean}", margin


def _decimals(value: float) -> int:
    """Count the decimals that show three significant digits."""
    return max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0


def ratio(part: float | None, whole: float) -> float | None:
    """Divide, or give None where either figure is lacking."""
    return part / whole if whole and part is not None else None


def present(values: Iterable[float | None]) -> list[float]:
    """Leave out the figures that are lacking."""
    return [value for value in values if value is not None]


def pooled(means: Sequence[float | None], counts: Sequence[int]) -> float | None:
    """Give the mean of some groups together, from the mean and the size of each."""
    known = [(mean, count) for mean, count in zip(means, counts, strict=True) if mean is not None]
    return ratio(sum(mean * count for mean, count in known), sum(count for _, count in known))


@lru_cache(1024)
def t_quantile(degrees: float, share: float = 0.975) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees, share))


def t_tail(degrees: float, t: float) -> float:
    """Give the probability of a value above `t` in Student's distribution."""
    from scipy.special import stdtr

    return float(stdtr(degrees, -t))


def interval(values: Iterable[float | None]) -> Interval:
    """Student's 95% interval of the mean. A figure that does not exist in a run is left out."""
    known = [float(value) for value in present(values)]
    if len(known) < 2:
        return Interval(known[0] if known else None, None, len(known))
    return Interval(
        fmean(known), t_quantile(len(known) - 1) * stdev(known) / math.sqrt(len(known)), len(known)
    )
