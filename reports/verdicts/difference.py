"""How each figure of a case, of its flows and of the whole suite differs between two campaigns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, Final, NamedTuple

from reports.statistics import Interval, LowerLimit, interval
from reports.summary.headline import Headline, Missing, Role
from reports.verdicts import estimate
from reports.verdicts.estimate import LEAST_RUNS, Estimate, Samples

IDENTICAL = "identical"
SAME = "no change shown"
TOO_FEW = "too few runs to tell"
# Of a figure that would be tested, had enough of the runs not failed to have it.
LACKING = "too few runs have it"
IMPROVED = "improved"
REGRESSED: Final = "regressed"
# Of a cost that only followed the throughput.
LOWER = "lower, with less carried"
HIGHER = "higher, with more carried"
# Of a throughput that is higher on the side whose transfers got less through, and so may have ended sooner.
LESS_COMPLETED = "not known, as the faster completed less"
# Of a figure that the side which looks better lacks in more of its runs.
FEWER_RUNS = "looks better, as more runs lack it"
MORE_RUNS = "looks worse, as fewer runs lack it"
# Of a mean delay that fell because some packets were left to wait.
LONGER_TAIL = "lower, with a longer tail"
# Of a figure that is censored on the side which looks better.
ONLY_A_LIMIT = "not known, as the lower is only a limit"
INCOMPARABLE = "packets differ in size"
_NOTHING = Interval(None, None, 0)


class Tally(NamedTuple):
    """How many of one side's runs have a figure."""

    known: int
    runs: int

    def __str__(self) -> str:
        return f"{self.known} of {self.runs}"


@dataclass
class Difference:
    """`change` is after − before, in the stored unit. With too few runs there is no `estimate` of it."""

    case: str
    metric: Headline
    before: Interval
    after: Interval
    change: Interval
    paired: bool
    verdict: str
    estimate: Estimate | None = None
    flow: str | None = None
    from_s: float | None = None
    # Of the row that stands for all cases. Its values are percentages of each case's `before`.
    cases: int = 1
    is_starved: bool = False
    # Before and after.
    tallies: tuple[Tally, Tally] = (Tally(0, 0), Tally(0, 0))
    censored: tuple[bool, bool] = (False, False)

    @property
    def lacks_runs(self) -> bool:
        """Whether some run failed to have the figure."""
        return self.metric.missing == Missing.FAILED and any(side.known < side.runs for side in self.tallies)

    @property
    def more_failed(self) -> int:
        """Above zero if a larger share of the runs failed to have the figure after than before, and below if a smaller."""
        before, after = self.tallies
        return self.lacks_runs * (before.known * after.runs - after.known * before.runs)

    @property
    def runs_in_words(self) -> str:
        return f"{self.tallies[1]} against {self.tallies[0]}"

    @property
    def subject(self) -> str:
        return f"{self.case}, flow {self.flow}" if self.flow else self.case

    @property
    def worse(self) -> int:
        """The direction of a change for the worse."""
        return -self.metric.better

    @property
    def percent(self) -> Interval:
        return self.change.scaled(100 / abs(self.before.mean)) if self.before.mean else _NOTHING

    @property
    def loss(self) -> Estimate | None:
        """The change in percent of `scale`, which is above zero if it is for the worse."""
        if self.estimate is None or not self.scale:
            return None
        return self.estimate.scaled(self.worse * 100 / self.scale)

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

    def as_data(self) -> dict[str, Any]:
        values = {"before": self.before, "after": self.after, "change": self.change}
        values = (dict.fromkeys(values, _NOTHING) if self.cases > 1 else values) | {
            "change_percent": self.percent
        }
        return (
            {"case": self.case, "metric": self.metric.key}
            | {
                name + suffix: number
                for name, value in values.items()
                for suffix, number in (("", value.mean), ("_half_width", value.half_width))
            }
            | {"runs": self.change.n, "paired": self.paired, "verdict": self.verdict}
            | {"flow": self.flow, "from_s": self.from_s}
            | {"runs_with_it": self.runs_in_words if self.lacks_runs else None}
            | dict(zip(("before_censored", "after_censored"), self.censored, strict=True))
        )


def shared_seeds(before: dict[int, Any], after: dict[int, Any]) -> list[int]:
    """Give the seeds that pair the runs: all of one side's, or else none."""
    common = sorted(before.keys() & after.keys())
    return common if len(common) == min(len(before), len(after)) else []


def differ(
    case: str, metric: Headline, before: Samples, after: Samples, may_pair: bool = True, bias_share: float = 0
) -> Difference:
    """Paired if the seeds allow it. If that leaves runs out, Welch's test on all of them is used where it is sharper."""
    seeds = shared_seeds(before, after) if may_pair else []
    runs = min(len(before), len(after))
    is_identical = bool(seeds) and all(math.isclose(before[seed], after[seed]) for seed in seeds)
    tests: dict[bool, Estimate] = {}
    if runs >= LEAST_RUNS and seeds:
        tests[True] = estimate.paired(before, after)
    if runs >= LEAST_RUNS and len(seeds) < max(len(before), len(after)):
        tests[False] = estimate.unpaired(before, after)
    is_paired = min(tests, key=lambda key: tests[key].most(0.025) - tests[key].mean, default=bool(seeds))
    old, new = (interval(side[seed] for seed in (seeds if is_paired else side)) for side in (before, after))
    change = Interval(None if old.mean is None or new.mean is None else new.mean - old.mean, None, runs)
    found = Difference(case, metric, old, new, change, is_paired, IDENTICAL if is_identical else TOO_FEW)
    if tests:
        bias = abs(old.mean or 0) * bias_share
        found.estimate = replace(tests[is_paired], tries=len(tests), bias=bias)
        found.change = Interval(0.0, 0.0, runs) if is_identical else found.estimate.interval()
        found.verdict = IDENTICAL if is_identical else SAME
    return found


def _total(tallies: Sequence[Tally]) -> Tally:
    return Tally(sum(tally.known for tally in tallies), sum(tally.runs for tally in tallies))


def across_cases(rows: Sequence[Difference], name: str) -> Difference | None:
    """Give the mean of one metric's relative changes, so that evidence which points one way adds up."""
    known = [(row, loss.scaled(row.worse)) for row in rows if (loss := row.loss)]
    # One case's harm is not to be averaged away.
    if len(known) < 2 or rows[0].metric.role == Role.HARM:
        return None
    mean = estimate.mean_of([change for _, change in known])
    after = 100 + fmean(change.mean for _, change in known)
    return Difference(
        name,
        rows[0].metric,
        Interval(100.0, None, mean.runs),
        Interval(after, None, mean.runs),
        mean.interval(),
        all(row.paired for row, _ in known),
        IDENTICAL if all(row.verdict == IDENTICAL for row, _ in known) else SAME,
        mean,
        cases=len(known),
        tallies=(_total([row.tallies[0] for row in rows]), _total([row.tallies[1] for row in rows])),
        censored=(any(row.censored[0] for row in rows), any(row.censored[1] for row in rows)),
    )
