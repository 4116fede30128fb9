"""How each figure of a case, of its flows and of the whole suite differs between two campaigns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, Final

from reports.statistics import Interval, interval
from reports.summary.headlines import Headline
from reports.verdicts import estimate
from reports.verdicts.estimate import LEAST_RUNS, Estimate, Samples

IDENTICAL, SAME, TOO_FEW = "identical", "no change shown", "too few runs to tell"
IMPROVED = "improved"
REGRESSED: Final = "regressed"
# Of a cost that only followed the throughput.
LOWER, HIGHER = "lower, with less carried", "higher, with more carried"
_NOTHING = Interval(None, None, 0)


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

    @property
    def subject(self) -> str:
        return f"{self.case}, flow {self.flow}" if self.flow else self.case

    @property
    def worse(self) -> int:
        """The direction of a change for the worse."""
        return -1 if self.metric.more_is_better else 1

    @property
    def percent(self) -> Interval:
        return self.change.scaled(100 / abs(self.before.mean)) if self.before.mean else _NOTHING

    @property
    def loss(self) -> Estimate | None:
        """In percent, and above zero for a change for the worse."""
        if self.estimate is None or not self.before.mean:
            return None
        return self.estimate.scaled(self.worse * 100 / abs(self.before.mean))

    def shown(self) -> tuple[Interval, Interval]:
        """Before and after, in the metric's unit. The suite has neither."""
        if self.cases > 1:
            return _NOTHING, _NOTHING
        return self.before.scaled(self.metric.factor), self.after.scaled(self.metric.factor)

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
        )


def shared_seeds(before: dict[int, Any], after: dict[int, Any]) -> list[int]:
    """The seeds that pair the runs: all of one side's, or else none."""
    common = sorted(before.keys() & after.keys())
    return common if len(common) == min(len(before), len(after)) else []


def differ(case: str, metric: Headline, before: Samples, after: Samples, may_pair: bool = True) -> Difference:
    """Paired if the seeds allow it. If that leaves runs out, Welch's test on all of them is used where it is sharper."""
    seeds, runs = shared_seeds(before, after) if may_pair else [], min(len(before), len(after))
    is_identical = bool(seeds) and all(before[seed] == after[seed] for seed in seeds)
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
        found.estimate = replace(tests[is_paired], tries=len(tests))
        found.change, found.verdict = found.estimate.interval(), IDENTICAL if is_identical else SAME
    return found


def across_cases(rows: Sequence[Difference], name: str) -> Difference | None:
    """The mean of one metric's relative changes, so that evidence which points one way adds up."""
    known = [(row, loss.scaled(row.worse)) for row in rows if (loss := row.loss)]
    if len(known) < 2:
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
    )
