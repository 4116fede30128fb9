"""A comparison's table as CSV and LaTeX, and its charts, for publishing."""

from reports.exports import plot
from reports.exports.latex import tabular
from reports.exports.spreadsheet import as_csv
from reports.html.differences import change_table
from reports.summary.headlines import BACKLOG, DELAY, ENERGY, GOODPUT, OVERHEAD, THROUGHPUT
from reports.verdicts.comparison import Comparison

_CHARTS = {
    "throughput": THROUGHPUT,
    "goodput": GOODPUT,
    "delay": DELAY,
    "overhead": OVERHEAD,
    "energy": ENERGY,
    "backlog": BACKLOG,
}
_KINDS = ("svg", "pdf")
EXPORTS = ["changes.csv", "changes.tex", *(f"{name}.{kind}" for name in _CHARTS for kind in _KINDS)]


def exports(comparison: Comparison) -> dict[str, bytes]:
    rows = [
        {"reference": comparison.reference, "folder": side.name} | d.as_data()
        for side in comparison.sides
        for d in side.rows
    ]
    cells = [[side.name, *row] for side in comparison.sides for row in change_table(side.differences).rows]
    found = {
        "changes.csv": as_csv(rows, []),
        "changes.tex": tabular("lllrrrrrll", ["Folder", *change_table([]).heads], cells),
    }
    for name, metric in _CHARTS.items():
        curves = comparison.curves(metric)
        found |= {f"{name}.{kind}": plot.draw(curves, kind, plot.Look())[0] for kind in _KINDS}
    return found
