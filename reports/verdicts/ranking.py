"""The values of a swept choice, such as the MAC, in the order of their throughput."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from reports.statistics import Interval, interval
from reports.summary.group import Group
from reports.summary.headlines import THROUGHPUT, Headline
from reports.verdicts.difference import REGRESSED
from reports.verdicts.judging import judge
from reports.verdicts.pairs import Pair, Runs, common_start
from topologies.model.values import written

_LEVEL = 0.025


class Ranked(NamedTuple):
    """One that is not shown to be behind the first of the rank before it shares that `rank`."""

    rank: int
    value: str
    runs: Runs

    def figure(self, headline: Headline) -> Interval:
        return interval(map(headline.of, self.runs)).scaled(headline.factor)


class Ranking(NamedTuple):
    case: str
    key: str
    from_s: float | None
    order: list[Ranked]

    @property
    def is_tested(self) -> bool:
        return all(len(ranked.runs) > 1 for ranked in self.order)

    def __str__(self) -> str:
        if not self.is_tested:
            values = ", ".join(ranked.value for ranked in self.order)
            return f"{self.case}, by throughput: {values}. Use --repeat 5 to test that order."
        steps = [f" {'≈' if a.rank == b.rank else '>'} {b.value}" for a, b in pairwise(self.order)]
        return f"{self.case}, by throughput: {self.order[0].value}{''.join(steps)}"


def rankings(groups: Sequence[Group]) -> list[Ranking]:
    """For the first swept setting whose values are words, with the other swept settings held equal."""
    swept = groups[0].case.swept
    key = next((key for key in swept if all(isinstance(g.case.swept[key], str) for g in groups)), None)
    rivals: dict[str, list[Group]] = {}
    for group in (group for group in groups if key and group.measured):
        others = [f"{name}={written(value)}" for name, value in group.case.swept.items() if name != key]
        rivals.setdefault(", ".join([group.case.topology, *others]), []).append(group)
    return [_ranking(case, key, some) for case, some in rivals.items() if key and len(some) > 1]


def _ranking(case: str, key: str, groups: list[Group]) -> Ranking:
    from_s = common_start(groups)

    def runs(group: Group) -> Runs:
        return group.from_time(group.warmup.from_s if from_s is None else from_s)

    groups = sorted(groups, key=lambda group: -(interval(map(THROUGHPUT.of, runs(group))).mean or 0))
    order, leader = [Ranked(1, groups[0].case.swept[key], runs(groups[0]))], groups[0]
    for group in groups[1:]:
        gap = Pair(leader, group, from_s).differences([THROUGHPUT])[0]
        judge([[gap]], _LEVEL / (len(groups) - 1), tolerance_percent=0)
        leader, rank = (group, len(order) + 1) if gap.verdict == REGRESSED else (leader, order[-1].rank)
        order.append(Ranked(rank, group.case.swept[key], runs(group)))
    return Ranking(case, key, from_s, order)
