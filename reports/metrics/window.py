"""The figures of one run from a given time on: rates, delays, and costs per delivered packet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import Axes
from reports.metrics.backlog import backlog_by_flow
from reports.metrics.coding import coded_flows
from reports.metrics.ledger import Fates, Ledger
from reports.metrics.measure import delay_figures, ratio
from reports.metrics.radios import costs_between
from reports.stored import RunLogs


class Window(NamedTuple):
    """What summary.json has as `steady`, of the run and of each flow."""

    run: dict[str, Any]
    flows: list[dict[str, Any]]


def window(logs: RunLogs, run: dict[str, Any], from_s: float) -> Window:
    """`run` has the whole-run figures. A flow is measured from its start until it ended, and so is the run."""
    ledger, coded = Ledger(logs), coded_flows(logs, Axes(logs))
    from_us, frame_us = round(from_s * 1e6), 1e6 / run["bound"]["link_rate_pps"]
    ends_us = [round(flow["ended_s"] * 1e6) if flow["ended_s"] else logs.duration_us for flow in run["flows"]]
    # One that starts after the run has no time of its own.
    starts_us = [
        round(flow["start_s"] * 1e6) if flow["start_s"] < run["duration_s"] else 0 for flow in run["flows"]
    ]
    from_us = max(from_us, min(starts_us))
    until_us = max(ends_us) if max(ends_us) > from_us else logs.duration_us
    backlog, growth = backlog_by_flow(logs, from_us, until_us)
    flows = []
    for flow, start_us, end_us in zip(run["flows"], starts_us, ends_us, strict=True):
        fates = ledger.fates(flow["id"], coded.get(flow["id"]))
        figures = _flow(
            fates, max(start_us, from_us if end_us > from_us else 0), max(end_us, start_us + 1), frame_us
        )
        figures["bound_share"] = ratio(figures["throughput_pps"], flow["bound_pps"])
        figures["backlog_mean"], figures["backlog_growth_pps"] = (
            float(x[flow["id"]]) for x in (backlog, growth)
        )
        flows.append(figures)

    # A flow that was over before the window began has figures of its own, and none in the run's.
    inside = [flow for flow, end_us in zip(flows, ends_us, strict=True) if end_us > from_us]
    counts, rates = [flow["delivered"] for flow in inside], [flow["throughput_pps"] for flow in flows]
    control_frames, energy_mj = costs_between(logs, from_us, until_us)
    shares = [flow["bound_share"] for flow in flows if flow["bound_share"] is not None]
    totals = {
        "from_s": from_us / 1e6,
        "until_s": until_us / 1e6,
        "throughput_pps": sum(counts) / ((until_us - from_us) / 1e6),
        # The bound is for flows that run side by side, which those that start or end apart do not.
        "bound_share": min(shares)
        if shares and len({(flow["from_s"], flow["until_s"]) for flow in flows}) == 1
        else None,
        "slowest_flow_pps": min(rates),
        "jain_index": ratio(sum(rates) ** 2, len(rates) * sum(rate**2 for rate in rates)),
        "delay_s": _pooled([flow["delay_s"]["mean"] for flow in inside], counts),
        **{
            key: _pooled([flow[key] for flow in inside], counts)
            for key in ("source_delay_s", "network_delay_s", "jitter_s")
        },
        "control_frames_per_packet": ratio(control_frames, sum(counts)),
        "energy_per_packet_mj": ratio(energy_mj, sum(counts)),
        "backlog_mean": float(backlog.sum()),
    }
    return Window(totals, flows)


def _flow(fates: Fates, from_us: int, until_us: int, frame_us: float) -> dict[str, Any]:
    inside = fates.done_us >= from_us
    delay_us = fates.delay_us[inside]
    # A packet is seen to leave when its frame has ended, and that frame is the network's time.
    network_us = np.minimum((fates.done_us - fates.left_us)[inside] + frame_us, delay_us)
    return {
        "from_s": from_us / 1e6,
        "until_s": until_us / 1e6,
        "delivered": len(delay_us),
        "throughput_pps": len(delay_us) / ((until_us - from_us) / 1e6),
        "delay_s": delay_figures(delay_us / 1e6),
        "source_delay_s": _mean_s(delay_us - network_us),
        "network_delay_s": _mean_s(network_us),
        "jitter_s": _mean_s(np.abs(np.diff(delay_us))),
    }


def _mean_s(times_us: NDArray[Any]) -> float | None:
    return float(times_us.mean()) / 1e6 if len(times_us) else None


def _pooled(means: Sequence[float | None], counts: Sequence[int]) -> float | None:
    known = [(mean, count) for mean, count in zip(means, counts, strict=True) if mean is not None]
    return ratio(sum(mean * count for mean, count in known), sum(count for _, count in known))
