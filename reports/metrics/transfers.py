"""What flows had to send: the size of their packets and, of those that end, how much arrived and when."""

from collections.abc import Sequence

from reports.metrics.figures import MeasuredFlow, MeasuredRun, Totals, WholeFlow, WholeRun
from reports.statistics import present, ratio
from reports.stored import RunLogs
from topologies.model.scenario import Flow


def kbps(rate_pps: float | None, payload_bytes: float | None) -> float | None:
    return None if rate_pps is None or payload_bytes is None else rate_pps * payload_bytes * 8 / 1000


def total_kbps(rates_pps: Sequence[float], payloads_bytes: Sequence[float | None]) -> float | None:
    """Give the goodput of some flows together, or None if that of one is not known."""
    each = list(map(kbps, rates_pps, payloads_bytes))
    return None if None in each else float(sum(filter(None, each)))


def _size(flow: Flow, logs: RunLogs) -> tuple[int | None, float | None]:
    """Give the packets that a flow has to send, and their mean payload in bytes.

    The logs do not have the size of a real program's packets, nor that of a file which is no longer in inputs/.
    """
    full_bytes = logs.scenario.settings["traffic.packet_bytes"]
    if not flow.file:
        return flow.packets, None if flow.is_real else full_bytes
    if (file_bytes := logs.input_bytes(flow.file)) is None:
        return None, None
    packets = max(1, -(-file_bytes // full_bytes))
    return packets, file_bytes / packets


def _with_transfer(flow: MeasuredFlow, given: Flow, logs: RunLogs) -> WholeFlow:
    """A flow has ended once it has nothing more to offer or pending, and is complete if nothing was lost either."""
    size, payload_bytes = _size(given, logs)
    duration_s = logs.scenario.settings["run.duration_s"]
    last_s = flow["last_delivery_s"]
    ended_s = None
    if flow["offered"] == size and not flow["pending"]:
        ended_s = last_s
    elif given.stop_s is not None and given.stop_s < duration_s and not flow["pending"]:
        ended_s = max(given.stop_s, last_s or 0)
    return {
        **flow,
        "payload_bytes": payload_bytes,
        "goodput_kbps": kbps(flow["throughput_pps"], payload_bytes),
        "packets": size,
        "start_s": given.start_s,
        "ended_s": ended_s,
        "completion_s": last_s - given.start_s if last_s is not None and flow["delivered"] == size else None,
        "completed_share": ratio(flow["delivered"], size or flow["offered"]),
    }


def _completion_s(finite: Sequence[WholeFlow]) -> float | None:
    if not finite or any(flow["completion_s"] is None for flow in finite):
        return None
    first_s = min(flow["start_s"] for flow in finite)
    return max(present(flow["last_delivery_s"] for flow in finite)) - first_s


def with_transfers(run: MeasuredRun, logs: RunLogs) -> WholeRun:
    """Give a run's figures together with those of what its flows had to send."""
    flows = [
        _with_transfer(flow, given, logs)
        for flow, given in zip(run["flows"], logs.scenario.flows, strict=True)
    ]
    finite = [flow for flow in flows if flow["packets"]]
    # An endless flow's queue is no unfinished work, so it counts only where no flow is finite.
    counted = finite or flows
    totals: Totals = {
        **run["totals"],
        "completion_s": _completion_s(finite),
        "goodput_kbps": total_kbps(
            [flow["throughput_pps"] for flow in flows], [flow["payload_bytes"] for flow in flows]
        ),
        "completed_share": ratio(
            sum(flow["delivered"] for flow in counted),
            sum(flow["packets"] or flow["offered"] for flow in counted),
        ),
    }
    return {**run, "totals": totals, "flows": flows}
