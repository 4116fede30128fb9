"""The look that all charts share. A figure is plain data for plotly.js."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from reports.statistics import Interval

# Okabe and Ito's colours, which most colour-blind readers can tell apart, and four more.
COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#4d4d4d", "#b5a800", "#7b52ab", "#8c564b",
)  # fmt: skip
_GRID = "#e8ebef"

Trace = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: dict[str, Any]
    wide: bool = False


def label(text: str) -> str:
    """plotly.js reads tags in a label, so a user's text is escaped."""
    return escape(text, quote=False)


def short(values: Iterable[float | None]) -> list[float | None]:
    """Five digits are more than a chart can show, and keep the page small."""
    return [None if value is None else float(f"{value:.5g}") for value in values]


def axis(title: str, **options: Any) -> dict[str, Any]:
    look = {"gridcolor": _GRID, "zerolinecolor": "#c5cad1", "automargin": True, "ticklabelstandoff": 4}
    return {"title": {"text": title, "standoff": 8}, **look, **options}


def categories(title: str) -> dict[str, Any]:
    return axis(title, type="category", showgrid=False)


def _with_coloured_margins(trace: Trace, at: int) -> Trace:
    """Error bars have their trace's colour. On a bar it is darker, so that both halves show."""
    if "error_y" not in trace:
        return trace
    colour = trace.get("marker", {}).get("color", COLOURS[at % len(COLOURS)])
    if trace["type"] == "bar":
        colour = "#" + bytes(part * 55 // 100 for part in bytes.fromhex(colour[1:])).hex()
    return trace | {"error_y": trace["error_y"] | {"color": colour}}


def figure(traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> dict[str, Any]:
    return {
        "data": [_with_coloured_margins(trace, at) for at, trace in enumerate(traces)],
        "layout": {
            "xaxis": x,
            "yaxis": {"rangemode": "tozero", **y},
            "height": 320,
            "margin": {"l": 10, "r": 30, "t": 30, "b": 10},
            "modebar": {"orientation": "v", "bgcolor": "#0000"},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#30363d"},
            "colorway": COLOURS,
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.01,
                "yanchor": "bottom",
                "traceorder": "normal",
                "maxheight": 1000,
            },
            **layout,
        },
    }


def bars(name: str, places: Sequence[str], values: Sequence[Interval], *, margins: bool = True) -> Trace:
    trace: Trace = {
        "type": "bar",
        "name": name,
        "x": list(places),
        "y": short(value.mean for value in values),
    }
    if margins and any(value.half_width for value in values):
        widths = short(value.half_width for value in values)
        trace["error_y"] = {"array": widths, "thickness": 1.2, "width": 4}
    return trace


def line(name: str, x: Iterable[float], y: Iterable[float], **style: Any) -> Trace:
    return {"type": "scatter", "mode": "lines", "name": name, "x": short(x), "y": short(y), "line": style}
