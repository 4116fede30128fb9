"""The spectrum over time, and the table of its other users."""

from typing import Any, Literal

import numpy as np

from reports.html.figure import Chart, axis, figure, short
from reports.html.tables import Table
from reports.metrics.overlap import Spans, bursts_of, frames_during, harmful_spans, merged, time_within
from reports.statistics import Interval, LowerLimit, interval, present
from reports.stored import RunLogs
from reports.summary.group import Group
from topologies.dynamics.sites import emitters_of

_BINS = 300
_MOST_CHANNELS = 8
_COLOURS = {"primary user": "#e69f00", "jammer": "#7b52ab", "DATA": "#0072b2", "harm": "#d50000"}
_NONE = np.zeros((0, 2), np.int64)
# By its heading, the key of each column's figure and the factor that gives its unit.
_Columns = dict[
    str, tuple[Literal["busy_s", "harm_share", "overlap_s", "overlap_share", "detection_rate"], float]
]


def _both(one: Spans, other: Spans) -> Spans:
    """Give the stretches that two lists of ordered spans share."""
    edges_us = np.unique(np.concatenate([one.ravel(), other.ravel()]))
    is_shared = (np.diff(time_within(one, edges_us)) > 0) & (np.diff(time_within(other, edges_us)) > 0)
    return np.column_stack([edges_us[:-1], edges_us[1:]])[is_shared]


def _lanes(logs: RunLogs, channel: int) -> dict[str, Spans]:
    parts: dict[str, list[Spans]] = {kind: [_NONE] for kind in _COLOURS}
    every = [
        (each, own[own[:, 2] == channel, :2])
        for each, own in zip(emitters_of(logs.world), bursts_of(logs), strict=True)
    ]
    frames = frames_during(logs, {channel: merged(np.concatenate([own for _, own in every]))})[channel]
    for emitter, bursts in every:
        parts["primary user" if emitter.is_primary else "jammer"].append(bursts)
        if emitter.is_primary and len(bursts):
            harmful, _ = harmful_spans(emitter, channel, frames)
            parts["harm"].append(_both(bursts, harmful))
    for batch in logs.batches("sent"):
        own = batch.has("kind", "DATA") & (batch["channel"] == channel)
        parts["DATA"].append(
            merged(np.column_stack([batch["t_us"], batch["t_us"] + batch["airtime_us"]])[own])
        )
    return {kind: merged(np.concatenate(spans)) for kind, spans in parts.items()}


def charts(logs: RunLogs) -> list[Chart]:
    scenario = logs.scenario
    if not scenario.occupants:
        return []
    absent = {"primary user": not scenario.primary_users, "jammer": not scenario.jammers}
    absent["harm"] = absent["primary user"]
    kinds = [kind for kind in _COLOURS if not absent.get(kind)]
    channels_ghz = logs.world.channels_ghz[:_MOST_CHANNELS]
    edges_us = np.linspace(0, logs.duration_us, _BINS + 1)
    traces = []
    names = {}
    for channel, ghz in enumerate(channels_ghz):
        lanes = _lanes(logs, channel)
        for at, kind in enumerate(kinds):
            names[row := channel * (len(kinds) + 0.6) + at] = f"{ghz:g} · {kind}"
            shares = np.round(100 * np.diff(time_within(lanes[kind], edges_us)) / edges_us[1])
            place = {"x0": edges_us[1] / 2e6, "dx": edges_us[1] / 1e6, "y": [row - 0.45, row + 0.45]}
            look = {
                "colorscale": [[0, "#f6f8fa"], [1, _COLOURS[kind]]],
                "zmin": 0,
                "zmax": 100,
                "showscale": False,
            }
            hover = {"name": kind, "hovertemplate": "%{z}% of the time at %{x:.4g} s"}
            traces.append({"type": "heatmap", "z": [short(shares)], **place, **look, **hover})
    rows = {"tickvals": list(names), "ticktext": list(names.values()), "range": [max(names) + 0.6, -0.6]}
    y = axis("Channel (GHz)", showgrid=False, zeroline=False, fixedrange=True, tickfont={"size": 10}, **rows)
    caption = (
        f"Seed {logs.seed}. The stronger the colour, the more of each {edges_us[1] / 1e6:.3g} s it took."
    )
    if scenario.primary_users:
        caption += " Red is harm to a primary user, which counts over the whole run."
    if len(channels_ghz) < len(logs.world.channels_ghz):
        caption += f" The first {_MOST_CHANNELS} channels are shown."
    time = axis("Time (s)", range=[0, logs.duration_us / 1e6], showgrid=False)
    return [
        Chart(
            "The spectrum over time",
            caption,
            figure(traces, time, y, height=110 + 19 * len(names)),
            wide=True,
        )
    ]


def _rows_of(group: Group, kind: str) -> list[int]:
    return [index for index, row in enumerate(group.complete[0]["occupants"]) if row["kind"] == kind]


def _cells(group: Group, index: int, columns: _Columns) -> list[Any]:
    row = group.complete[0]["occupants"][index]
    figures = (
        interval(run["occupants"][index][key] for run in group.complete).scaled(by)
        for key, by in columns.values()
    )
    return [f"{row['kind'].replace('_', ' ')} (#{row['id']})", row["ghz"] or "several", *figures]


def _primary_users(group: Group, most: int) -> Table:
    columns: _Columns = {
        "On the air (s)": ("busy_s", 1),
        "Harmed (%)": ("harm_share", 100),
        "Overlapping airtime (s)": ("overlap_s", 1),
        "Of its time, overlapped (%)": ("overlap_share", 100),
        "Detected (%)": ("detection_rate", 100),
    }
    every = _rows_of(group, "primary_user")
    rows = []
    for index in every[:most]:
        runs = [run["occupants"][index] for run in group.complete]
        longest_s = max(present(run["longest_leave_s"] for run in runs if run["busy_s"]), default=None)
        leaving_s = (interval(run["leave_s"] for run in runs), Interval(longest_s, None, 1))
        kind = LowerLimit if any(run["leave_censored"] for run in runs) else Interval
        rows.append([*_cells(group, index, columns), *(kind(*value.scaled(1000)) for value in leaving_s)])
    note = (
        "These are of the whole run. The overlap is the airtime that nodes near a primary user used on its channel "
        "while it was on. One with a place is harmed while the interference at its receiver is over the limit, and any "
        "other whenever it is overlapped."
    )
    heads = ["Who", "Channel (GHz)", *columns, "Time to leave (ms)", "Longest in any run (ms)"]
    return Table("Primary users", heads, rows, len(every), "occupants.csv", note=note)


def _jammers(group: Group, most: int) -> Table:
    columns: _Columns = {
        "On the air (s)": ("busy_s", 1),
        "Airtime sent under it (s)": ("overlap_s", 1),
        "Detected (%)": ("detection_rate", 100),
    }
    every = _rows_of(group, "jammer")
    rows = [_cells(group, index, columns) for index in every[:most]]
    note = "Sending while a jammer is on risks the frames, and is no harm."
    return Table("Jammers", ["Who", "Channel (GHz)", *columns], rows, len(every), "occupants.csv", note=note)


def tables(group: Group, most: int) -> list[Table]:
    return [table for table in (_primary_users(group, most), _jammers(group, most)) if table.rows]
