"""Who used which channel in which phase: a lane per node and channel, for one run."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reports.html.charts import PHASE_COLOURS, busiest, phase_names, which
from reports.html.figure import Chart, axis, figure
from reports.metrics.overlap import bursts_of
from reports.metrics.radios import PHASES
from reports.stored import RunLogs
from reports.summary.group import Group
from topologies.dynamics.sites import emitters_of

_MOST_LANES = 36
_LANE_PX = 14
_STRETCHES_IN_VIEW = 700


def _earliest(logs: RunLogs, nodes: list[int], most: int) -> tuple[NDArray[np.int64], int]:
    """The earliest stretches, as rows of start, end, node, channel and phase, and up to when none is missing."""
    kept = np.zeros((0, 5), dtype=np.int64)
    whole_us = logs.duration_us
    for batch in logs.batches("phases"):
        columns = [batch[name] for name in ("t_us", "end_us", "node", "channel")] + [
            batch.codes("phase", PHASES)
        ]
        rows = np.column_stack(columns)[np.isin(batch["node"], nodes) & (batch["t_us"] < whole_us)]
        kept = np.concatenate([kept, rows])
        kept = kept[np.argsort(kept[:, 0], kind="stable")]
        if len(kept) > most:
            kept, whole_us = kept[:most], int(kept[most, 0])
    return kept, whole_us


def timeline(group: Group, logs: RunLogs, most_stretches: int) -> Chart:
    run = group.complete[0]
    channels = logs.scenario.settings["radio.channels_ghz"]
    nodes = [run["nodes"][row]["id"] for row in busiest(group, max(2, _MOST_LANES // len(channels)))]
    stretches, whole_us = _earliest(logs, nodes, most_stretches)
    lanes = np.searchsorted(nodes, stretches[:, 2]) * len(channels) + stretches[:, 3]
    traces = []
    for phase, name in phase_names(group).items():
        x: list[float | None] = []
        y: list[int | None] = []
        chosen = stretches[:, 4] == PHASES.index(phase)
        for (start_us, end_us), lane in zip(
            stretches[chosen, :2].tolist(), lanes[chosen].tolist(), strict=True
        ):
            x += [round(start_us / 1e6, 4), round(min(end_us, whole_us) / 1e6, 4), None]
            y += [lane, lane, None]
        style = {"width": _LANE_PX - 4, "color": PHASE_COLOURS[phase], "simplify": False}
        traces.append({"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": style})

    for is_primary in (False, True):
        traces[:0] = _occupancy(logs, nodes, whole_us, most_stretches // 4, is_primary)
    whole_s = whole_us / 1e6
    view_s = whole_s * min(1, _STRETCHES_IN_VIEW / max(1, len(stretches)))
    # Around the first change, if that is in reach.
    middle_s = next((row["at_s"] for row in run["recoveries"] if row["at_s"] < whole_s), whole_s / 2)
    start_s = min(max(0, middle_s - view_s / 2), whole_s - view_s)
    names = [f"node {node} · {ghz:g}" for node in nodes for ghz in channels]
    lane_axis = axis(
        "Node · channel (GHz)",
        tickvals=list(range(len(names))),
        ticktext=names,
        range=[len(names) - 0.5, -0.5],
        tickfont={"size": 10},
        showgrid=False,
        zeroline=False,
        fixedrange=True,
    )
    time_axis = axis("Time (s)", range=[start_s, start_s + view_s], minallowed=0, maxallowed=whole_s)
    bands = [_band(row * len(channels) - 0.5, len(channels)) for row in range(0, len(nodes), 2)]
    span = "the whole run" if whole_us >= logs.duration_us else f"the first {whole_s:.4g} s"
    return Chart(
        "Channel and phase timeline",
        f"Seed {run['seed']}. Drag to move through {span}." + which(len(nodes), len(run["nodes"])),
        figure(
            traces,
            time_axis,
            lane_axis,
            height=max(280, 90 + _LANE_PX * len(names)),
            shapes=bands,
            dragmode="pan",
        ),
        wide=True,
    )


def _occupancy(
    logs: RunLogs, nodes: list[int], whole_us: int, most: int, is_primary: bool
) -> list[dict[str, Any]]:
    """Draw the earliest bursts of primary users or of jammers, behind the lanes of the nodes that they reach."""
    channels = logs.world.channels_ghz
    marks = []
    for emitter, bursts in zip(emitters_of(logs.world), bursts_of(logs), strict=True):
        if emitter.is_primary != is_primary:
            continue
        rows = [row for row, node in enumerate(nodes) if node in emitter.near]
        earliest = bursts[bursts[:, 0] < whole_us][: most // len(logs.scenario.occupants) + 1]
        for start_us, end_us, channel in earliest.tolist():
            marks += [(start_us, end_us, row * len(channels) + channel) for row in rows]
    marks = sorted(marks)[:most]
    x = [t for start_us, end_us, _ in marks for t in (start_us / 1e6, min(end_us, whole_us) / 1e6, None)]
    y = [at for *_, lane in marks for at in (lane, lane, None)]
    style = {"width": _LANE_PX, "color": "#f4b8a8" if is_primary else "#d3c4e6", "simplify": False}
    trace = {
        "type": "scatter",
        "mode": "lines",
        "name": "primary user" if is_primary else "jammer",
        "x": x,
        "y": y,
        "line": style,
    }
    return [trace] if marks else []


def _band(top: float, lanes: int) -> dict[str, Any]:
    place = {"xref": "paper", "x0": 0, "x1": 1, "y0": top, "y1": top + lanes}
    return {"type": "rect", "layer": "below", "fillcolor": "#f3f5f7", "line": {"width": 0}, **place}
