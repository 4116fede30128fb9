"""How a figure of a case, of a flow or of the whole suite differs between two campaigns."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Final, NamedTuple

from reports.statistics import Interval, LowerLimit, interval
from reports.summary.declaration import Flatterer, Headline, Missing, Role
from reports.verdicts import estimate
from reports.verdicts.estimate import LEAST_RUNS, USUAL_LEVEL, Estimate, Samples

IDENTICAL: Final = "identical"
SAME: Final = "no change shown"
IMPROVED: Final = "improved"
REGRESSED: Final = "regressed"
TOO_FEW: Final = "too few runs to tell"
# Of a figure that would be tested, had enough of the runs not failed to have it.
LACKING: Final = "too few runs have it"
INCOMPARABLE: Final = "packets differ in size"
_ROUNDING = 1e-10
_NOTHING = Interval(None, None, 0)

# Gives the seeds by which the runs of two sides are paired, from the seeds of each.
Pairing = Callable[[Collection[int], Collection[int]], list[int]]


class Tally(NamedTuple):
    """How many of one side's runs have a figure."""

    known: int
    runs: int


@dataclass(frozen=True)
class Difference:
    """The values are in the stored unit. With too few runs there is no `estimate` of the change."""

    case: str
    metric: Headline
    before: Interval
    after: Interval
    paired: bool
    # `judge` turns only SAME into another.
    verdict: str
    estimate: Estimate | None = None
    # The chance that is left on each side of the interval of `change`.
    level: float = USUAL_LEVEL
    # Why a change that its interval shows has no verdict.
    flatterer: Flatterer | None = None
    flow: str | None = None
    from_s: float | None = None
    # What the values cover, if they are not those of the cases' own reports.
    scope: str = ""
    # Of the row that stands for all cases, whose values are relative.
    cases: int = 1
    is_starved: bool = False
    # Before and after.
    tallies: tuple[Tally, Tally] = (Tally(0, 0), Tally(0, 0))
    censored: tuple[bool, bool] = (False, False)

    @cached_property
    def change(self) -> Interval:
        """After − before, with the interval that decides the verdict."""
        runs = min(self.before.n, self.after.n)
        if self.before.mean is None or self.after.mean is None:
            return Interval(None, None, runs)
        if self.estimate is None:
            return Interval(self.after.mean - self.before.mean, None, runs)
        return Interval(0.0, 0.0, runs) if self.verdict == IDENTICAL else self.estimate.interval(self.level)

    @property
    def direction(self) -> int:
        """1 if the whole interval of the change is for the better, −1 if it is for the worse, and else 0."""
        mean, half_width, _ = self.change
        if mean is None or half_width is None or abs(mean) <= half_width:
            return 0
        return 0 if math.isclose(mean + self.midpoint, self.midpoint) else self.leaning

    @property
    def leaning(self) -> int:
        """1 if the mean is better after than before, and else −1."""
        return 1 if self.metric.better * (self.change.mean or 0) > 0 else -1

    @property
    def midpoint(self) -> float:
        return (abs(self.before.mean or 0) + abs(self.after.mean or 0)) / 2

    @property
    def lacks_runs(self) -> bool:
        """Whether some run failed to have the figure."""
        return self.metric.missing == Missing.FAILED and any(side.known < side.runs for side in self.tallies)

    @property
    def runs_in_words(self) -> str:
        return " against ".join(f"{side.known} of {side.runs}" for side in reversed(self.tallies))

    @property
    def subject(self) -> str:
        return f"{self.case}, flow {self.flow}" if self.flow else self.case

    @property
    def heading(self) -> str:
        return replace(self.metric, title=f"{self.metric.title} {self.scope}".rstrip()).heading

    @property
    def percent(self) -> Interval:
        percent = self.change.scaled(100 / abs(self.before.mean)) if self.before.mean else _NOTHING
        if abs(percent.mean or 1) < _ROUNDING:
            # Two equal figures may differ by a rounding error.
            percent = percent._replace(mean=0.0)
        return LowerLimit(*percent) if self.censored == (False, True) else percent

    @property
    def loss(self) -> Estimate | None:
        """The change in percent of `scale`, which is above zero if it is for the worse."""
        if self.estimate is None or not self.scale or self.verdict == INCOMPARABLE:
            return None
        return self.estimate.scaled(-self.metric.better * 100 / self.scale)

    @property
    def scale(self) -> float:
        return max(abs(self.before.mean or 0), self.metric.floor)

    def shown(self) -> tuple[Interval, Interval]:
        """Give the values before and after, in the metric's unit. The suite has neither."""
        if self.cases > 1:
            return _NOTHING, _NOTHING
        before, after = (
            (LowerLimit if is_censored else Interval)(*side.scaled(self.metric.factor))
            for side, is_censored in zip((self.before, self.after), self.censored, strict=True)
        )
        return before, after

    @property
    def sentence(self) -> str:
        before, after = (value.parts()[0] for value in self.shown())
        change = "" if self.percent.mean is None else f" ({self.percent}%)"
        values = (
            f"{self.percent}% on average"
            if self.cases > 1
            else f"{before} → {after} {self.metric.unit}{change}"
        )
        starved = ". The flow gets nothing in any run." if self.is_starved else ""
        runs = f", in {self.runs_in_words} runs" if self.lacks_runs else ""
        scope = f", measured {self.scope}" if self.scope else ""
        return f"{self.subject}: {self.metric.title.lower()}: {self.verdict}, {values}{scope}{runs}{starved}"

    def as_data(self) -> dict[str, Any]:
        sides = (_NOTHING,) * 3 if self.cases > 1 else (self.before, self.after, self.change)
        values = zip(("before", "after", "change", "change_percent"), (*sides, self.percent), strict=True)
        return (
            {"case": self.case, "metric": self.metric.key}
            | {
                name + suffix: number
                for name, value in values
                for suffix, number in (("", value.mean), ("_half_width", value.half_width))
            }
            | {"runs": self.change.n, "paired": self.paired, "verdict": self.verdict}
            | {"flow": self.flow, "from_s": self.from_s}
            | {"runs_with_it": self.runs_in_words if self.lacks_runs else None}
            | dict(zip(("before_censored", "after_censored"), self.censored, strict=True))
            | {"change_confidence": 1 - 2 * self.level}
        )


