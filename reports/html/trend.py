"""The trend page of a nightly history."""

from collections.abc import Callable, Sequence
from typing import Any

from reports.html.article import Article, Section
from reports.html.figure import COLOURS, Chart, Trace, axis, categories, figure, label
from reports.html.sweeps import curve
from reports.html.tables import BAD, GOOD, UNSURE, Cell, Table
from reports.statistics import interval
from reports.summary.declaration import Headline
from reports.summary.headlines import WHOLE_RUN
from reports.summary.reading import WARM_UP
from reports.verdicts.history import GREEN, RED, SHOWN_NIGHTS, TRENDED, UNDECIDED, UNFINISHED, History, Night

_SHOWN_CASES = 20
_TONES = {GREEN: GOOD, RED: BAD, UNDECIDED: UNSURE, UNFINISHED: UNSURE}
_BANDS = {GREEN: "#e3f4ea", RED: "#fbe0d9", UNDECIDED: "#fff1cc", UNFINISHED: "#e4e6e9"}


def _shapes(nights: Sequence[Night], first_bad: set[str]) -> list[dict[str, Any]]:
    tall = {"yref": "paper", "y0": 0, "y1": 1}
    bands = [
        {"type": "rect", "layer": "below", "x0": at - 0.5, "x1": at + 0.5, **tall}
        | {"fillcolor": _BANDS[night.state], "line": {"width": 0}}
        for at, night in enumerate(nights)
        if night.state in _BANDS
    ]
    return bands + [
        {"type": "line", "x0": at, "x1": at, "line": {"color": "#d55e00", "dash": "dash"}, **tall}
        for at, night in enumerate(nights)
        if night.name in first_bad
    ]


def _lines(nights: Sequence[Night], metric: Headline, case: str, number: int) -> list[Trace]:
    """Give a case's line and, apart from it, its nights that had not settled."""
    names = [night.name for night in nights]
    nothing = interval([])
    values = [night.figures.get(case, {}).get(metric.key, nothing).scaled(metric.factor) for night in nights]
    apart = [metric.is_steady and case in (night.unsettled or ()) for night in nights]
    signs = ["≥" * (metric.key in (night.lower_limits or {}).get(case, ())) for night in nights]
    # There are more cases than colours, so the second round of colours has another shape.
    colour = COLOURS[number % len(COLOURS)]
    shape = "circle" if number < len(COLOURS) else "diamond"
    traces = []
    for is_apart, name, symbol in ((False, case, shape), (True, f"{case}, not settled", f"{shape}-open")):
        own = [value if kind == is_apart else nothing for value, kind in zip(values, apart, strict=True)]
        if any(value.mean is not None for value in own):
            style: Trace = {
                "marker": {"color": colour, "symbol": symbol, "size": 9},
                "mode": "markers" if is_apart else "lines+markers",
                # Or a night that fell to zero would be half hidden by the axis.
                "cliponaxis": False,
            }
            if any(signs):
                style |= {"mode": style["mode"] + "+text", "text": signs, "textposition": "middle left"}
            traces.append(curve(label(name), names, own) | style)
    return traces


def _chart(nights: Sequence[Night], metric: Headline, shapes: list[dict[str, Any]]) -> list[Chart]:
    cases = list({case: None for night in nights[::-1] for case in night.figures})[:_SHOWN_CASES]
    traces = [trace for number, case in enumerate(cases) for trace in _lines(nights, metric, case, number)]
    x = categories("Night (UTC)") | {"range": [-0.5, len(nights) - 0.5], "nticks": 12}
    chart = Chart(metric.title, "", figure(traces, x, axis(metric.heading), shapes=shapes, showlegend=True))
    return [chart] if traces else []


def _row(night: Night, is_first_bad: bool, exists: Callable[[str], bool]) -> list[Any]:
    def link(text: str, page: str, otherwise: str) -> Cell:
        path = f"nights/{night.name}/{page}"
        return Cell(text, href=path) if exists(path) else Cell(otherwise)

    said = [night.what_changed(), *(text[:400] for text in (night.reasons or night.doubts)[:1])]
    if not night.finished:
        said = ["It was stopped, or is still running."]
    return [
        link(night.name, "report.html", night.name),
        Cell("first bad night" if is_first_bad else night.state, _TONES.get(night.state, "")),
        link("gate", "gate.html", ""),
        night.runs,
        night.code[:19] + ("-dirty" if night.code.endswith("-dirty") else ""),
        " ".join(said).strip(),
    ]


def trend_page(history: History, exists: Callable[[str], bool]) -> str:
    """`exists` tells whether a path in the history's folder is still there."""
    nights = history.nights[-SHOWN_NIGHTS:]
    first_bad = {night.name for night in history.first_bad_nights()}
    shapes = _shapes(nights, first_bad)
    last = nights[-1]
    steady, whole = (
        [chart for metric in metrics for chart in _chart(nights, metric, shapes)]
        for metrics in (TRENDED, WHOLE_RUN)
    )
    key = (
        "A night is green if it passed, amber if it was undecided, red if it regressed or missed a requirement, and "
        "grey if it is unfinished. "
        "A dashed line marks the first of a stretch of bad nights. A case that had not settled has only figures of "
        "the whole run, which are drawn as hollow marks and kept off its line. A mark with ≥ is a lower limit."
    )
    rows = [_row(night, night.name in first_bad, exists) for night in reversed(nights)]
    sections = [
        Section("Trends", [key], steady),
        Section(
            "Nights",
            tables=[Table("Nights", ["Night", "State", "Gate", "Runs", "Code", "Why"], rows, prose=True)],
        ),
        Section("Over the whole run", [f"These include the warm-up. {WARM_UP}"], whole),
    ]
    warnings = last.unmet if last.accepted else last.reasons or last.doubts
    tone = _TONES.get(last.state, "")
    pages = {
        "This night": (last, "report.html"),
        "Its gate": (last, "gate.html"),
        "Baseline": (history.baseline, "report.html"),
    }
    links = {
        part: Cell(night.name, href=path)
        for part, (night, page) in pages.items()
        if night and exists(path := f"nights/{night.name}/{page}")
    }
    return Article(
        "Nightly", history.findings(), sections, warnings=warnings, tone=tone, links=links
    ).render()
