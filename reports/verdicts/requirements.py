"""Judging each case's requirements: met, not met or undecided. docs/requirements.md has the rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Final

from reports.statistics import Interval
from reports.summary.curves import first_axis, lines_of, point_of
from reports.summary.declaration import Better, Headline, Missing, rows_of
from reports.summary.entries import Entry
from reports.summary.group import Group
from reports.summary.names import figure_named
from reports.verdicts import confidence
from reports.verdicts.estimate import LEAST_RUNS
from reports.verdicts.limits import PERCENT, in_percent, limit_of
from topologies.errors import BadInput
from topologies.model.scenario import Requirement
from topologies.model.values import unit_of, written

MET: Final = "met"
NOT_MET: Final = "not met"
UNDECIDED: Final = "undecided"
_NOTHING = Interval(None, None, 0)
# By a share's key, the counts in its row that it is a share of. Any other is a share of the run's frames.
_SHARE_OF = {
    "on_time": ("due",),
    "delivery_ratio": ("delivered", "lost", "overdue"),
    "loss_share": ("delivered", "lost"),
    "delivered_share": ("offered",),
    "in_flight_share": ("offered",),
    "completed_share": ("offered",),
    "frame_loss_share": ("data_sent",),
    "scheme_share": ("data_sent",),
}


def _is_share(metric: Headline) -> bool:
    """Say whether a figure lies between none and all. A share of the bound does not."""
    return metric.unit == PERCENT and not metric.key.endswith("bound_share") and "plugin_" not in metric.key


def understood(requirement: Requirement, group: Group) -> tuple[Headline, float]:
    """Give a requirement's figure, whose better side is the required one, and its limit in that figure's unit."""
    metric = in_percent(figure_named(requirement.figure, [group], "figure"))
    limit = limit_of(requirement.at_least or requirement.at_most or "", metric, requirement.figure)
    if _is_share(metric) and not 0 < limit < 100:
        raise BadInput(
            f"no number of runs can show that a share keeps to {limit:g}%. Give a limit above 0% and below 100%."
        )
    return replace(metric, better=Better.LESS if requirement.at_least is None else Better.MORE), limit


@dataclass(frozen=True)
class Finding:
    """A requirement's verdict in one case. The numbers are in the unit of `metric`, which a case may lack."""

    case: str
    requirement: Requirement
    verdict: str
    # Why, if the confidence limits alone do not say.
    reason: str = ""
    metric: Headline | None = None
    limit: float | None = None
    value: Interval = _NOTHING
    is_censored: bool = False
    # One-sided 95% limits of the mean.
    lower: float | None = None
    upper: float | None = None

    @property
    def demand(self) -> str:
        requirement = self.requirement
        subject = self.metric.title if self.metric else requirement.figure
        limit = " ".join((requirement.at_least or requirement.at_most or "").split())
        unit = unit_of(requirement.figure.strip().lower()) if limit[-1:].isdigit() else ""
        return f"{subject} {'at least' if requirement.at_least else 'at most'} {limit} {unit}".rstrip()

    @property
    def title(self) -> str:
        return f"{self.requirement.title} ({self.demand})" if self.requirement.title else self.demand

    @property
    def margin(self) -> float | None:
        """How far the mean is on the right side of the limit."""
        if self.value.mean is None or self.limit is None:
            return None
        return self.value.mean - self.limit if self.requirement.at_least else self.limit - self.value.mean

    def _shown(self, *values: float | None, unit: str = "", sign: str = "") -> str:
        """Write numbers with enough digits to tell them from the limit."""
        if self.metric is None or self.limit is None or None in values:
            return "–"
        known = [value for value in (self.value.mean, self.lower, self.upper) if value is not None]
        digits = next(
            (n for n in range(3, 7) if f"{self.limit:.{n}g}" not in [f"{v:.{n}g}" for v in known]), 3
        )
        numbers = " to ".join(f"{float(f'{value:.{digits}g}'):{sign}z,g}" for value in values)
        unit = unit or self.metric.unit
        return f"{numbers}{unit}" if unit == PERCENT else f"{numbers} {unit}".rstrip()

    def cells(self) -> tuple[str, str, str]:
        """Write its mean, its confidence limits and its margin."""
        points = "points" if self.metric and self.metric.unit == PERCENT else ""
        margin = self._shown(self.margin, unit=points, sign="+")
        return (
            "≥ " * self.is_censored + self._shown(self.value.mean),
            self._shown(self.lower, self.upper),
            margin,
        )

    def __str__(self) -> str:
        mean, limits, _ = self.cells()
        measured = "" if self.value.mean is None else f" The mean is {mean}."
        measured += "" if self.lower is None else f" Its 95% limits are {limits}."
        return f"{self.case}: {self.title} is {self.verdict}.{measured} {self.reason}".rstrip()

    def as_data(self) -> dict[str, Any]:
        is_least = self.requirement.at_least is not None
        return (
            {"case": self.case, "title": self.requirement.title, "figure": self.requirement.figure}
            | {
                "verdict": self.verdict,
                "reason": self.reason,
                "unit": self.metric.unit if self.metric else None,
            }
            | {"at_least": self.limit if is_least else None, "at_most": None if is_least else self.limit}
            | {"mean": self.value.mean, "lower": self.lower, "upper": self.upper, "margin": self.margin}
            | {"runs": self.value.n}
        )


