"""The charts of one case: per node, per flow and over time."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from reports.html.figure import COLOURS, Chart, Trace, axis, bars, categories, figure, line
from reports.metrics.axes import BINS
from reports.metrics.figures import FlowCounts, FlowFigures, NodeFigures
from reports.metrics.ledger import CAUSE_NAMES
from reports.metrics.measure import CHARTED_FLOWS
from reports.metrics.radios import CONTROL, PHASES
from reports.statistics import interval
from reports.summary.entries import SeededFlow, seeded_flows
from reports.summary.group import Group
from reports.summary.headlines import flow_ends
from reports.summary.reading import explained
from reports.summary.series import delay_distribution

_PHASE_COLOURS = ("#cc79a7", "#c5cad1", "#e69f00", "#0072b2", "#009e73", "#c5cad1", "#e69f00")
PHASE_COLOURS = dict(zip(PHASES, _PHASE_COLOURS, strict=True))
# Of the paper's four phases.
_PHASE_NUMBERS = dict(zip(PHASES, "12344", strict=False))
# What became of a packet that was not lost, with its colour.
FATES: dict[Literal["delivered", "under_way", "overdue"], str] = {
    "delivered": "#009e73",
    "under_way": "#c5cad1",
    "overdue": "#b3350f",
}
_LOSS_COLOURS = (
    "#d55e00",
    "#e69f00",
    "#cc79a7",
    "#7b52ab",
    "#8c564b",
    "#4d4d4d",
    "#b5a800",
    "#009e73",
    "#56b4e9",
    "#0072b2",
    "#999999",
)


def phase_names(group: Group) -> dict[str, str]:
    """Name the phases that a case's MAC spent any time in."""
    is_dsa = group.case.settings.get("mac.protocol", "dsa") == "dsa"
    return {
        phase: (f"{_PHASE_NUMBERS[phase]} " if is_dsa else "") + phase.replace("_", " ")
        for phase in PHASES
        if any(node["phase_s"][phase] for run in group.complete for node in run["nodes"])
    }


def flow_name(flow: FlowCounts) -> str:
    return f"{flow_ends(flow)} (#{flow['id']})"


class FlowWithFates(SeededFlow):
    under_way: int


def flow_runs(group: Group, row: int) -> list[FlowWithFates]:
    """Give one flow's figures in each run, with its pending packets split into the overdue and those under way."""
    return [
        {**flow, "under_way": flow["pending"] - flow["overdue"]} for flow in seeded_flows(group.complete, row)
    ]


def busiest(group: Group, most: int) -> list[int]:
    """Give the rows of the nodes that spent longest in the data phase, in the order of their ids."""
    time_s = np.sum(
        [
            [n["phase_s"]["sending"] + n["phase_s"]["receiving"] for n in run["nodes"]]
            for run in group.complete
        ],
        axis=0,
    )
    return sorted(np.argsort(-time_s, kind="stable")[:most].tolist())


def which(shown: int, total: int, things: str = "busiest") -> str:
    return "" if shown >= total else f" The {shown} {things} of {total:,} are shown."


def per_node(group: Group, most: int) -> list[Chart]:
    nodes = group.complete[0]["nodes"]
    rows = busiest(group, most)
    names = [str(nodes[row]["id"]) for row in rows]
    some = which(len(rows), len(nodes))

    by_node = [[run["nodes"][row] for run in group.complete] for row in rows]

    def of(name: str, pick: Callable[[NodeFigures], float], margins: bool = True) -> Trace:
        return bars(name, names, [interval(map(pick, runs)) for runs in by_node], margins=margins)

    def of_kind(kind: str) -> Trace:
        return of(kind, lambda node: node["control_by_type"][kind], margins=False)

    def of_phase(name: str, phase: str) -> Trace:
        return of(name, lambda node: node["phase_s"][phase], margins=False)

    def chart(title: str, caption: str, traces: list[Trace], y: str) -> Chart:
        return Chart(title, caption + some, figure(traces, categories("Node"), axis(y), barmode="stack"))

    overhead = [of_kind(kind) for kind in CONTROL]
    overhead = [trace for trace in overhead if any(trace["y"])]
    total = {
        "type": "scatter",
        "mode": "markers",
        "showlegend": False,
        "marker": {"size": 3, "color": "#30363d"},
    }
    phases = [
        of_phase(name, phase) | {"marker": {"color": PHASE_COLOURS[phase]}}
        for phase, name in phase_names(group).items()
    ]
    return [
        chart(
            "Whole-run overhead",
            f"Control frames sent, by type. {explained(trace['name'] for trace in overhead)}".strip(),
            [*overhead, of("all", lambda node: node["control_frames"]) | total],
            "Control frames sent (frames)",
        ),
        chart(
            "Whole-run radiated energy",
            "Transmit power times airtime.",
            [of("energy", lambda node: node["energy_mj"])],
            "Radiated energy (mJ)",
        ),
        chart(
            "Whole-run backlog",
            "Time-weighted mean of queued packets.",
            [of("backlog", lambda node: node["backlog_mean"])],
            "Backlog (packets)",
        ),
        chart(
            "Time in each phase", "Where each radio's time went.", phases or [bars("", names, [])], "Time (s)"
        ),
    ]


