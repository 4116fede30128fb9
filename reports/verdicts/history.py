"""The nights of a nightly history."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from reports.statistics import Interval, interval
from reports.stored import FORMAT
from reports.summary.campaign import Campaign
from reports.summary.headlines import BACKLOG, COSTS, THROUGHPUT, WHOLE_RUN

_Name = Annotated[str, Field(pattern=r"^\w[\w-]*$")]
RED, GREEN, UNDECIDED, ACCEPTED = "red", "green", "undecided", "accepted"
# Of a night from before the gate could say that a loss is ruled out.
NO_LOSS_SHOWN = "no loss shown"
SHOWN_NIGHTS = 400
TRENDED = (THROUGHPUT, *COSTS, BACKLOG)


def figures_of(result: Campaign) -> dict[str, dict[str, Interval]]:
    return {
        group.case.label: {m.key: interval(map(m.of, group.complete)) for m in (*WHOLE_RUN, *TRENDED)}
        for group in result.groups
    }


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

    @property
    def is_bad(self) -> bool:
        return bool(self.reasons) and not self.accepted

    @property
    def state(self) -> str:
        if self.accepted or self.is_bad:
            return ACCEPTED if self.accepted else RED
        return {"passed": GREEN, "undecided": UNDECIDED}.get(self.verdict or "", NO_LOSS_SHOWN)

    @property
    def runs(self) -> int:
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

    def first_bad_nights(self) -> list[Night]:
        """The first of each stretch of bad nights. An undecided night does not end one."""
        decided = [night for night in self.nights if night.state != UNDECIDED]
        return [
            night for at, night in enumerate(decided) if night.is_bad and not (at and decided[at - 1].is_bad)
        ]

    def good_nights_before(self, night: Night) -> list[Night]:
        """The last one that was not in doubt, and the baseline of the time."""
        earlier = self.nights[: self.nights.index(night)]
        good = [each for each in earlier if each.state not in (RED, UNDECIDED)]
        return good[-1:] + [each for each in good if each.accepted][-1:]

    def findings(self) -> list[str]:
        last, baseline = self.nights[-1], self.baseline
        state = f"{last.name} is {'the new baseline' if last.accepted else last.state}."
        if last.is_bad:
            first = self.first_bad_nights()[-1]
            state += f" The first bad night was {first.name}. {first.what_changed()}".rstrip()
        return [state, *last.notes] + (
            [f"The baseline is {baseline.name}, at {baseline.code}."]
            if baseline and baseline is not last
            else []
        )
