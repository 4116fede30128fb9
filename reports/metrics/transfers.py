"""Flows that end, after a number of packets, a file or a time: how much of each arrived, and when."""

from typing import Any

from reports.metrics.measure import ratio
from reports.stored import RunLogs


def _sizes(logs: RunLogs) -> list[int | None]:
    """The packets that each flow has to send; none for an endless one, or if its file is no longer in inputs/."""
    found = []
    for flow in logs.scenario.flows:
        size = flow.packets
        if (
            flow.file
            and (path := logs.folder.parents[1].joinpath("inputs", *flow.file.split("/")[-2:])).is_file()
        ):
            size = max(1, -(-path.stat().st_size // logs.scenario.settings["traffic.packet_bytes"]))
        found.append(size)
    return found


def add_transfers(run: dict[str, Any], logs: RunLogs) -> None:
    """A flow has ended once it has nothing more to offer or pending, and is complete if nothing was lost either."""
    for flow, size, given in zip(run["flows"], _sizes(logs), logs.scenario.flows, strict=True):
        flow["packets"], flow["start_s"], flow["ended_s"] = size, given.start_s, None
        if flow["offered"] == size and not flow["pending"]:
            flow["ended_s"] = flow["last_delivery_s"]
        elif given.stop_s is not None and given.stop_s < run["duration_s"] and not flow["pending"]:
            flow["ended_s"] = max(given.stop_s, flow["last_delivery_s"] or 0)
        flow["completion_s"] = flow["last_delivery_s"] - given.start_s if flow["delivered"] == size else None
        flow["completed_share"] = ratio(flow["delivered"], size or flow["offered"])
    times_s = [flow["completion_s"] and flow["last_delivery_s"] for flow in run["flows"] if flow["packets"]]
    run["totals"]["completion_s"] = max(times_s) if times_s and None not in times_s else None
    run["totals"]["completed_share"] = ratio(
        sum(flow["delivered"] for flow in run["flows"]),
        sum(flow["packets"] or flow["offered"] for flow in run["flows"]),
    )
