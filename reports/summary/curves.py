"""One figure against one setting or against another figure, over the cases of one or more campaigns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from types import NoneType
from typing import Any

from reports.statistics import Interval
from reports.summary.declaration import Headline
from reports.summary.group import Group
from reports.summary.headlines import DELIVERY_RATIO
from topologies.errors import BadInput, shown, suggestion
from topologies.model.values import written

TOPOLOGY = "topology"
# How the keys of the figures end that say only how much was carried.
_RATES = ("throughput_pps", "goodput_kbps", "bound_share", "slowest_flow_pps")
# The cases of each result folder, by its name.
Folders = Mapping[str, Sequence[Group]]


class Shape(Enum):
    # A point for each case.
    CASES = auto()
    # The same, with a figure on both axes.
    TRADE_OFF = auto()
    # A line of many points for each case.
    TIME = auto()
    DISTRIBUTION = auto()


@dataclass(frozen=True)
class Point:
    value: Interval
    is_settled: bool = True
    # The runs that delivered too little to have the figure.
    failed: int = 0
    is_lower_limit: bool = False
    # In a trade-off, the figure that gives its place across.
    across: "Point | None" = None

    @property
    def is_marked(self) -> bool:
        """Whether it must be drawn so that a reader does not take it as it stands."""
        is_unsure = bool(self.failed) or self.is_lower_limit or not self.is_settled
        return self.value.mean is not None and (is_unsure or bool(self.across and self.across.is_marked))


@dataclass(frozen=True)
class Curves:
    """`lines` has each one's points, by a number or by a word."""

    x_label: str
    y_label: str
    lines: dict[str, dict[Any, Point]]
    shape: Shape = Shape.CASES
    # In a trade-off, the setting whose values the points are keyed by.
    along: str = ""

    @property
    def places(self) -> list[Any]:
        found = list({x: None for line in self.lines.values() for x in line})
        return sorted(found) if self.is_numeric else found

    @property
    def is_numeric(self) -> bool:
        return all(type(x) in (int, float) for line in self.lines.values() for x in line)


def first_axis(
    groups: Sequence[Group], but: str | None = None, kinds: tuple[type, ...] = (int, float)
) -> str:
    """Give the first swept setting whose values are numbers, or else the first."""
    swept = [key for key in groups[0].case.swept if key != but]
    numeric = [key for key in swept if all(type(group.case.swept.get(key)) in kinds for group in groups)]
    return [*numeric, *swept, TOPOLOGY][0]


def facts_of(group: Group) -> dict[str, Any]:
    case = group.case
    return {TOPOLOGY: case.topology, "channel": case.channel, "profile": case.profile, **case.settings}


def lines_of(folders: Folders, x: str | None, by: str | None = None) -> dict[str, dict[Any, Group]]:
    """Put the cases on named lines, each at its value of `x`. Two share a line only if they differ in nothing else."""
    cases = [(name, group, facts_of(group)) for name, groups in folders.items() for group in groups]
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
    places = [facts.get(x or "") for _, _, facts in cases]
    if not all(type(place) in (int, float) for place in places):
        places = list(map(written, places))

    def placed(with_folder: bool) -> dict[str, dict[Any, Group]]:
        lines: dict[str, dict[Any, Group]] = {}
        for (name, group, facts), place in zip(cases, places, strict=True):
            words = [
                written(facts.get(key))
                if key in (by, TOPOLOGY) or isinstance(facts.get(key), str)
                else f"{key}={written(facts.get(key))}"
                for key in named
            ]
            lines.setdefault(", ".join([name] * with_folder + words), {})[place] = group
        return lines

    # Two scenarios may have one name, and two folders one setting.
    networks = {(facts[TOPOLOGY], str(sorted(group.case.inputs.items()))) for _, group, facts in cases}
    is_unlike = bool(varying - set(named)) or len(networks) > len({name for name, _ in networks})
    lines = placed(len(folders) > 1 and is_unlike)
    return lines if sum(map(len, lines.values())) == len(cases) else placed(True)


def _is_settled(group: Group, metric: Headline) -> bool:
    if metric.key.endswith(_RATES) and metric.is_steady:
        return group.has_settled_rates
    return not (metric.is_steady or metric.key == DELIVERY_RATIO.key) or group.settled is not False


def point_of(group: Group, metric: Headline) -> Point:
    runs = group.complete
    return Point(
        metric.shown(runs), _is_settled(group, metric), metric.left_out(runs), metric.is_lower_limit(runs)
    )


def _label(folders: Folders, x: str) -> str:
    unit = next(
        (unit for groups in folders.values() for group in groups if (unit := group.case.units.get(x))), ""
    )
    return "" if x == TOPOLOGY else f"{x} ({unit})" if unit else x


def curves(folders: Folders, x: str, metric: Headline, by: str | None = None) -> Curves:
    """Give a figure against a setting."""
    lines = {
        name: {place: point_of(group, metric) for place, group in line.items()}
        for name, line in lines_of(folders, x, by).items()
    }
    return Curves(_label(folders, x), metric.heading, lines)


def trade_off(folders: Folders, across: Headline, metric: Headline, by: str | None = None) -> Curves:
    """Give one figure against another. A line joins the values of a swept number, and other cases stand alone.

    A value of `none`, which is no limit, comes after all numbers.
    """
    every = [group for groups in folders.values() for group in groups]
    along = first_axis(every, by, (int, float, NoneType))
    is_joined = all(isinstance(facts_of(group).get(along, ""), int | float | None) for group in every)

    def place_of(group: Group) -> float:
        return math.inf if (value := facts_of(group).get(along)) is None or not is_joined else value

    lines = {
        name: {
            place_of(group): replace(point_of(group, metric), across=point_of(group, across))
            for group in line.values()
        }
        for name, line in lines_of(folders, along if is_joined else None, by).items()
    }
    return Curves(
        across.heading, metric.heading, lines, Shape.TRADE_OFF, _label(folders, along) if is_joined else ""
    )


def renamed(found: Curves, changes: Sequence[str]) -> Curves:
    """Each change is OLD=NEW, for a line or a bar. OLD may itself have an equals sign."""
    known = [*found.lines, *([] if found.is_numeric or found.shape != Shape.CASES else found.places)]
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
    return replace(found, lines=lines)
