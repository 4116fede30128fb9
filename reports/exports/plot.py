"""Curves as a figure for a journal, and as the tables behind it."""

import io
import math
import textwrap
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from reports.exports.latex import tabular
from reports.exports.spreadsheet import as_csv
from reports.html.figure import COLOURS
from reports.summary.curves import Curves, Point, Shape
from topologies.model.scenario import printable

FORMATS = ("pdf", "svg", "png")
# Of one of IEEE's two columns.
COLUMN_MM = 88.9
# With these a line can be told from the others in grey, too.
_MARKERS = "os^Dv<>PX*h"
_DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 3)))
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "++", "----", "oo", "||||")
_PERCENTILES = (5, 25, 50, 75, 95, 99)
_FONT_PT = 8
_CHARACTER_MM = 1.55
_STYLE: Any = {
    "font.size": _FONT_PT,
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    # Publishers refuse matplotlib's default, Type 3. This embeds TrueType.
    "pdf.fonttype": 42,
    "svg.hashsalt": "tne",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "hatch.linewidth": 0.4,
}
_NO_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@dataclass(frozen=True)
class Look:
    title: str = ""
    width_mm: float = COLUMN_MM
    log_x: bool = False
    log_y: bool = False


def _mean(point: Point | None) -> float:
    return math.nan if point is None or point.value.mean is None else point.value.mean


def _value(place: float) -> str:
    return "none" if math.isinf(place) else f"{place:g}"


def _margin(point: Point | None) -> float:
    return (point.value.half_width or 0) if point else 0


def _curve(plot: Any, at: int, line: dict[Any, Point], curves: Curves) -> Any:
    places = sorted(line)
    points = [line[place] for place in places]
    is_trade_off = curves.shape == Shape.TRADE_OFF
    xs = [_mean(point.across) for point in points] if is_trade_off else places
    means = list(map(_mean, points))
    colour = COLOURS[at % len(COLOURS)]
    shape = {"marker": _MARKERS[at % len(_MARKERS)], "markersize": 4, "color": colour}
    across = [_margin(point.across) for point in points] if is_trade_off else None
    plot.errorbar(
        xs, means, list(map(_margin, points)), across, fmt="none", ecolor=colour, elinewidth=0.7, capsize=1.5
    )
    dashes = _DASHES[at % len(_DASHES)] if curves.along or not is_trade_off else ""
    (drawn,) = plot.plot(xs, means, linestyle=dashes, linewidth=1.1, **shape)
    for place, point, x, mean in zip(places, points, xs, means, strict=True):
        if point.is_marked:
            plot.plot(x, mean, markerfacecolor="white", **shape)
        if curves.along and at == 0:
            plot.annotate(
                _value(place),
                (x, mean),
                (3, 3),
                textcoords="offset points",
                fontsize=_FONT_PT - 2,
                color=colour,
            )
    return drawn


def _band(plot: Any, at: int, line: dict[Any, Point], curves: Curves) -> Any:
    """Draw a line of many points, with its interval as a band."""
    xs = sorted(line)
    colour = COLOURS[at % len(COLOURS)]
    means = np.array([_mean(line[x]) for x in xs])
    margins = np.array([_margin(line[x]) for x in xs])
    look = {"color": colour, "linestyle": _DASHES[at % len(_DASHES)], "linewidth": 1.1}
    is_stepped = curves.shape == Shape.DISTRIBUTION
    plot.fill_between(
        xs,
        means - margins,
        means + margins,
        color=colour,
        alpha=0.15,
        linewidth=0,
        step="post" if is_stepped else None,
    )
    if is_stepped:
        return plot.step([*xs[:1], *xs], [0, *means][: len(xs) + bool(xs)], where="post", **look)[0]
    # A point between two bins that have no value is on no line.
    return plot.plot(xs, means, marker="." if np.isnan(means).any() else "", markersize=2, **look)[0]


def _bars(plot: Any, at: int, line: dict[Any, Point], curves: Curves) -> Any:
    width = 0.8 / len(curves.lines)
    points = [line.get(x) for x in curves.places]
    drawn = plot.bar(
        [place - 0.4 + (at + 0.5) * width for place in range(len(points))],
        list(map(_mean, points)),
        width,
        yerr=list(map(_margin, points)),
        color=f"{COLOURS[at % len(COLOURS)]}b0",
        hatch=_HATCHES[at % len(_HATCHES)],
        edgecolor="black",
        linewidth=0.5,
        error_kw={"elinewidth": 0.7, "capsize": 1.5},
    )
    plot.bar_label(drawn, ["†" if point and point.is_marked else "" for point in points])
    return drawn


def _add_legend(page: Any, drawn: list[Any], names: list[str]) -> None:
    """Put a legend above the plot in as many columns as fit, and make the page taller by its height."""
    for columns in range(len(names), 0, -1):
        look = {"loc": "outside upper center", "frameon": False, "handlelength": 2.8, "columnspacing": 1}
        legend = page.legend(drawn, names, ncols=columns, **look)
        box = legend.get_window_extent()
        if box.width <= 0.97 * page.bbox.width or columns == 1:
            page.set_figheight(page.get_figheight() + box.height / page.dpi)
            return
        legend.remove()


