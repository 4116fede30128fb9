"""Curves as a figure for a journal, and as the tables behind it."""

import io
import math
import textwrap
import warnings
from dataclasses import dataclass
from typing import Any

from reports.exports.latex import tabular
from reports.exports.spreadsheet import as_csv
from reports.html.figure import COLOURS
from reports.summary.curves import Curves, Point
from topologies.model.scenario import printable

FORMATS = ("pdf", "svg", "png")
# Of one of IEEE's two columns.
COLUMN_MM = 88.9
# With these a line can be told from the others in grey, too.
_MARKERS = "os^Dv<>PX*h"
_DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 3)))
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "++", "----", "oo", "||||")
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


def _curve(plot: Any, at: int, line: dict[Any, Point]) -> Any:
    xs = sorted(line)
    colour = COLOURS[at % len(COLOURS)]
    shape = {"marker": _MARKERS[at % len(_MARKERS)], "markersize": 4, "color": colour}
    means = [_mean(line[x]) for x in xs]
    margins = [line[x].value.half_width or 0 for x in xs]
    plot.errorbar(xs, means, margins, fmt="none", ecolor=colour, elinewidth=0.7, capsize=1.5)
    (drawn,) = plot.plot(xs, means, linestyle=_DASHES[at % len(_DASHES)], linewidth=1.1, **shape)
    hollow = [x for x in xs if line[x].is_marked]
    plot.plot(hollow, [_mean(line[x]) for x in hollow], linestyle="", markerfacecolor="white", **shape)
    return drawn


def _bars(plot: Any, at: int, line: dict[Any, Point], curves: Curves) -> Any:
    width = 0.8 / len(curves.lines)
    points = [line.get(x) for x in curves.places]
    drawn = plot.bar(
        [place - 0.4 + (at + 0.5) * width for place in range(len(points))],
        list(map(_mean, points)),
        width,
        yerr=[point.value.half_width or 0 if point else 0 for point in points],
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
    from matplotlib.ticker import FuncFormatter, NullFormatter

    characters = int(look.width_mm / _CHARACTER_MM)
    names = [textwrap.fill(printable(name), characters - 10) for name in curves.lines]
    ticks = [] if curves.is_numeric else curves.places
    is_slanted = any(len(word) > (characters - 10) // len(ticks) for word in ticks)
    height_mm = 0.62 * look.width_mm + is_slanted * min(40, max(map(len, ticks), default=0))
    with rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        page = Figure((look.width_mm / 25.4, height_mm / 25.4), layout="constrained")
        plot = page.subplots()
        file = io.BytesIO()
        drawn = [
            _curve(plot, at, line) if curves.is_numeric else _bars(plot, at, line, curves)
            for at, line in enumerate(curves.lines.values())
        ]
        if ticks:
            slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
            plot.set_xticks(
                range(len(ticks)), [textwrap.fill(printable(word), 30) for word in ticks], **slant
            )
        words = {"xlabel": curves.x_label, "ylabel": curves.y_label, "title": look.title}
        plot.set(
            axisbelow=True,
            **{key: "\n".join(map(printable, text.split("\n"))) for key, text in words.items()},
        )
        for name, own, is_log in (("x", plot.xaxis, look.log_x and not ticks), ("y", plot.yaxis, look.log_y)):
            if is_log:
                plot.set(**{f"{name}scale": "log"})
                own.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                is_narrow = own.get_view_interval()[1] < 30 * own.get_view_interval()[0]
                steps = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
                own.set_minor_formatter(steps if is_narrow else NullFormatter())
        if not look.log_y:
            plot.set_ylim(bottom=0)
        plot.grid(axis="y", color="0.88", linewidth=0.5)
        if any(names):
            _add_legend(page, drawn, names)
        page.savefig(file, format=kind, dpi=600, metadata=_NO_DATE[kind])
    lacks_glyphs = any("Glyph" in str(warning.message) for warning in caught)
    return file.getvalue(), [
        "The font lacks some characters of a label. Replace it with --label."
    ] * lacks_glyphs


def rows(curves: Curves) -> list[dict[str, Any]]:
    return [
        {"line": name, "x": x, "mean": point.value.mean, "half_width": point.value.half_width}
        | {"runs": point.value.n, "settled": point.is_settled, "runs_without_it": point.failed}
        | {"lower_limit": point.is_lower_limit}
        for name, line in curves.lines.items()
        for x in curves.places
        if (point := line.get(x))
    ]


def tables(curves: Curves) -> dict[str, bytes]:
    """Give each table by the ending of its file. A dagger marks a figure that is not to be taken as it stands."""

    def cell(point: Point | None) -> str:
        return "–" if point is None else f"{point.value}{'†' * point.is_marked}"

    heads = [curves.x_label, *(name or curves.y_label for name in curves.lines)]
    body = [
        [f"{x:g}" if curves.is_numeric else x, *(cell(line.get(x)) for line in curves.lines.values())]
        for x in curves.places
    ]
    return {"csv": as_csv(rows(curves), []), "tex": tabular("l" + "r" * len(curves.lines), heads, body)}
