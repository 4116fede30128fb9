"""Result folders side by side, each against the first."""

from collections.abc import Sequence
from dataclasses import dataclass

from reports.campaign import BOUND_SHARE, Campaign, Group, Headline
from reports.difference import (
    IDENTICAL,
    IMPROVED,
    METRICS,
    REGRESSED,
    TOO_FEW,
    Difference,
    differences,
    judge,
    matched,
    what_differs,
)
from reports.gate import faults_of
from reports.html.article import Article, Section
from reports.html.differences import change_chart, change_table, conditions_table
from reports.html.figure import Chart, axis, bars, categories, figure, label
from reports.statistics import Interval
from topologies.errors import BadInput

_MOST_CASES = 40


@dataclass(frozen=True)
class Side:
    name: str
    pairs: list[tuple[Group, Group]]
    differences: list[Difference]


class Comparison:
    def __init__(self, campaigns: Sequence[Campaign], names: Sequence[str]) -> None:
        self.reference, self.sides = (
            names[0],
            [_side(campaigns[0], *other) for other in zip(campaigns[1:], names[1:], strict=True)],
        )
        self.warnings = [
            fault
            for campaign, name in zip(campaigns, names, strict=True)
            for fault in faults_of(campaign, f"{name}: ")
        ]
        used = {id(group) for side in self.sides for pair in side.pairs for group in pair}
        for campaign, name in zip(campaigns, names, strict=True):
            self.warnings += [
                f"{name}: {g.case.label} has no counterpart" for g in campaign.groups if id(g) not in used
            ]
        judge([difference for side in self.sides for difference in side.differences], tolerance_percent=0)

    def findings(self) -> list[str]:
        return [f"{side.name} against {self.reference}: {_verdict(side.differences)}" for side in self.sides]

    def values(self, metric: Headline) -> tuple[list[str], dict[str, list[Interval]]]:
        """The cases, and each folder's value of one metric in each."""
        nothing = Interval(None, None, 0)
        cases = list({before.case.label: before for side in self.sides for before, _ in side.pairs}.values())[
            :_MOST_CASES
        ]
        values = {self.reference: [group.headline(metric) for group in cases]}
        for side in self.sides:
            theirs = {before.case.label: after.headline(metric) for before, after in side.pairs}
            values[side.name] = [theirs.get(group.case.label, nothing) for group in cases]
        return [group.case.label for group in cases], values

    def charts(self) -> list[Chart]:
        charts = []
        for metric in (METRICS[0], BOUND_SHARE, *METRICS[1:]):
            cases, values = self.values(metric)
            traces = [bars(label(name), list(map(label, cases)), column) for name, column in values.items()]
            charts.append(
                Chart(
                    metric.title,
                    "",
                    figure(traces, categories("Case (name)"), axis(f"{metric.title} ({metric.unit})")),
                )
            )
        return charts

    def page(self, command: str) -> str:
        sections = [
            Section(
                f"What differs in {side.name}",
                tables=[conditions_table(what_differs(side.pairs), self.reference, side.name)],
            )
            for side in self.sides
        ]
        method = "Intervals are 95%. A verdict is a t-test, paired where the seeds match, corrected for the number of tests."
        for side in self.sides:
            charts = (
                [change_chart(side.differences)]
                if any(d.percent.mean is not None for d in side.differences)
                else []
            )
            sections.append(
                Section(
                    f"{side.name} against {self.reference}",
                    [method],
                    charts,
                    [change_table(side.differences)],
                )
            )
        sections.append(Section("Side by side", charts=self.charts(), columns="thirds"))
        return Article("Comparison", self.findings(), sections, command, self.warnings).render()


def _side(reference: Campaign, other: Campaign, name: str) -> Side:
    pairs = matched(reference, other)
    if not pairs and len(reference.groups) == len(other.groups) == 1:
        pairs = [(reference.groups[0], other.groups[0])]
    if not pairs:
        raise BadInput(
            f"{other.folder}: no topology and swept values in common with {reference.folder}. Run the same ones."
        )
    return Side(name, pairs, [difference for pair in pairs for difference in differences(*pair)])


def _verdict(found: Sequence[Difference]) -> str:
    if all(difference.verdict == IDENTICAL for difference in found):
        return "identical."
    cases, parts = len({difference.case for difference in found}), []
    for verdict, word in ((IMPROVED, "better"), (REGRESSED, "worse")):
        counts = {
            m.title.lower(): sum(d.verdict == verdict and d.metric == m for d in found) for m in METRICS
        }
        named = [name if n == cases else f"{name} ({n} of {cases} cases)" for name, n in counts.items() if n]
        parts += [f"{word} in {', '.join(named)}"] if named else []
    unsure = any(difference.verdict == TOO_FEW for difference in found)
    return (
        "; ".join(
            parts + (["too few runs to tell in some; use --repeat 5"] if unsure else [])
            or ["no change shown"]
        )
        + "."
    )
