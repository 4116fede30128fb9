"""Result folders side by side, each against the first, or the values of one swept setting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from reports.summary.campaign import Campaign
from reports.summary.conditions import Condition, some, what_differs
from reports.summary.curves import TOPOLOGY, Curves, curves, first_axis
from reports.summary.declaration import Flatterer, Headline
from reports.summary.group import Group, headlines_of
from reports.summary.headlines import COMPLETION, DELAY, PARTIAL, RATES, WHOLE_RUN
from reports.verdicts.difference import (
    IDENTICAL,
    IMPROVED,
    INCOMPARABLE,
    LACKING,
    REGRESSED,
    TOO_FEW,
    Difference,
)
from reports.verdicts.gate import faults_of
from reports.verdicts.judging import judge
from reports.verdicts.pairs import Pair, apart_from, differences, judged_in, matched, notes_of, worth_showing
from topologies.errors import BadInput, shown, suggestion
from topologies.model.values import written

_MOST_CASES = 200
_MOST_SIZES = 4
# What a run does that has the figure.
_HAS_IT = {COMPLETION: "completes", DELAY: "delivers something"}


@dataclass(frozen=True)
class Side:
    """`rows` has the figures that are no headlines too, which only the export gives."""

    name: str
    pairs: list[Pair]
    rows: list[Difference]
    conditions: list[Condition]

    @property
    def differences(self) -> list[Difference]:
        rows = [row for row in worth_showing(self.rows) if row.metric not in (*PARTIAL, *WHOLE_RUN)]
        order = {subject: at for at, subject in enumerate(dict.fromkeys(row.subject for row in rows))}
        return sorted(rows, key=lambda row: (order[row.subject], row.metric not in RATES))

    def sizes(self) -> list[str]:
        """Say by how much the first few figures that are shown to have changed did so."""
        changed = [row for row in self.differences if row.verdict in (REGRESSED, IMPROVED)]
        wholes = [row for row in changed if not row.flow] or changed
        first = sorted(wholes, key=lambda row: -row.cases)[:_MOST_SIZES]
        return [f"{row.sentence.removesuffix('.')}." for row in first]


class Comparison:
    def __init__(self, campaigns: Sequence[Campaign], names: Sequence[str], by: str | None = None) -> None:
        """`by` is the swept setting that the campaigns are the values of, if they are."""
        first = campaigns[0]
        self.reference = names[0]
        self._by = by
        matches = [_matched(first, other) for other in campaigns[1:]]
        groups = [group for match in matches for pair in match for group in pair]
        self.charted = headlines_of(*(group for group in groups if group.measured))
        self.sides = []
        for match, other, name in zip(matches, campaigns[1:], names[1:], strict=True):
            pairs = [Pair(before, after) for before, after in match]
            tested = sorted(judged_in(pairs), key=lambda metric: metric not in WHOLE_RUN)
            conditions = what_differs(match, first.record, other.record)
            rows = differences(pairs, tested) + [row for pair in pairs for row in pair.of_primary_users()]
            self.sides.append(Side(name, pairs, judge(rows), conditions))

        used = set(map(id, groups))
        self.warnings = []
        for campaign, name in zip(campaigns, names, strict=True):
            self.warnings += faults_of(campaign, f"{name}: ")
            self.warnings += [
                f"{name}: {g.case.label} has no counterpart" for g in campaign.groups if id(g) not in used
            ]
        self.warnings += notes_of([pair for side in self.sides for pair in side.pairs])

    def findings(self) -> list[str]:
        return [
            f"{side.name} against {self.reference}: {_verdict(side, self.reference)}" for side in self.sides
        ]

    def curves(self, metric: Headline) -> Curves:
        """Give the curves of the cases that were compared."""
        sides: dict[str, dict[int, Group]] = {self.reference: {}}
        for side in self.sides:
            for pair in side.pairs[:_MOST_CASES]:
                sides[self.reference][id(pair.before)] = pair.before
                sides.setdefault(side.name, {})[id(pair.after)] = pair.after
        folders = {name: list(groups.values()) for name, groups in sides.items()}
        every = [group for groups in folders.values() for group in groups]
        if self._by is None:
            x = first_axis(every)
            return curves(folders, x if all(x in g.case.settings for g in every) else TOPOLOGY, metric)
        x = (
            self._by
            if type(every[0].case.settings.get(self._by)) in (int, float) or not every[0].case.swept
            else first_axis(every)
        )
        return curves({"": every}, x, metric, None if x == self._by else self._by)

    def as_data(self) -> dict[str, Any]:
        sides = [
            {"name": side.name, "finding": _verdict(side, self.reference)}
            | {"differs": [condition._asdict() for condition in side.conditions]}
            | {"changes": [row.as_data() for row in side.rows]}
            for side in self.sides
        ]
        return {"reference": self.reference, "comparisons": sides, "warnings": self.warnings}


def by_setting(campaign: Campaign, key: str) -> Comparison:
    """Compare each value of a swept setting with the first, with the other swept settings held equal."""
    swept = campaign.groups[0].case.swept
    key = key.strip().lower()
    if key not in swept:
        cure = suggestion(key, swept) if swept else "Run it with --sweep, or name two folders."
        raise BadInput(f"--by {shown(key)}: {campaign.folder} does not sweep that setting. {cure}")
    parts: dict[str, list[Group]] = {}
    for group in campaign.groups:
        value = f"{key}={written(group.case.swept[key])}"
        parts.setdefault(value, []).append(apart_from(key, group))
    if len(parts) < 2:
        raise BadInput(
            f"--by {key}: {campaign.folder} has only one value of it. Sweep another into the same --out."
        )
    return Comparison([replace(campaign, groups=groups) for groups in parts.values()], list(parts), key)


def _matched(reference: Campaign, other: Campaign) -> list[tuple[Group, Group]]:
    if found := matched(reference, other):
        return found
    if len(reference.groups) == len(other.groups) == 1:
        return [(reference.groups[0], other.groups[0])]
    raise BadInput(
        f"{other.folder}: no topology and swept values in common with {reference.folder}. Run the same ones."
    )


def _where(rows: Sequence[Difference], cases: int) -> str:
    """Say which cases and flows a metric's verdict holds for."""
    whole = {row.case for row in rows if row.cases == 1 and not row.flow}
    if len(whole) == cases:
        return ""
    parts = ["on average"] if any(row.cases > 1 for row in rows) else []
    parts += [f"{len(whole)} of {cases} cases"] if whole else []
    flows = [
        row.subject if cases > 1 else f"flow {row.flow}" for row in rows if row.flow and row.case not in whole
    ]
    return f" ({'; '.join(parts + ([some(flows)] if flows else []))})"


