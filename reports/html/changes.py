"""The report's part on a changing world: marks on the time charts, and recovery."""

from typing import Any

from reports.html.charts import flow_name
from reports.html.figure import Chart, label
from reports.html.tables import Table
from reports.statistics import Interval, LowerLimit, interval, present
from reports.summary.group import Group

_MOST_LABELS = 8
_INK = "#59636e"


def mark(chart: Chart, group: Group) -> Chart:
    """Draw a dotted line at each change. The chart's x axis is the run's time."""
    changes = {row["at_s"]: row["change"] for row in group.complete[0]["recoveries"]}
    layout: dict[str, Any] = chart.figure["layout"]
    for at_s, change in changes.items():
        place = {"x0": at_s, "x1": at_s, "yref": "paper", "y0": 0, "y1": 1}
        layout.setdefault("shapes", []).append(
            {"type": "line", "line": {"dash": "dot", "width": 1.2, "color": _INK}, **place}
        )
        if len(changes) <= _MOST_LABELS:
            short = change if len(change) <= 34 else change[:33] + "…"
            layout.setdefault("annotations", []).append(
                {"x": at_s, "y": 1, "yref": "paper", "xanchor": "left", "yanchor": "top", "textangle": -90}
                | {
                    "text": label(short),
                    "showarrow": False,
                    "font": {"size": 10, "color": _INK},
                    "bgcolor": "#ffffffc0",
                }
            )
    return chart


def _recoveries(group: Group, most: int) -> Table:
    first = group.complete[0]
    rows = []
    for index, row in enumerate(first["recoveries"][:most]):
        runs = [run["recoveries"][index] for run in group.complete]
        sending = [found for found in runs if found["pause_s"] is not None]
        known = [found["least_recovery_s"] for found in sending if found["recovery_s"] is not None]
        mean = interval(found["least_recovery_s"] for found in runs)
        longest = Interval(
            max(present(found["least_recovery_s"] for found in sending), default=None), None, 1
        )
        is_censored = len(known) < len(sending)
        rows.append(
            [
                row["change"],
                f"{row['at_s']:g}",
                flow_name(first["flows"][row["flow"] - 1]),
                *(
                    LowerLimit(*value) if is_censored else value
                    for value in (mean, longest, interval(found["pause_s"] for found in runs))
                ),
                f"{len(known)} of {len(sending)}" if sending else "nothing to send",
            ]
        )
    heads = [
        "Change",
        "At (s)",
        "Flow",
        "Time to recover (s)",
        "Longest (s)",
        "Pause in deliveries (s)",
        "Recovered before the end",
    ]
    note = (
        "To recover is to deliver a packet that left its source after the change. That includes one trip through the "
        "relays' queues, even if nothing was disturbed, but no time in which the source had nothing to send. A run that "
        "never recovered counts until its end. The pause is the longest time without a delivery until then."
    )
    return Table("Time to recover", heads, rows, len(first["recoveries"]), "recoveries.csv", note=note)


def tables(group: Group, most: int) -> list[Table]:
    return [table for table in [_recoveries(group, most)] if table.rows]
