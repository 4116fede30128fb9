"""The report's section on coded flows."""

from collections.abc import Callable

import numpy as np

from reports.html.charts import flow_name
from reports.html.figure import COLOURS, Chart, axis, bars, categories, figure, line
from reports.html.tables import Table
from reports.html.window import shaded
from reports.metrics.axes import BINS
from reports.metrics.figures import CodingFigures
from reports.metrics.measure import CHARTED_FLOWS
from reports.statistics import Interval, interval
from reports.summary.group import Group

_Pick = Callable[[CodingFigures], float | None]
_BITS: dict[str, _Pick] = {
    "certain": lambda coding: coding["bits_before_full_rank"]["certain"],
    "guessed right": lambda coding: coding["bits_before_full_rank"]["guessed"],
    "right by guessing zeros instead": lambda coding: coding["bits_before_full_rank"]["guessing_zero"],
}


def coded_rows(group: Group) -> list[int]:
    return [row for row, flow in enumerate(group.complete[0]["flows"][:CHARTED_FLOWS]) if flow["coding"]]


def _figure(group: Group, row: int, pick: _Pick) -> Interval:
    return interval(pick(flow["coding"]) for flow in group.flow_in_runs(row) if flow["coding"])


def charts(group: Group, rows: list[int]) -> list[Chart]:
    run = group.complete[0]
    names = [flow_name(run["flows"][row]) for row in rows]
    edges_s = np.linspace(0, run["duration_s"], BINS + 1)
    ranks = []
    for row, name, colour in zip(rows, names, COLOURS, strict=False):
        encoded, frames, rank = ([0, *total] for total in group.mean_series("ranks")[row].reshape(3, BINS))
        ranks += [
            line(f"{name}: rank", edges_s, rank, color=colour),
            line("frames received", edges_s, frames, color=colour, dash="dot", width=1),
            line("packets encoded", edges_s, encoded, color=colour, dash="dash", width=1),
        ]
    bits = [
        bars(label, names, [_figure(group, row, pick).scaled(100) for row in rows])
        for label, pick in _BITS.items()
    ]
    bits = [trace for trace in bits if any(value is not None for value in trace["y"])] or bits[:1]
    rank_over_time = Chart(
        "Rank over time",
        "Summed over the generations; mean of the destinations and runs.",
        figure(ranks, axis("Time (s)"), axis("Running total (packets)")),
    )
    return [
        shaded(rank_over_time, group),
        Chart(
            "Bits known before full rank",
            "Just before each generation's last frame. Only the rank-deficient decoder guesses, and a guess is never "
            "delivered.",
            figure(
                bits,
                categories("Flow (source → destinations)"),
                axis("Payload bits (%)", range=[0, 100]),
                showlegend=True,
                bargap=0.6,
            ),
        ),
    ]


def table(group: Group, rows: list[int]) -> Table:
    columns: dict[str, tuple[float, _Pick]] = {
        "Generations": (1, lambda coding: coding["generations"]),
        "Not innovative (%)": (100, lambda coding: coding["not_innovative_share"]),
        "At destinations (%)": (100, lambda coding: coding["not_innovative_share_at_destinations"]),
        "Repair credits": (1, lambda coding: coding["repair_credits"]),
        "Coding overhead (bytes)": (1, lambda coding: coding["overhead_bytes"]),
        "Per frame (bytes)": (1, lambda coding: coding["overhead_bytes_per_frame"]),
        "Decoding delay (s)": (1, lambda coding: coding["decoding_delay_s"]["mean"]),
        "Bits certain early (%)": (100, lambda coding: coding["bits_before_full_rank"]["certain"]),
    }
    cells = [
        [flow_name(group.complete[0]["flows"][row])]
        + [_figure(group, row, pick).scaled(factor) for factor, pick in columns.values()]
        for row in rows
    ]
    return Table("Network coding", ["Flow", *columns], cells)