def equal_seeds(before: Collection[int], after: Collection[int]) -> list[int]:
    """Pair the runs only where that leaves none out."""
    return sorted(before) if set(before) == set(after) else []


def shared_seeds(before: Collection[int], after: Collection[int]) -> list[int]:
    """Pair the runs where all of one side's seeds are among the other's."""
    common = sorted(set(before) & set(after))
    return common if len(common) == min(len(before), len(after)) else []


def differ(
    case: str, metric: Headline, before: Samples, after: Samples, pairing: Pairing = equal_seeds
) -> Difference:
    """Test a change, in pairs if it can be. If they leave runs out, Welch's test is used where it is sharper."""
    seeds = pairing(before, after)
    is_identical = bool(seeds) and all(math.isclose(before[seed], after[seed]) for seed in seeds)
    tests: dict[bool, Estimate] = {}
    if len(seeds) >= LEAST_RUNS:
        tests[True] = estimate.paired(before, after)
    if min(len(before), len(after)) >= LEAST_RUNS and len(seeds) < max(len(before), len(after)):
        tests[False] = estimate.unpaired(before, after)
    is_paired = min(tests, key=lambda key: tests[key].interval().half_width or 0, default=bool(seeds))
    old, new = (interval(side[seed] for seed in (seeds if is_paired else side)) for side in (before, after))
    test = replace(tests[is_paired], tries=len(tests)) if tests else None
    return Difference(
        case, metric, old, new, is_paired, IDENTICAL if is_identical else SAME if test else TOO_FEW, test
    )


def _total(tallies: Sequence[Tally]) -> Tally:
    return Tally(sum(tally.known for tally in tallies), sum(tally.runs for tally in tallies))


def across_cases(rows: Sequence[Difference], name: str) -> Difference | None:
    """Give the mean of one metric's relative changes, so that evidence which points one way adds up.

    Each is relative to the midpoint of its two sides, which makes the mean the same in either order.
    """
    known = [row for row in rows if row.estimate and row.midpoint and row.verdict != INCOMPARABLE]
    # One case's harm is not to be averaged away.
    if len(known) < 2 or rows[0].metric.role == Role.HARM:
        return None
    mean = estimate.mean_of([row.estimate.scaled(1 / row.midpoint) for row in known if row.estimate])
    return Difference(
        name,
        rows[0].metric,
        Interval(1 - mean.mean / 2, None, mean.runs),
        Interval(1 + mean.mean / 2, None, mean.runs),
        all(row.paired for row in known),
        IDENTICAL if all(row.verdict == IDENTICAL for row in known) else SAME,
        mean,
        cases=len(known),
        tallies=(_total([row.tallies[0] for row in rows]), _total([row.tallies[1] for row in rows])),
        censored=(any(row.censored[0] for row in rows), any(row.censored[1] for row in rows)),
    )
