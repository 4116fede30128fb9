"""The nights of a nightly history, and their trend page."""

from typing import Annotated

from pydantic import BaseModel, Field

from reports.difference import METRICS
from reports.html.article import Article, Section
from reports.html.figure import Chart, axis, categories, figure, label
from reports.html.sweeps import curve
from reports.html.tables import Table
from reports.statistics import Interval
from reports.stored import FORMAT

_SHOWN_NIGHTS, _SHOWN_CASES = 400, 20
_Name = Annotated[str, Field(pattern=r"^\w[\w-]*$")]


class Night(BaseModel):
    name: _Name
    # The git commit if it is known, and else the code's hash.
    code: str
    reasons: list[str]
    accepted: bool
    # By case, and then by metric.
    figures: dict[str, dict[str, Interval]]

    @property
    def is_bad(self) -> bool:
        return bool(self.reasons) and not self.accepted


class History(BaseModel):
    format: int = FORMAT
    nights: list[Night] = []

    @property
    def baseline(self) -> Night | None:
        return next((night for night in reversed(self.nights) if night.accepted), None)

    def first_bad_nights(self) -> list[Night]:
        """The first of each stretch of bad nights."""
        return [
            night
            for at, night in enumerate(self.nights)
            if night.is_bad and not (at and self.nights[at - 1].is_bad)
        ]

    def findings(self) -> list[str]:
        last, baseline = self.nights[-1], self.baseline
        state = (
            f"{last.name} is {'red' if last.is_bad else 'the new baseline' if last.accepted else 'green'}."
        )
        if last.is_bad:
            first = self.first_bad_nights()[-1]
            state += f" The first bad night was {first.name}, at {first.code}."
        return [state] + (
            [f"The baseline is {baseline.name}, at {baseline.code}."]
            if baseline and baseline is not last
            else []
        )

    def page(self) -> str:
        nights = self.nights[-_SHOWN_NIGHTS:]
        names, cases = (
            [night.name for night in nights],
            list({case: None for night in nights[::-1] for case in night.figures}),
        )
        bad = [night for night in self.first_bad_nights() if night.name in names]
        marks = [
            {"type": "line", "x0": night.name, "x1": night.name, "yref": "paper", "y0": 0, "y1": 1}
            | {
                "line": {"color": "#d55e00", "dash": "dash"},
                "label": {"text": label(night.code[:19]), "font": {"size": 10}},
            }
            for night in bad
        ]
        charts, nothing = [], Interval(None, None, 0)
        for metric in METRICS:
            traces = [
                curve(
                    label(case),
                    names,
                    [night.figures.get(case, {}).get(metric.key, nothing) for night in nights],
                )
                for case in cases[:_SHOWN_CASES]
            ]
            y = axis(f"{metric.title} ({metric.unit})")
            charts.append(Chart(metric.title, "", figure(traces, categories("Night (UTC)"), y, shapes=marks)))
        rows = [[n.name, n.code, _state(n, n in bad), (n.reasons or [""])[0][:200]] for n in reversed(nights)]
        sections = [
            Section("Trends", ["A dashed line marks the first of a stretch of bad nights."], charts),
            Section(
                "Nights",
                ["Each has its report.html and gate.html under nights/."],
                tables=[Table("Nights", ["Night", "Code", "State", "First reason"], rows, prose=True)],
            ),
        ]
        last = self.nights[-1]
        return Article(
            "Nightly", self.findings(), sections, warnings=last.reasons if last.is_bad else []
        ).render()


def _state(night: Night, is_first_bad: bool) -> str:
    if night.is_bad:
        return "first bad night" if is_first_bad else "red"
    return "accepted" if night.accepted else "green"