def draw(curves: Curves, kind: str, look: Look) -> tuple[bytes, list[str]]:
    """Draw the figure, and give its file and what went wrong in drawing it. Numbers give curves, and words give bars."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

    characters = int(look.width_mm / _CHARACTER_MM)
    is_dense = curves.shape in (Shape.TIME, Shape.DISTRIBUTION)
    marks = [
        "†" * (is_dense and any(point.is_marked for point in line.values())) for line in curves.lines.values()
    ]
    names = [
        textwrap.fill(printable(name) + mark, characters - 10)
        for name, mark in zip(curves.lines, marks, strict=True)
    ]
    ticks = [] if curves.is_numeric or curves.shape != Shape.CASES else curves.places
    is_slanted = any(len(word) > (characters - 10) // len(ticks) for word in ticks)
    height_mm = 0.62 * look.width_mm + is_slanted * min(40, max(map(len, ticks), default=0))
    with rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        page = Figure((look.width_mm / 25.4, height_mm / 25.4), layout="constrained")
        plot = page.subplots()
        file = io.BytesIO()
        one = _band if is_dense else _bars if ticks else _curve
        drawn = [one(plot, at, line, curves) for at, line in enumerate(curves.lines.values())]
        if ticks:
            slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
            plot.set_xticks(
                range(len(ticks)), [textwrap.fill(printable(word), 30) for word in ticks], **slant
            )
        room = {"xlabel": characters - 6, "ylabel": int(0.55 * characters), "title": int(0.8 * characters)}
        words = {"xlabel": curves.x_label, "ylabel": curves.y_label, "title": look.title}
        plot.set(
            axisbelow=True,
            **{
                key: "\n".join(textwrap.fill(printable(part), room[key]) for part in text.split("\n"))
                for key, text in words.items()
            },
        )
        for name, own, is_log in (("x", plot.xaxis, look.log_x and not ticks), ("y", plot.yaxis, look.log_y)):
            if is_log:
                plot.set(**{f"{name}scale": "log"})
                own.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                is_narrow = own.get_view_interval()[1] < 30 * own.get_view_interval()[0]
                steps = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
                own.set_minor_formatter(steps if is_narrow else NullFormatter())
        if not look.log_y and not any(
            _mean(point) < 0 for line in curves.lines.values() for point in line.values()
        ):
            plot.set_ylim(0, 102 if curves.shape == Shape.DISTRIBUTION else None)
        if (
            curves.shape == Shape.TRADE_OFF
            and not look.log_x
            and not any(_mean(point.across) < 0 for line in curves.lines.values() for point in line.values())
        ):
            plot.set_xlim(left=max(plot.get_xlim()[0], -0.02 * plot.get_xlim()[1]))
        if curves.shape == Shape.CASES and not look.log_x and all(type(x) is int for x in curves.places):
            plot.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        plot.grid(axis="y", color="0.88", linewidth=0.5)
        if any(names):
            _add_legend(page, drawn, names)
        page.savefig(file, format=kind, dpi=600, metadata=_NO_DATE[kind])
    lacks_glyphs = any("Glyph" in str(warning.message) for warning in caught)
    return file.getvalue(), [
        "The font lacks some characters of a label. Replace it with --label."
    ] * lacks_glyphs


def _row(name: str, place: Any, point: Point) -> dict[str, Any]:
    sides = [point, *filter(None, [point.across])]
    row = {
        "line": name,
        "x": point.across.value.mean if point.across else place,
        "mean": point.value.mean,
        "half_width": point.value.half_width,
        "runs": point.value.n,
        "settled": all(side.is_settled for side in sides),
        "runs_without_it": max(side.failed for side in sides),
        "lower_limit": any(side.is_lower_limit for side in sides),
    }
    return row | {"x_half_width": point.across.value.half_width, "at": _value(place)} if point.across else row


def rows(curves: Curves) -> list[dict[str, Any]]:
    places = curves.places
    return [_row(name, x, line[x]) for name, line in curves.lines.items() for x in places if x in line]


def _cell(point: Point | None) -> str:
    return "–" if point is None else f"{point.value}{'†' * point.is_marked}"


def _percentile(line: dict[Any, Point], percent: float) -> str:
    x = next((x for x in sorted(line) if _mean(line[x]) >= percent - 1e-9), None)
    return "–" if x is None else f"{x:.3g}{'†' * line[x].is_marked}"


def tables(curves: Curves) -> dict[str, bytes]:
    """Give each table by the ending of its file. A dagger marks a figure that is not to be taken as it stands."""
    lines = curves.lines
    if curves.shape == Shape.TRADE_OFF:
        heads = ["", curves.along, curves.x_label, curves.y_label]
        body = [
            [name, _value(place) if curves.along else "", _cell(line[place].across), _cell(line[place])]
            for name, line in lines.items()
            for place in sorted(line)
        ]
    elif curves.shape == Shape.DISTRIBUTION:
        heads = ["Percentile", *(name or curves.x_label for name in lines)]
        body = [
            [str(percent), *(_percentile(line, percent) for line in lines.values())]
            for percent in _PERCENTILES
        ]
    else:
        heads = [curves.x_label, *(name or curves.y_label for name in lines)]
        body = [
            [f"{x:g}" if curves.is_numeric else x, *(_cell(line.get(x)) for line in lines.values())]
            for x in curves.places
        ]
    return {"csv": as_csv(rows(curves), []), "tex": tabular("l" + "r" * (len(heads) - 1), heads, body)}
