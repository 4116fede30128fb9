"""All the figures of one run."""

from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS, Axes
from reports.metrics.backlog import backlog_by_bin
from reports.metrics.coding import coded_flows
from reports.metrics.delivery import overdue, shares
from reports.metrics.demand import demand
from reports.metrics.diagnosis import Diagnosis, NoDiagnosis
from reports.metrics.energy import drawn_mj
from reports.metrics.figures import (
    BoundFigures,
    CodingFigures,
    Delays,
    FlowCounts,
    MeasuredFlow,
    MeasuredRun,
    NodeFigures,
    NodeTotals,
    OccupantFigures,
    OverlapTotals,
    RecoveryFigures,
    TrafficTotals,
    absent,
)
from reports.metrics.ledger import Fates, Ledger
from reports.metrics.links import link_figures, source_frames_us
from reports.metrics.overlap import Overlap
from reports.metrics.radios import Radios
from reports.metrics.recorded import recorded
from reports.metrics.recovery import changes, in_effect_us, recovery, slowest
from reports.metrics.sensing import Sensing
from reports.metrics.timeliness import of_worst_flow, timeliness
from reports.statistics import pooled, present, ratio
from reports.stored import BoundRecord, RunLogs
from topologies.model.scenario import Flow

CHARTED_FLOWS = 10
_MOST_OF_A_TIMEOUT = 0.8
_WAITED = (
    "It stood still for about as long as coding.repair_timeout_s, or longer, and needed repair. Its delay and "
    "completion time may so depend on that timer."
)


class Measured(TypedDict):
    """`figures` go into summary.json. `series` are for the charts: a row per node or flow."""

    figures: MeasuredRun
    series: dict[str, list[list[float]]]


def _nodes(logs: RunLogs, axes: Axes, radios: Radios, backlog: NDArray[np.float64]) -> list[NodeFigures]:
    drawn = drawn_mj(logs, 0, logs.duration_us).tolist()
    return [
        {
            "id": node,
            **radios.node(row),
            "backlog_mean": float(backlog[row].mean()),
            "drawn_energy_mj": drawn[row],
        }
        for row, node in enumerate(axes.nodes)
    ]


def measure(logs: RunLogs, bound: BoundRecord | None) -> Measured:
    """Measure a run. One that was seen from outside has no bound, and no row for a node, link, channel or occupant."""
    axes = Axes(logs)
    ledger = Ledger(logs)
    radios = Radios(logs, axes)
    backlog = backlog_by_bin(logs, axes)
    is_inside = not logs.is_from_outside
    nodes = _nodes(logs, axes, radios, backlog) if is_inside else []
    diagnosis = Diagnosis(logs, bound, nodes) if bound else NoDiagnosis(logs)
    arrivals = np.zeros((2, BINS))
    duration_s = logs.duration_us / 1e6
    frames_us = source_frames_us(logs, bound.link_rate_pps if bound else None)
    coded = coded_flows(logs, axes)
    overlap = Overlap(logs)
    sensing = Sensing(logs)
    changed = changes(logs.world)
    effective_us = in_effect_us(logs)
    flows: list[MeasuredFlow] = []
    throughput = []
    ranks = []
    recoveries: list[RecoveryFigures] = []
    for number, flow in enumerate(logs.scenario.flows, 1):
        fates = ledger.fates(number, coded.get(number))
        own = _flow(number, flow, fates, logs, bound, diagnosis.is_blocked(number, fates))
        coding = coded[number].figures() if number in coded else None
        notes = diagnosis.notes(number, fates) + (_waited_for_repair(coding, fates, logs) if coding else [])
        arrivals += [
            np.bincount(axes.bin(fates.done_us), each, BINS) for each in (None, fates.delay_us / 1e6)
        ]
        wanted = demand(flow, fates, logs.duration_us)
        for at_us, what in changed:
            # A packet is seen to leave when its frame has ended, and a coded frame is a little longer than the usual.
            left_after_us = effective_us.get(at_us, at_us) + 2 * frames_us[flow.source]
            times = recovery(flow, fates, wanted, at_us, left_after_us, logs.duration_us)
            recoveries.append({"at_s": at_us / 1e6, "change": what, "flow": number, **times})
        timely = timeliness(
            flow, fates, wanted, logs.duration_us, recoveries[len(recoveries) - len(changed) :]
        )
        flows.append({**own, **shares([own]), **timely, "notes": notes, "coding": coding})
        if number <= CHARTED_FLOWS:
            throughput.append(
                (np.bincount(axes.bin(fates.done_us), minlength=BINS) * BINS / duration_s).tolist()
            )
            ranks.append(coded[number].rank_series() if number in coded else [0.0] * 3 * BINS)
    figures: MeasuredRun = {
        "frames": sum(node["control_frames"] + node["data_frames"] for node in nodes) if is_inside else None,
        "totals": {
            **_totals(flows),
            **of_worst_flow(flows, recoveries),
            **(_node_totals(flows, nodes) if is_inside else absent(NodeTotals)),
            **(overlap.totals() if is_inside else absent(OverlapTotals)),
            **sensing.totals(),
            **slowest(recoveries),
        },
        "bound": _bound(bound) if bound else None,
        "flows": flows,
        "nodes": nodes,
        "links": link_figures(logs),
        "channels": radios.channels() if is_inside else [],
        "recoveries": sorted(recoveries, key=lambda row: row["at_s"]),
        "occupants": _occupants(overlap, sensing) if is_inside else [],
    }
    series = {
        "throughput_pps": throughput,
        "ranks": ranks,
        "arrivals": arrivals.tolist(),
        **recorded(logs, axes),
    }
    if is_inside:
        series |= {
            "backlog": backlog.tolist(),
            "energy_mj": np.cumsum(radios.energy_by_bin_mj, axis=1).tolist(),
        }
    return {"figures": figures, "series": series}


