"""All the figures of one run."""

from typing import Any, TypedDict

import numpy as np

from reports.metrics.axes import BINS, Axes
from reports.metrics.backlog import backlog_by_bin
from reports.metrics.coding import coded_flows
from reports.metrics.diagnosis import Diagnosis
from reports.metrics.ledger import Fates, Ledger
from reports.metrics.overlap import Overlap
from reports.metrics.radios import Radios
from reports.metrics.recovery import changes, recovery
from reports.stored import BoundRecord, RunLogs
from topologies.scenario import Flow

CHARTED_FLOWS = 10
# From a millisecond to the longest run, each 6% above the last. Runs pool by adding their counts.
DELAY_EDGES_S = np.logspace(-3, 5, 321)
_HELD_BACK = "Once one destination's queue at the source is full, the others get no more packets either."


class Measured(TypedDict):
    """`figures` go into summary.json. `series` are for the charts: a row per node or flow."""

    figures: dict[str, Any]
    series: dict[str, list[list[float]]]


def measure(logs: RunLogs, bound: BoundRecord) -> Measured:
    axes, ledger, diagnosis = Axes(logs), Ledger(logs), Diagnosis(logs.world)
    radios, backlog = Radios(logs, axes), backlog_by_bin(logs, axes)
    duration_s, frame_us = logs.duration_us / 1e6, 1e6 / bound.link_rate_pps
    coded = coded_flows(logs, axes)
    overlap, changed = Overlap(logs), changes(logs.world)
    flows, throughput, delays, ranks = [], [], [], []
    recoveries: list[dict[str, Any]] = []
    for number, flow in enumerate(logs.scenario.flows, 1):
        fates = ledger.fates(number, coded.get(number))
        flows.append({"id": number, **_flow(flow, fates, duration_s, bound.flows_pps[number - 1], diagnosis)})
        recoveries += [
            {"at_s": at_us / 1e6, "change": what, "flow": number}
            | recovery(fates, at_us, frame_us, logs.duration_us)
            for at_us, what in changed
        ]
        flows[-1]["coding"] = coded[number].figures() if number in coded else None
        if number <= CHARTED_FLOWS:
            throughput.append(
                (np.bincount(axes.bin(fates.done_us), minlength=BINS) * BINS / duration_s).tolist()
            )
            ranks.append(coded[number].rank_series() if number in coded else [0.0] * 3 * BINS)
            delays.append(np.histogram(fates.delay_us / 1e6, DELAY_EDGES_S)[0].tolist())
    nodes = [
        {"id": node, **radios.node(row), "backlog_mean": float(backlog[row].mean())}
        for row, node in enumerate(axes.nodes)
    ]
    figures = {
        "frames": sum(node["control_frames"] + node["data_frames"] for node in nodes),
        "totals": _totals(flows, nodes) | overlap.totals(),
        "bound": bound.model_dump(exclude={"format", "flows_pps"}),
        "flows": flows,
        "nodes": nodes,
        "links": radios.links(),
        "channels": radios.channels(),
        "recoveries": sorted(recoveries, key=lambda row: row["at_s"]),
        "occupants": overlap.occupants(),
    }
    series = {
        "backlog": backlog.tolist(),
        "energy_mj": np.cumsum(radios.energy_by_bin_mj, axis=1).tolist(),
        "throughput_pps": throughput,
        "delay_counts": delays,
        "ranks": ranks,
    }
    return {"figures": figures, "series": series}


def _flow(
    flow: Flow, fates: Fates, duration_s: float, bound_pps: float, diagnosis: Diagnosis
) -> dict[str, Any]:
    delay_s = fates.delay_us / 1e6
    delay: dict[str, float | None] = dict.fromkeys(("mean", "p50", "p95"))
    if len(delay_s):
        p50, p95 = np.percentile(delay_s, [50, 95]).tolist()
        delay = {"mean": float(delay_s.mean()), "p50": p50, "p95": p95}
    reached = dict(zip(sorted(flow.destinations), fates.reached.sum(axis=0).tolist(), strict=True))
    return {
        "source": flow.source,
        "destinations": list(flow.destinations),
        "offered": fates.offered,
        "delivered": len(delay_s),
        "pending": fates.pending,
        "lost": sum(fates.lost.values()),
        "corrupt": fates.corrupt,
        "lost_by_cause": fates.lost,
        "throughput_pps": len(delay_s) / duration_s,
        "bound_pps": bound_pps,
        "bound_share": _ratio(len(delay_s) / duration_s, bound_pps),
        "delay_s": delay,
        "delivered_by_destination": [reached[node] for node in flow.destinations],
        "notes": [
            diagnosis.explain(flow.source, node, fates.offered, fates.pending)
            for node in flow.destinations
            if not reached[node]
        ]
        + ([_HELD_BACK] if 0 in reached.values() and any(reached.values()) else []),
    }


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _totals(flows: list[dict[str, Any]], nodes: list[dict[str, Any]]) -> dict[str, float | None]:
    def total(rows: list[dict[str, Any]], key: str) -> Any:
        return sum(row[key] for row in rows)

    delivered, control_s = total(flows, "delivered"), total(nodes, "control_airtime_s")
    return {
        "throughput_pps": total(flows, "throughput_pps"),
        "bound_share": min((flow["bound_share"] for flow in flows if flow["bound_pps"]), default=None),
        "delivered_share": _ratio(delivered, total(flows, "offered")),
        "delay_s": _ratio(
            sum(flow["delivered"] * (flow["delay_s"]["mean"] or 0) for flow in flows), delivered
        ),
        "control_frames": total(nodes, "control_frames"),
        "control_airtime_share": _ratio(control_s, control_s + total(nodes, "data_airtime_s")),
        "energy_mj": total(nodes, "energy_mj"),
        "backlog_mean": total(nodes, "backlog_mean"),
        "overloads": sum(sum(node["overloads"].values()) for node in nodes),
    }
