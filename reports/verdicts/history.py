"""The nights of a nightly history."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from reports.metrics.warmup import TOO_SHORT
from reports.statistics import Interval
from reports.stored import FORMAT
from reports.summary.campaign import Campaign
from reports.summary.conditions import against_baseline, causes, what_differs
from reports.summary.declaration import Needs
from reports.summary.group import headlines_of
from reports.summary.headlines import HEADLINES, PARTIAL, WHOLE_RUN
from reports.verdicts.pairs import matched

_Name = Annotated[str, Field(pattern=r"^\w[\w-]*$")]
RED = "red"
GREEN = "green"
UNDECIDED = "undecided"
ACCEPTED = "accepted"
# Of a night from before the gate could say that a loss is ruled out.
NO_LOSS_SHOWN = "no loss shown"
UNFINISHED = "unfinished"
SHOWN_NIGHTS = 400
# Far beyond those that a campaign counts up to.
_FIRST_FRESH_SEED = 1_000_001
TRENDED = tuple(m for m in HEADLINES if (m.is_gated or m.leads) and m.needs != Needs.PACKET_SIZES)


def figures_of(result: Campaign) -> dict[str, dict[str, Interval]]:
    kept = (*WHOLE_RUN, *TRENDED, *PARTIAL)
    return {
        group.case.label: {
            m.key: m.stored(group.complete) for m in headlines_of(group, among=kept) if m in kept
        }
        for group in result.groups
    }


def unsettled_in(result: Campaign) -> list[str]:
    return [group.case.label for group in result.groups if group.warmup.rule == TOO_SHORT]


def lower_limits_in(result: Campaign) -> dict[str, list[str]]:
    return {
        group.case.label: keys
        for group in result.groups
        if (
            keys := [metric.key for metric in (*TRENDED, *WHOLE_RUN) if metric.is_lower_limit(group.complete)]
        )
    }


def causes_between(old: Campaign, new: Campaign) -> list[str]:
    return causes(what_differs(matched(old, new), old.record, new.record), old.record, new.record)


class Night(BaseModel):
    name: _Name
    # The git commit if it is known, and else the code's hash.
    code: str
    reasons: list[str]
    accepted: bool
    # By case, and then by metric.
    figures: dict[str, dict[str, Interval]]
    verdict: Literal["passed", "regressed", "undecided"] | None = None
    # What a reader must know of its protocols.
    notes: list[str] = []
    # What an undecided night could hide.
    doubts: list[str] = []
    # Of the first of a stretch of bad nights: what differs from the night that `changed_since` names.
    changed: list[str] = []
    changed_since: _Name | None = None
    # A night is recorded as it starts, so that one which is killed leaves a trace.
    finished: bool = True
    # The cases that were too short for a steady state, whose steady figures are therefore of the whole run.
    unsettled: list[str] | None = None
    # The seeds that it was the first to try.
    fresh_seeds: list[int] = []
    # By case, the keys of the figures that are only lower limits.
    lower_limits: dict[str, list[str]] | None = None
    # What differs from the baseline that it was judged against, where that is known.
    differs: list[str] | None = None
    # The requirements that are not met. They are among the reasons too, and keep even a new baseline red.
    unmet: list[str] = []

    @property
    def is_bad(self) -> bool:
        return bool(self.unmet if self.accepted else self.reasons)

    @property
    def state(self) -> str:
        if not self.finished:
            return UNFINISHED
        if self.accepted or self.is_bad:
            return RED if self.is_bad else ACCEPTED
        return {"passed": GREEN, "undecided": UNDECIDED}.get(self.verdict or "", NO_LOSS_SHOWN)

    @property
    def runs(self) -> int:
        """The number of its runs, without those of its fresh seeds."""
        return sum(max((value.n for value in case.values()), default=0) for case in self.figures.values())

    def what_changed(self) -> str:
        if self.changed_since is None:
            return ""
        if not self.changed:
            return f"No setting, default, scenario or code that shapes a run had changed since {self.changed_since}."
        return f"Changed since {self.changed_since}: {'; '.join(self.changed)}."


class History(BaseModel):
    format: int = FORMAT
    nights: list[Night] = []

    @property
    def baseline(self) -> Night | None:
        return next((night for night in reversed(self.nights) if night.accepted), None)

    def untried_seeds(self, count: int) -> range:
        first = max(
            (seed + 1 for night in self.nights for seed in night.fresh_seeds), default=_FIRST_FRESH_SEED
        )
        return range(first, first + count)

    def first_bad_nights(self) -> list[Night]:
        """Give the first night of each stretch of bad nights. An undecided or unfinished night does not end one."""
        decided = [night for night in self.nights if night.state not in (UNDECIDED, UNFINISHED)]
        return [
            night for at, night in enumerate(decided) if night.is_bad and not (at and decided[at - 1].is_bad)
        ]

    def good_nights_before(self, night: Night) -> list[Night]:
        """Give the last night that was not in doubt, and the baseline of the time."""
        earlier = self.nights[: self.nights.index(night)]
        good = [each for each in earlier if each.state not in (RED, UNDECIDED, UNFINISHED)]
        return good[-1:] + [each for each in good if each.accepted][-1:]

    def findings(self) -> list[str]:
        last = self.nights[-1]
        baseline = self.baseline
        but = ", but red, as a requirement is not met" * last.is_bad
        state = f"{last.name} is {f'the new baseline{but}' if last.accepted else last.state}."
        if last.is_bad:
            state += f" The first bad night was {self.first_bad_nights()[-1].name}."
        differs = [] if last.differs is None or last.accepted else [against_baseline(last.differs)]
        return [*differs, state, *last.notes] + (
            [f"The baseline is {baseline.name}, at {baseline.code}."]
            if baseline and baseline is not last
            else []
        )