def _bound(bound: BoundRecord) -> BoundFigures:
    return {
        "link_rate_pps": bound.link_rate_pps,
        "link_rates": bound.link_rates,
        "exact": bound.exact,
        "of": bound.of,
    }


def _occupants(overlap: Overlap, sensing: Sensing) -> list[OccupantFigures]:
    return [
        {
            **row,
            "detection_rate": sensing.detection_rate(row["id"]),
            "hidden_from": sensing.hidden_from(row["id"], overlap.harmed_by[row["id"]]),
        }
        for row in overlap.occupants
    ]


def _waited_for_repair(coding: CodingFigures, fates: Fates, logs: RunLogs) -> list[str]:
    timeout_s = logs.scenario.settings.get("coding.repair_timeout_s", np.inf)
    gaps_us = np.diff(np.sort(fates.done_us))
    has_stalled = coding["repair_credits"] and gaps_us.max(initial=0) > _MOST_OF_A_TIMEOUT * timeout_s * 1e6
    return [_WAITED] if has_stalled else []


def delay_figures(delay_s: NDArray[np.float64]) -> Delays:
    if not len(delay_s):
        return {"mean": None, "p50": None, "p95": None}
    p50, p95 = np.percentile(delay_s, [50, 95]).tolist()
    return {"mean": float(delay_s.mean()), "p50": p50, "p95": p95}


def _flow(
    number: int, flow: Flow, fates: Fates, logs: RunLogs, bound: BoundRecord | None, is_blocked: bool
) -> FlowCounts:
    duration_s = logs.duration_us / 1e6
    bound_pps = bound.flows_pps[number - 1] if bound else None
    delay_s = fates.delay_us / 1e6
    has_hops = len(delay_s) and not logs.is_from_outside
    reached = dict(zip(sorted(flow.destinations), fates.reached.sum(axis=0).tolist(), strict=True))
    return {
        "id": number,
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
        "bound_share": ratio(len(delay_s) / duration_s, bound_pps or 0),
        "delay_s": delay_figures(delay_s),
        "hops": float(fates.hops[fates.reached.all(axis=1)].mean()) if has_hops else None,
        "last_delivery_s": int(fates.done_us.max()) / 1e6 if len(delay_s) else None,
        "delivered_by_destination": [reached[node] for node in flow.destinations],
        "overdue": overdue(fates, logs.duration_us),
        "blocked": is_blocked,
    }


def _totals(flows: list[MeasuredFlow]) -> TrafficTotals:
    delivered = sum(flow["delivered"] for flow in flows)
    counts = [flow["delivered"] for flow in flows]
    return {
        "throughput_pps": sum(flow["throughput_pps"] for flow in flows),
        "bound_share": min(present(flow["bound_share"] for flow in flows), default=None),
        "delivered_share": ratio(delivered, sum(flow["offered"] for flow in flows)),
        **shares(flows),
        "delay_s": pooled([flow["delay_s"]["mean"] for flow in flows], counts),
        "hops": pooled([flow["hops"] for flow in flows], counts),
        "lost_by_cause": {
            cause: sum(flow["lost_by_cause"][cause] for flow in flows) for cause in flows[0]["lost_by_cause"]
        },
    }


def _node_totals(flows: list[MeasuredFlow], nodes: list[NodeFigures]) -> NodeTotals:
    delivered = sum(flow["delivered"] for flow in flows)
    control_s = sum(node["control_airtime_s"] for node in nodes)
    return {
        "control_frames": sum(node["control_frames"] for node in nodes),
        "routing_frames_per_packet": ratio(
            sum(node["control_by_type"]["ROUTING"] for node in nodes), delivered
        ),
        "control_airtime_share": ratio(control_s, control_s + sum(node["data_airtime_s"] for node in nodes)),
        "energy_mj": sum(node["energy_mj"] for node in nodes),
        "drawn_energy_mj": sum(node["drawn_energy_mj"] for node in nodes),
        "backlog_mean": sum(node["backlog_mean"] for node in nodes),
        "overloads": sum(sum(node["overloads"].values()) for node in nodes),
    }
