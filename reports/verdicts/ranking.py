"""The values of a swept choice, such as the MAC, in the order of their throughput."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from reports.statistics import Interval
from reports.summary.entries import Runs
from reports.summary.group import Group
from reports.summary.headlines import COMPLETED, THROUGHPUT
from reports.verdicts.difference import REGRESSED
from reports.verdicts.estimate import LEAST_RUNS
from reports.verdicts.judging import judge
from reports.verdicts.pairs import Pair, apart_from


class Ranked(NamedTuple):
    """`gap` is in percent of the highest mean. `behind` has the values that a test shows to carry more."""

    value: str
    runs: Runs
    gap: Interval | None
    behind: list[str]


class Ranking(NamedTuple):
    case: str
    key: str
    order: list[Ranked]

    @property
    def is_tested(self) -> bool:
        return all(len(ranked.runs) >= LEAST_RUNS for ranked in self.order)

    def evidence(self) -> str:
        if not self.is_tested:
            return "No order is tested with so few runs. Use --repeat 5."
        shown = [
            f"{first.value} > {', '.join(others)}"
            for first in self.order
            if (others := [other.value for other in self.order if first.value in other.behind])
        ]
        return f"Tests show only: {'; '.join(shown)}." if shown else "Tests show no order."

    def __str__(self) -> str:
        means = [
            one.value if one.gap is None or one.gap.mean is None else f"{one.value} ({one.gap}%)"
            for one in self.order
        ]
        return f"{self.case}, by throughput: {', '.join(means)}. {self.evidence()}"


def rankings(groups: Sequence[Group]) -> list[Ranking]:
    """Rank the values of the first swept setting that are words, with the other swept settings held equal."""
    swept = groups[0].case.swept
    key = next((key for key in swept if all(isinstance(g.case.swept[key], str) for g in groups)), None)
    if key is None:
        return []
    by_case: dict[str, list[Group]] = {}
    for group in (group for group in groups if group.measured):
        by_case.setdefault(apart_from(key, group).case.label, []).append(group)
    return [_ranking(case, key, some) for case, some in by_case.items() if len(some) > 1]


def _ranking(case: str, key: str, groups: list[Group]) -> Ranking:
    """Each two values get the verdict that a comparison of them alone would give."""
    by_value = {group.case.swept[key]: group for group in groups}
    values = sorted(by_value, key=lambda value: -(by_value[value].headline(THROUGHPUT).mean or 0))
    gaps = {
        (high, low): judge(Pair(by_value[high], by_value[low]).differences([THROUGHPUT, COMPLETED]))[0]
        for high, low in combinations(values, 2)
    }
    order = [
        Ranked(
            value,
            by_value[value].complete,
            gaps[values[0], value].percent if at else None,
            [high for high in values[:at] if gaps[high, value].verdict == REGRESSED],
        )
        for at, value in enumerate(values)
    ]
    return Ranking(case, key, order)