def per_flow(group: Group) -> list[Chart]:
    every = group.complete[0]["flows"]
    names = [flow_name(flow) for flow in every[:CHARTED_FLOWS]]
    some = which(CHARTED_FLOWS, len(every), "first")
    width = min(0.8, 0.3 * len(names))
    by_flow = [flow_runs(group, row) for row in range(len(names))]

    def of(name: str, pick: Callable[[FlowFigures], float | None], margins: bool = True) -> Trace:
        values = [interval(map(pick, runs)) for runs in by_flow]
        return bars(name, names, values, margins=margins) | {"width": width}

    def lost_to(cause: str) -> Trace:
        return of(f"lost: {CAUSE_NAMES[cause]}", lambda flow: flow["lost_by_cause"][cause], margins=False)

    bound: Trace = {
        "type": "scatter",
        "mode": "markers",
        "name": "bound",
        "x": names,
        "y": of("", lambda flow: flow["bound_pps"])["y"],
    }
    bound["marker"] = {
        "symbol": "line-ew-open",
        "size": 90 / max(1, len(names) / 2),
        "color": "#d55e00",
        "line": {"width": 2},
    }
    flows = categories("Flow")
    fates = [
        bars(
            fate.replace("_", " "),
            names,
            [interval(run[fate] for run in runs) for runs in by_flow],
            margins=False,
        )
        | {"width": width, "marker": {"color": colour}}
        for fate, colour in FATES.items()
    ]
    losses = [lost_to(cause) for cause in every[0]["lost_by_cause"]]
    losses = [loss for loss in losses if any(loss["y"])]
    for loss, colour in zip(losses, _LOSS_COLOURS, strict=False):
        loss["marker"] = {"color": colour}
    return [
        Chart(
            "Throughput",
            "A packet counts once every destination has it intact." + some,
            figure(
                [
                    of("throughput", lambda flow: flow["steady"]["throughput_pps"]),
                    *[bound] * (not group.is_from_outside),
                ],
                flows,
                axis("Throughput (packets/s)"),
            ),
        ),
        Chart(
            "Delay distribution",
            "All flows, within the window. A packet that is still queued counts as at least its age.",
            _delays(group),
        ),
        Chart(
            "Fate of the offered packets",
            "Over the whole run. Overdue and lost packets count as not delivered." + some,
            figure(fates + losses, flows, axis("Offered (packets)"), barmode="stack"),
        ),
    ]


def _delays(group: Group) -> dict[str, Any]:
    (points,) = delay_distribution({"": [group]}).lines.values()
    shares = {delay_s: share for delay_s, point in points.items() if (share := point.value.mean)}
    traces = [line("all flows", [min(shares), *shares], [0, *shares.values()], shape="hv")] if shares else []
    empty = {"text": "No packet was delivered.", "showarrow": False, "xref": "paper", "yref": "paper"}
    x = axis("Delay (s)", rangemode="tozero")
    y = axis("Delivered within this delay (%)", range=[0, 102])
    return figure(traces or [line("", [], [])], x, y, annotations=[] if traces else [empty])


def _in_bins(group: Group) -> tuple[NDArray[np.float64], dict[str, Any], str]:
    """Give the edges of the bins of time, their axis, and a caption for a mean over them."""
    edges_s = np.linspace(0, group.duration_s, BINS + 1)
    time = axis("Time (s)", range=[0, group.duration_s])
    return edges_s, time, f"Mean of the runs, in bins of {edges_s[1]:.3g} s."


def flows_over_time(group: Group) -> Chart:
    every = group.complete[0]["flows"]
    edges_s, time, bins = _in_bins(group)
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    rates = zip(every, group.mean_series("throughput_pps"), strict=False)
    lines = [line(flow_name(flow), middles_s, rate) for flow, rate in rates]
    caption = bins + which(CHARTED_FLOWS, len(every), "first")
    return Chart("Throughput over time", caption, figure(lines, time, axis("Throughput (packets/s)")))


def nodes_over_time(group: Group) -> list[Chart]:
    run = group.complete[0]
    rows = busiest(group, len(COLOURS))
    edges_s, time, bins = _in_bins(group)
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    names = {row: f"node {run['nodes'][row]['id']}" for row in rows}
    some = which(len(rows), len(run["nodes"]))
    backlog = group.mean_series("backlog")
    energy = group.mean_series("energy_mj")
    return [
        Chart(
            "Backlog over time",
            bins + some,
            figure(
                [line(names[row], middles_s, backlog[row]) for row in rows], time, axis("Backlog (packets)")
            ),
        ),
        Chart(
            "Radiated energy over time",
            "Running total; mean of the runs." + some,
            figure(
                [line(names[row], edges_s, [0, *energy[row]]) for row in rows],
                time,
                axis("Radiated energy (mJ)"),
            ),
        ),
    ]
