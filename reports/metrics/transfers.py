"""What flows had to send: the size of their packets and, of those that end, how much arrived and when."""

from collections.abc import Sequence
from typing import Any

from reports.statistics import ratio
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


def add_transfers(run: dict[str, Any], logs: RunLogs) -> None:
    """A flow has ended once it has nothing more to offer or pending, and is complete if nothing was lost either."""
    for flow, given in zip(run["flows"], logs.scenario.flows, strict=True):
        size, flow["payload_bytes"] = _size(given, logs)
        flow["goodput_kbps"] = kbps(flow["throughput_pps"], flow["payload_bytes"])
        flow["packets"] = size
        flow["start_s"] = given.start_s
        flow["ended_s"] = None
        if flow["offered"] == size and not flow["pending"]:
            flow["ended_s"] = flow["last_delivery_s"]
        elif given.stop_s is not None and given.stop_s < run["duration_s"] and not flow["pending"]:
            flow["ended_s"] = max(given.stop_s, flow["last_delivery_s"] or 0)
        flow["completion_s"] = flow["last_delivery_s"] - given.start_s if flow["delivered"] == size else None
        flow["completed_share"] = ratio(flow["delivered"], size or flow["offered"])
    finite = [flow for flow in run["flows"] if flow["packets"]]
    run["totals"]["completion_s"] = None
    if finite and all(flow["completion_s"] is not None for flow in finite):
        first_s = min(flow["start_s"] for flow in finite)
        run["totals"]["completion_s"] = max(flow["last_delivery_s"] for flow in finite) - first_s
    run["totals"]["goodput_kbps"] = total_kbps(
        *([flow[key] for flow in run["flows"]] for key in ("throughput_pps", "payload_bytes"))
    )
    # An endless flow's queue is no unfinished work, so it counts only where no flow is finite.
    counted = finite or run["flows"]
    run["totals"]["completed_share"] = ratio(
        sum(flow["delivered"] for flow in counted),
        sum(flow["packets"] or flow["offered"] for flow in counted),
    )
