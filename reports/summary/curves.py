"""One figure against one setting, over the cases of one or more campaigns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reports.statistics import Interval
from reports.summary.group import Group
from reports.summary.headline import Headline, Runs
from reports.summary.headlines import FIGURES, HEADLINES
from topologies.errors import BadInput, shown, suggestion
from topologies.model.values import written

TOPOLOGY = "topology"
_METRICS = {
    name: metric for metric in HEADLINES for name in (metric.title.lower().replace(" ", "_"), *metric.aliases)
}
_METRICS |= {metric.key: metric for metric in FIGURES}


@dataclass(frozen=True)
class Point:
    value: Interval
    is_settled: bool = True
    # The runs that delivered too little to have the figure.
    failed: int = 0
    is_lower_limit: bool = False

    @property
    def is_marked(self) -> bool:
        """Whether it must be drawn so that a reader does not take it as it stands."""
        return self.value.mean is not None and (
            bool(self.failed) or self.is_lower_limit or not self.is_settled
        )


@dataclass(frozen=True)
class Curves:
    """`lines` has each one's points, by a number or by a word."""

    x_label: str
    y_label: str
    lines: dict[str, dict[Any, Point]]

    @property
    def places(self) -> list[Any]:
        found = list({x: None for line in self.lines.values() for x in line})
        return sorted(found) if self.is_numeric else found

    @property
    def is_numeric(self) -> bool:
        return all(type(x) in (int, float) for line in self.lines.values() for x in line)


def metric_named(name: str) -> Headline:
    if (key := name.strip().lower().replace(" ", "_")) not in _METRICS:
        words = ", ".join(word for word, metric in _METRICS.items() if word != metric.key)
        raise BadInput(
            f"--y {shown(name)}: there is no such figure. Use one of: {words}; or a headline's column of runs.csv."
        )
    return _METRICS[key]


def first_axis(groups: Sequence[Group]) -> str:
    """The first swept setting whose values are numbers, or else the first."""
    swept = list(groups[0].case.swept)
    numeric = [
        key for key in swept if all(type(group.case.swept.get(key)) in (int, float) for group in groups)
    ]
    return [*numeric, *swept, TOPOLOGY][0]


def _facts(group: Group) -> dict[str, Any]:
    case = group.case
    return {TOPOLOGY: case.topology, "channel": case.channel, "profile": case.profile, **case.settings}


def curves(
    folders: Mapping[str, Sequence[Group]],
    x: str,
    metric: Headline,
    by: str | None = None,
    runs: Mapping[int, Runs] | None = None,
) -> Curves:
    """Cases share a line only if they differ in nothing but `x`. `runs` replaces the runs of a case, by its `id`."""
    cases = [(name, group, _facts(group)) for name, groups in folders.items() for group in groups]
    for option, key in (("--x", x), ("--by", by)):
        for name, _, facts in cases if key else ():
            if key not in facts:
                raise BadInput(
                    f"{option} {shown(key)}: {name} has no such setting. {suggestion(str(key), facts)}"
                )
    keys = {key for _, _, facts in cases for key in facts} - {x}
    varying = {key for key in keys if len({written(facts.get(key)) for _, _, facts in cases}) > 1}
    swept = {key: None for _, group, _ in cases for key in group.case.swept}
    named = [
        key
        for key in dict.fromkeys([by, TOPOLOGY, *swept])
        if key is not None and (key == by or key in varying)
    ]

    def lines_of(with_folder: bool) -> dict[str, dict[Any, Point]]:
        lines: dict[str, dict[Any, Point]] = {}
        is_numeric = all(type(facts[x]) in (int, float) for _, _, facts in cases)
        for name, group, facts in cases:
            words = [
                written(facts.get(key))
                if key in (by, TOPOLOGY) or isinstance(facts.get(key), str)
                else f"{key}={written(facts.get(key))}"
                for key in named
            ]
            own = (runs or {}).get(id(group), group.complete)
            point = Point(
                metric.shown(own),
                not metric.is_steady or group.settled is not False,
                metric.failed_in(own),
                metric.is_lower_limit(own),
            )
            lines.setdefault(", ".join([name] * with_folder + words), {})[
                facts[x] if is_numeric else written(facts[x])
            ] = point
        return lines

    # Two scenarios may have one name, and two folders one setting.
    networks = {(facts[TOPOLOGY], str(sorted(group.case.inputs.items()))) for _, group, facts in cases}
    is_unlike = bool(varying - set(named)) or len(networks) > len({name for name, _ in networks})
    lines = lines_of(len(folders) > 1 and is_unlike)
    if sum(map(len, lines.values())) < len(cases):
        lines = lines_of(True)
    unit = next((group.case.units[x] for _, group, _ in cases if group.case.units.get(x)), "")
    return Curves("" if x == TOPOLOGY else f"{x} ({unit})" if unit else x, metric.heading, lines)


def renamed(found: Curves, changes: Sequence[str]) -> Curves:
    """Each change is OLD=NEW, for a line or a bar. OLD may itself have an equals sign."""
    known = [*found.lines, *([] if found.is_numeric else found.places)]
    names = {}
    for change in changes:
        old = max((name for name in known if change.startswith(f"{name}=")), key=len, default=None)
        if old is None:
            raise BadInput(
                f"--label {shown(change)}: write OLD=NEW, where OLD is one of: {'; '.join(known)}."
            )
        names[old] = change[len(old) + 1 :]
    lines = {
        names.get(name, name): {names.get(x, x): point for x, point in line.items()}
        for name, line in found.lines.items()
    }
    if sum(map(len, lines.values())) < sum(map(len, found.lines.values())):
        raise BadInput("--label: two would have one name. Give each its own.")
    return Curves(found.x_label, found.y_label, lines)
