"""Tables and charts of the differences between campaigns."""

from collections.abc import Sequence

from reports.difference import METRICS, Difference
from reports.html.figure import Chart, axis, bars, categories, figure, label
from reports.html.tables import Table

_MOST_ROWS, _MOST_CASES = 2000, 40


def change_table(differences: Sequence[Difference]) -> Table:
    rows = [
        [
            d.case,
            f"{d.metric.title} ({d.metric.unit})",
            d.before,
            d.after,
            d.percent,
            d.change.n,
            "yes" if d.paired else "no",
            d.verdict,
        ]
        for d in differences[:_MOST_ROWS]
    ]
    heads = ["Case", "Metric", "Before", "After", "Change (%)", "Runs", "Paired", "Verdict"]
    return Table("Changes", heads, rows, len(differences), "the exported table")


def change_chart(differences: Sequence[Difference]) -> Chart:
    traces = []
    for metric in METRICS:
        own = [difference for difference in differences if difference.metric == metric][:_MOST_CASES]
        traces.append(bars(metric.title, [label(d.case) for d in own], [d.percent for d in own]))
    caption = "Higher is better for throughput, and lower for the rest."
    return Chart("Change", caption, figure(traces, categories("Case (name)"), axis("Change (%)")), wide=True)


def conditions_table(rows: Sequence[tuple[str, str, str]], before: str, after: str) -> Table:
    return Table("What differs", ["What differs", before, after], rows[:_MOST_ROWS] or [("Nothing", "", "")])