def _packets(metric: Headline, run: Entry) -> int:
    """Count the packets that a run's share is of. For the worst of several flows, it is the fewest that any has."""
    steps = metric.key.split(".")
    counts = next((_SHARE_OF[step] for step in steps if step in _SHARE_OF), None)
    if counts is None:
        return max(1, run["frames"] or 0)
    rows: Sequence[Mapping[str, Any]] = run["flows"]
    if len(steps) > 1:
        rows = [row for row in rows_of(run, steps[0]) if str(row["id"]) == steps[1]]
    elif metric.key == "completed_share":
        rows = [row for row in rows if row["packets"]] or rows
    each = [count for row in rows if (count := sum(row[key] or 0 for key in counts))]
    return min(each, default=1) if metric.worst_of else max(1, sum(each))


def confidence_limits(metric: Headline, runs: Sequence[Entry]) -> tuple[float, float]:
    """Give the lower and the upper one-sided 95% limit of a figure's mean, in its unit."""
    samples = metric.samples(runs)
    values = list(samples.values())
    if _is_share(metric):
        lower, upper = confidence.of_share(
            values, [_packets(metric, run) for run in runs if run["seed"] in samples], metric.better
        )
    else:
        lower, upper = confidence.of_mean(values, metric.better)
    return metric.factor * lower, metric.factor * upper


def _outlasts_the_runs(requirement: Requirement, metric: Headline, limit: float, group: Group) -> bool:
    """Say whether a requirement allows more time than the last flow to start has had."""
    flows = group.first.scenario.flows if group.first else ()
    had_s = group.duration_s - max((flow.start_s for flow in flows), default=0)
    return requirement.at_most is not None and metric.unit == "s" and limit > had_s


