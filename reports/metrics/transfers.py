"""Finite flows, of a number of packets or of a file: how much of each arrived, and when."""

from typing import Any

from reports.metrics.measure import ratio
from reports.stored import RunLogs


def sizes(logs: RunLogs) -> list[int | None]:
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


def add_transfers(run: dict[str, Any], packets: list[int | None]) -> None:
    """A flow has ended once it has nothing more to offer or pending, and is complete if nothing was lost either."""
    for flow, size in zip(run["flows"], packets, strict=True):
        has_ended = flow["offered"] == size and not flow["pending"]
        flow["packets"], flow["ended_s"] = size, flow["last_delivery_s"] if has_ended else None
        flow["completion_s"] = flow["ended_s"] if flow["delivered"] == size else None
        flow["completed_share"] = ratio(flow["delivered"], size or flow["offered"])
    times_s = [flow["completion_s"] for flow in run["flows"] if flow["packets"]]
    run["totals"]["completion_s"] = max(times_s) if times_s and None not in times_s else None
    run["totals"]["completed_share"] = ratio(
        sum(flow["delivered"] for flow in run["flows"]),
        sum(flow["packets"] or flow["offered"] for flow in run["flows"]),
    )
