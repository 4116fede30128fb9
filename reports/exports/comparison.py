"""A comparison's table as CSV and LaTeX, and its charts as SVG, for publishing."""

import io
from typing import Any

from reports.exports.spreadsheet import as_csv
from reports.html.differences import change_table
from reports.html.figure import COLOURS
from reports.summary.headlines import BACKLOG, DELAY, ENERGY, OVERHEAD, THROUGHPUT, Headline
from reports.verdicts.comparison import Comparison

_CHARTS = {
    "throughput": THROUGHPUT,
    "delay": DELAY,
    "overhead": OVERHEAD,
    "energy": ENERGY,
    "backlog": BACKLOG,
}
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "→": r"$\rightarrow$",
    "–": "--",
    "µ": r"$\mu$",
}


def _csv(comparison: Comparison) -> bytes:
    rows = [
        {"reference": comparison.reference, "folder": side.name} | d.as_data()
        for side in comparison.sides
        for d in side.rows
    ]
    return as_csv(rows, [])


def _latex(comparison: Comparison) -> bytes:
    def row(cells: Any) -> str:
        return " & ".join(str(cell).translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    lines = [r"\begin{tabular}{lllrrrrrll}", r"\hline", row(["Folder", *change_table([]).heads]), r"\hline"]
    lines += [
        row([side.name, *cells]) for side in comparison.sides for cells in change_table(side.differences).rows
    ]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""]).encode()


def _svg(comparison: Comparison, metric: Headline) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    (cases, values), svg = comparison.values(metric), io.BytesIO()
    with rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "tne"}):
        page = Figure((max(4.5, 0.35 * len(cases) * len(values)), 3), layout="constrained")
        plot, width = page.subplots(), 0.8 / len(values)
        drawn: list[Any] = [
            plot.bar(
                [case - 0.4 + (at + 0.5) * width for case in range(len(cases))],
                [float("nan") if value.mean is None else value.mean for value in column],
                width,
                yerr=[value.half_width or 0 for value in column],
                color=COLOURS[at % len(COLOURS)],
                capsize=2,
            )
            for at, column in enumerate(values.values())
        ]
        plot.set_xticks(range(len(cases)), cases, rotation=0 if max(map(len, cases)) < 12 else 45)
        plot.set_ylabel(metric.heading)
        page.legend(drawn, list(values), loc="outside upper center", ncols=4, frameon=False)
        page.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def exports(comparison: Comparison) -> dict[str, bytes]:
    charts = {f"{name}.svg": _svg(comparison, metric) for name, metric in _CHARTS.items()}
    return {"changes.csv": _csv(comparison), "changes.tex": _latex(comparison), **charts}
