"""The spectrum over time, and the table of its other users."""

from typing import Any

import numpy as np

from reports.html.figure import Chart, axis, figure, short
from reports.html.tables import Table
from reports.metrics.overlap import Spans, bursts_of, frames_during, merged, time_within
from reports.stored import RunLogs
from reports.summary.group import Group
from topologies.dynamics.sites import emitters_of

_BINS = 300
_MOST_CHANNELS = 8
_COLOURS = {"primary user": "#e69f00", "jammer": "#7b52ab", "DATA": "#0072b2", "overlap": "#d50000"}
_NONE = np.zeros((0, 2), np.int64)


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
        parts["overlap"].append(_both(bursts, merged(frames.of(emitter.near).spans)))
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
        f"Seed {logs.seed}. The stronger the colour, the more of each {edges_us[1] / 1e6:.3g} s it took. "
        "An overlap is any frame from a node near a primary user or jammer that is on."
    )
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


def tables(group: Group, most: int) -> list[Table]:
    every = group.complete[0]["occupants"]
    columns = {
        "On the air (s)": ("busy_s", 1),
        "Overlapping airtime (s)": ("overlap_s", 1),
        "Of its time, overlapped (%)": ("overlap_share", 100),
        "Harmed (%)": ("harm_share", 100),
        "Detected (%)": ("detection_rate", 100),
        "Time to leave (ms)": ("leave_s", 1000),
    }
    rows: list[list[Any]] = []
    for index, row in enumerate(every[:most]):
        runs = [run["occupants"][index] for run in group.complete]
        worst = max(runs, key=lambda own: own["longest_leave_s"] or 0)
        longest_s = worst["longest_leave_s"]
        rows.append(
            [f"{row['kind'].replace('_', ' ')} (#{row['id']})", row["ghz"] or "several"]
            + [group.over_runs("occupants", index, key).scaled(by) for key, by in columns.values()]
            + ["–" if longest_s is None else f"{'≥ ' * worst['leave_censored']}{1000 * longest_s:,.1f}"]
        )
    note = (
        "The overlap is the airtime that nodes near it used on its channel while it was on. A primary user with a place "
        "is harmed while the interference at its receiver is over the limit, and any other whenever it is overlapped."
    )
    if sum(row["kind"] == "primary_user" for row in every) > 1:
        note += f" Overlap with any primary user: {group.over_runs('totals', 'primary_overlap_s')} s."
    heads = ["Who", "Channel (GHz)", *columns, "Longest in any run (ms)"]
    return (
        [Table("Primary users and jammers", heads, rows, len(every), "occupants.csv", note=note)]
        if rows
        else []
    )
