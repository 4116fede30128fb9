"""The regression gate: a campaign against its baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Final, NamedTuple

from reports.statistics import interval
from reports.summary.campaign import Campaign
from reports.summary.conditions import Condition, causes, some, what_differs
from reports.summary.declaration import Better, Headline, Role
from reports.summary.headlines import RATES, WHOLE_RATES
from reports.verdicts.allowance import gains, judge_in_gate
from reports.verdicts.difference import IMPROVED, INCOMPARABLE, REGRESSED, Difference, shared_seeds
from reports.verdicts.estimate import Estimate
from reports.verdicts.outliers import outliers
from reports.verdicts.pairs import (
    Pair,
    common_start,
    differences,
    judged_in,
    matched,
    notes_of,
    worth_showing,
)
from reports.verdicts.requirements import NOT_MET, Finding, findings, with_verdict

PASSED: Final = "passed"
UNDECIDED: Final = "undecided"
# The chances of a false alarm, and of passing a loss as large as the margin. Each is for all looks together.
# Runs are skewed, which makes a t-test's far tail too thin, so 1% here keeps the real rate under 2%.
_FALSE_ALARM = 0.01
_FALSE_PASS = 0.025
# What to try first, where there are too few runs to measure their spread.
_FIRST_RUNS = 5


@dataclass(frozen=True)
class Limits:
    """A loss within the tolerance never fails. To pass, one beyond the margin must be ruled out.

    `looks` is how often the gate may be asked while runs are added.
    """

    tolerance_percent: float = 2.0
    margin_percent: float = 10.0
    looks: int = 1

    @property
    def pass_level(self) -> float:
        return _FALSE_PASS / self.looks

    def margin(self, row: Difference) -> float:
        """The mean over a suite is known better than one case, and so is held to as little as half."""
        margin = row.metric.margins * self.margin_percent
        return max(self.tolerance_percent, margin / min(2, math.sqrt(row.cases)))


class Doubt(NamedTuple):
    """A figure that is undecided. With no `hidden_percent`, any loss could hide, for the reason in `cause`."""

    row: Difference
    hidden_percent: float | None
    runs_needed: int
    cause: str = "too few runs to tell"

    def __str__(self) -> str:
        metric = self.row.metric
        about = f"{self.row.subject}: {metric.title.lower()}: "
        if self.hidden_percent is None:
            return f"{about}{self.cause}, so any loss could hide."
        size = math.ceil(self.hidden_percent)
        if metric.better == Better.MORE:
            hidden = f"a loss of up to {min(100, size)}%"
        elif metric.floor and (metric.role == Role.HARM or self.row.scale == metric.floor):
            most = (self.row.before.mean or 0) + self.hidden_percent / 100 * self.row.scale
            hidden = f"a rise to {interval([metric.factor * most])} {metric.unit}"
        else:
            hidden = f"a rise of up to {size:,}%"
        return f"{about}{hidden} could hide; about {self.runs_needed:,} runs would settle it."


@dataclass(frozen=True)
class Gate:
    faults: list[str]
    notes: list[str]
    pairs: list[Pair]
    differences: list[Difference]
    conditions: list[Condition]
    limits: Limits
    # A sentence for each case that has a run far outside the baseline's range.
    outliers: list[str]
    # The labels of the cases that ran with other code, settings or scenarios than the baseline's.
    changed: set[str]
    # The labels of those that the baseline lacks.
    new: list[str]
    # They hold whatever the baseline did.
    requirements: list[Finding]

    @property
    def reasons(self) -> list[str]:
        """Why it is red; none if it is not."""
        worse = sorted(
            (row for row in self.differences if row.verdict == REGRESSED), key=lambda r: not r.is_starved
        )
        return (
            self.faults
            + with_verdict(self.requirements, NOT_MET)
            + [row.sentence for row in worse]
            + self.outliers
        )

    @cached_property
    def doubts(self) -> list[Doubt]:
        """The undecided figures, with those that need the most runs first."""
        same = {pair.label: pair for pair in self.pairs if pair.is_identical}
        gained = gains(self.differences)
        judged = [row for row in self.differences if row.verdict not in (REGRESSED, INCOMPARABLE)]
        found = []
        for row in {row.case: row for row in judged if row.metric in RATES and not row.flow}.values():
            # Runs that a change has spared say nothing of the baseline's other seeds.
            if row.case in self.changed & same.keys():
                seeds, tried = map(len, same[row.case].runs)
                cause = f"only {tried} of the baseline's {seeds} seeds have run since the change"
                found += [Doubt(row, None, seeds, cause)] if tried < seeds else []
        for row in (row for row in judged if row.case not in same):
            gain = gained.get(row.subject, 0) if row.metric.role == Role.COST else 0
            margin = self.limits.margin(row) + gain
            if row.estimate is None:
                found.append(Doubt(row, None, _FIRST_RUNS))
            elif (loss := row.loss) and (hidden := loss.most(self.limits.pass_level)) > margin:
                found.append(Doubt(row, hidden, self._runs_to_settle(loss, margin)))
        return sorted(found, key=lambda doubt: -doubt.runs_needed)

    @property
    def open_questions(self) -> list[str]:
        """Why it is undecided, if it is not red."""
        return [*with_verdict(self.requirements, UNDECIDED), *map(str, self.doubts)]

    def _runs_to_settle(self, loss: Estimate, margin: float) -> int:
        """Count the runs that would show either that a loss is short of the margin, or that it is real.

        A gain counts only as far as it passes its own error.
        """
        likely = max(loss.mean, min(0, loss.mean + loss.error))
        distance = max(margin - likely, likely)
        return max(loss.runs + 1, loss.runs_to_show(distance, self.limits.pass_level))

    @property
    def verdict(self) -> str:
        return REGRESSED if self.reasons else UNDECIDED if self.open_questions else PASSED

    def row_verdicts(self) -> list[str]:
        unsure = {id(doubt.row) for doubt in self.doubts}
        return [UNDECIDED if id(row) in unsure else row.verdict for row in self.differences]

    @property
    def runs_needed(self) -> int | None:
        return self.doubts[0].runs_needed if self.doubts and not self.reasons else None

    def finding(self) -> str:
        if self.verdict == REGRESSED:
            return "The gate fails."
        margins = (
            f"a loss of over {max(self.limits.margin_percent, self.limits.tolerance_percent):g}% in throughput, "
            "or a change beyond its own margin in another figure,"
        )
        if self.verdict == UNDECIDED and not self.doubts:
            return f"The gate is undecided: {margins} is ruled out, but a requirement is not shown to be met."
        if self.verdict == UNDECIDED:
            return (
                f"The gate is undecided: no regression is shown, but {margins} is not ruled out everywhere. "
                f"About {self.runs_needed:,} runs of each case, here and in the baseline, would settle it. "
                "Longer runs, or a wider --margin, need fewer."
            )
        if all(pair.is_identical for pair in self.pairs):
            return "The gate passes: the runs are identical."
        better = dict.fromkeys(
            row.metric.title.lower() for row in self.differences if row.verdict == IMPROVED
        )
        improved = f" Improved: {', '.join(better)}." if better else ""
        return f"The gate passes: {margins} is ruled out.{improved}"

    def as_data(self) -> dict[str, Any]:
        doubts = [
            {key: doubt.row.as_data()[key] for key in ("case", "flow", "metric")}
            | {"hidden_percent": doubt.hidden_percent, "runs_needed": doubt.runs_needed}
            for doubt in self.doubts
        ]
        return {
            "verdict": self.verdict,
            "finding": self.finding(),
            "reasons": self.reasons,
            "undecided": doubts,
            "runs_needed": self.runs_needed,
            "tolerance_percent": self.limits.tolerance_percent,
            "margin_percent": self.limits.margin_percent,
            "notes": self.notes,
            "requirements": [each.as_data() for each in self.requirements],
            "differs": [condition._asdict() for condition in self.conditions],
            "changes": [row.as_data() for row in self.differences],
        }


def faults_of(campaign: Campaign, whose: str = "") -> list[str]:
    faults = [
        f"{whose}{run['name']}: {run['status']}. {run['error'] or ''}".strip()
        for run in campaign.unfinished()
    ]
    runs = (run.figures for group in campaign.groups for run in group.measured)
    return faults + [
        f"{whose}{run['name']}: corrupt packets"
        for run in runs
        if any(flow["corrupt"] for flow in run["flows"])
    ]


def _missing(baseline: Campaign, pairs: Sequence[Pair]) -> list[str]:
    if not pairs:
        return ["Nothing is in common with the baseline: no topology with the same swept values."]
    present = {pair.before.case.key for pair in pairs}
    missing = [group.case.label for group in baseline.groups if group.case.key not in present]
    missing += [f"{pair.label}, flow {flow}" for pair in pairs for flow in pair.missing_flows()]
    return [f"{name}: in the baseline, but missing here" for name in missing]


def gated_in(pairs: Sequence[Pair]) -> list[Headline]:
    """Give the figures that the gate judges, with what is carried first."""
    return sorted((m for m in judged_in(pairs) if m.is_gated), key=lambda metric: metric.role != Role.CARRIED)


def _without_repeats(rows: Sequence[Difference]) -> list[Difference]:
    """Leave out the whole-run throughput where it is the steady one."""
    steady = {(row.subject, row.metric.counts): row for row in rows if row.metric in RATES}

    def repeats(row: Difference) -> bool:
        twin = steady.get((row.subject, row.metric.counts)) if row.metric in WHOLE_RATES else None
        sides = [(row.before, twin.before), (row.after, twin.after)] if twin else []
        return bool(sides) and all(math.isclose(whole.mean or 0, part.mean or 0) for whole, part in sides)

    return [row for row in rows if not repeats(row)]


def gate(baseline: Campaign, current: Campaign, limits: Limits, fresh: Campaign | None = None) -> Gate:
    """`fresh` has more runs of the current code, which are only searched for faults and outliers."""
    match = matched(baseline, current)
    pairs = [Pair(*groups, common_start(groups), shared_seeds) for groups in match]
    faults = faults_of(current) + faults_of(baseline, "baseline ") + _missing(baseline, pairs)
    judged = {pair.after.case.key: pair for pair in pairs}
    new = [group.case.label for group in current.groups if group.case.key not in judged]
    notes = notes_of(pairs) + (
        [f"{some(new)}: not in the baseline, and so not judged."] if new and pairs else []
    )
    metrics = gated_in(pairs)
    rows = judge_in_gate(differences(pairs, metrics), _FALSE_ALARM / limits.looks, limits.tolerance_percent)
    searched = list(pairs)
    if fresh:
        faults += faults_of(fresh)
        searched += [replace(judged[g.case.key], after=g) for g in fresh.groups if g.case.key in judged]
    least_percent = max(limits.margin_percent, limits.tolerance_percent)
    far = [
        words for pair in searched for words in outliers(pair, metrics, least_percent, current.record.command)
    ]
    conditions = what_differs(match, baseline.record, current.record)
    changed = {
        pair.label
        for pair, sides in zip(pairs, match, strict=True)
        if causes(what_differs([sides], baseline.record, current.record), *sides)
    }
    shown = _without_repeats(worth_showing(rows))
    return Gate(faults, notes, pairs, shown, conditions, limits, far, changed, new, findings(current.groups))