def _judged(requirement: Requirement, group: Group) -> Finding:
    found = Finding(group.case.label, requirement, UNDECIDED)
    runs = group.complete
    if not runs:
        return replace(found, reason="No run is complete.")
    try:
        metric, limit = understood(requirement, group)
    except BadInput:
        return replace(found, reason="These runs have no such figure.")
    point = point_of(group, metric)
    lower, upper = confidence_limits(metric, runs) if point.value.n >= LEAST_RUNS else (None, None)
    found = replace(found, metric=metric, limit=limit, value=point.value, is_censored=point.is_lower_limit)
    found = replace(found, lower=lower, upper=upper)
    lacking = len(runs) - point.value.n
    if group.is_from_outside and not metric.shows_outside and lacking:
        return replace(found, reason="The figure cannot be seen from outside a device.")
    if lacking and metric.missing == Missing.FAILED:
        reason = f"In {lacking} of {len(runs)} runs, too little arrived for there to be such a figure."
        if _outlasts_the_runs(requirement, metric, limit, group):
            return replace(
                found, reason=f"{reason} The runs are too short to tell, so use a longer --duration."
            )
        return replace(found, verdict=NOT_MET, reason=reason)
    if lacking:
        return replace(found, reason=f"{lacking} of {len(runs)} runs have no such figure.")
    if found.lower is None or found.upper is None:
        return replace(found, reason=f"A verdict needs {LEAST_RUNS} runs or more. Use --repeat 5.")
    is_above = found.lower > limit or (found.lower == limit and requirement.at_least is not None)
    # A figure that is only a lower limit may be above any limit.
    is_below = not point.is_lower_limit and (
        found.upper < limit or (found.upper == limit and requirement.at_most is not None)
    )
    is_inside, is_outside = (is_above, is_below) if requirement.at_least else (is_below, is_above)
    if is_outside:
        return replace(found, verdict=NOT_MET)
    doubts = {
        f"{len(group.unfinished)} of {len(group.runs)} runs did not complete.": group.unfinished,
        "The figure is only a lower limit, as it was still growing when a run ended.": point.is_lower_limit
        and not is_inside,
        "The figure has not settled. Use a longer --duration, or less load.": not point.is_settled,
        "The requirement lies between the confidence limits. More or longer runs would narrow them.": not is_inside,
    }
    reason = next((doubt for doubt, holds in doubts.items() if holds), "")
    return replace(found, verdict=UNDECIDED if reason else MET, reason=reason)


def findings(groups: Sequence[Group]) -> list[Finding]:
    return [_judged(requirement, group) for group in groups for requirement in group.case.requirements]


def with_verdict(found: Sequence[Finding], verdict: str) -> list[str]:
    """Give a sentence for each requirement that has this verdict."""
    return [str(each) for each in found if each.verdict == verdict]


def tally(found: Sequence[Finding]) -> str:
    counts = {
        verdict: sum(each.verdict == verdict for each in found) for verdict in (MET, NOT_MET, UNDECIDED)
    }
    return f"Requirements: {', '.join(f'{count:,} {verdict}' for verdict, count in counts.items() if count)}."


def _stretches(verdicts: Mapping[float, str]) -> str:
    """Say which values of a setting have each verdict, as in `met up to 20; not met from 30 to 50`."""
    places = sorted(verdicts)
    parts: list[str] = []
    for verdict, together in groupby(places, verdicts.__getitem__):
        own = list(together)
        first, last = written(own[0]), written(own[-1])
        if verdict == MET and not parts and len(own) < len(places):
            parts.append(f"{verdict} up to {last}")
        else:
            parts.append(f"{verdict} at {first}" if len(own) == 1 else f"{verdict} from {first} to {last}")
    return "; ".join(parts)


def reach(groups: Sequence[Group], found: Sequence[Finding]) -> list[str]:
    """Say for each requirement at which values of the first swept number it is met."""
    key = first_axis(groups)
    if not all(type(group.case.swept.get(key)) in (int, float) for group in groups):
        return []
    by_case = {label: list(own) for label, own in groupby(found, lambda each: each.case)}
    sentences = []
    for name, line in lines_of({"": groups}, key).items():
        verdicts: dict[Requirement, dict[float, str]] = {}
        titles = {}
        for value, group in line.items():
            for each in by_case.get(group.case.label, ()):
                verdicts.setdefault(each.requirement, {})[value] = each.verdict
                titles[each.requirement] = each.title
        sentences += [
            f"{name}{': ' * bool(name)}{titles[requirement]}, by {key}: {_stretches(own)}."
            for requirement, own in verdicts.items()
        ]
    return sentences