def _verdict(side: Side, reference: str) -> str:
    rows = side.differences
    cases = len(side.pairs)
    if rows and all(row.verdict == IDENTICAL for row in rows):
        return "identical."
    parts = []
    for flatterer, direction in [(None, -1), (None, 1), *product(Flatterer, (1, -1))]:
        by_title: dict[str, list[Difference]] = {}
        for row in rows:
            if row.verdict != INCOMPARABLE and (row.flatterer, row.direction) == (flatterer, direction):
                by_title.setdefault(row.metric.title.lower(), []).append(row)
        titles = ", ".join(title + _where(own, cases) for title, own in by_title.items())
        word, better = ("better", side.name) if direction > 0 else ("worse", reference)
        if titles and flatterer:
            parts.append(f"no verdict on {titles}, where {better} looks better but {flatterer.value}")
        elif titles:
            parts.append(f"{word} in {titles}")
    if starved := [row.subject for row in rows if row.is_starved]:
        parts.append(f"nothing arrives in {some(starved)}")
    if rows and not parts and not any(row.verdict in (TOO_FEW, LACKING) for row in rows):
        parts.append("no change shown")
    if lacking := [
        f"{f'{row.case} ' if cases > 1 else ''}{_HAS_IT[row.metric]} in {row.runs_in_words} runs"
        for row in rows
        if row.metric in _HAS_IT and row.lacks_runs and row.cases == 1 and not row.flow
    ]:
        parts.append(some(lacking))
    if not rows or any(row.verdict == TOO_FEW and not row.lacks_runs for row in rows):
        parts.append("too few runs to tell in some; use --repeat 5")
    return "; ".join(parts or ["no change shown"]) + "."
