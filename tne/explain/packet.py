"""One packet's way, as `tne trace --flow --packet` gives it."""

from collections import defaultdict
from typing import Any

import numpy as np

from radio_node import codec, frames
from radio_node.transport.datagram import seq_of
from reports.metrics.journeys import Journey, journeys
from reports.stored import RunLogs
from tne.store import pcap
from topologies.errors import BadInput


def follow(logs: RunLogs, flow: int, packet: int, destination: int | None) -> Journey:
    if flow > len(logs.scenario.flows):
        raise BadInput(f"--flow {flow}: the run has flows 1 to {len(logs.scenario.flows)}.")
    if destination not in (None, *(ends := logs.scenario.flows[flow - 1].destinations)):
        raise BadInput(f"--destination {destination}: flow {flow} goes to {', '.join(map(str, ends))}.")
    for found in journeys(logs, [(flow, packet)], destination):
        return found
    count = sum(
        int((batch.has("event", "offered") & (batch["flow"] == flow)).sum())
        for batch in logs.batches("packets")
    )
    raise BadInput(f"--packet {packet}: flow {flow} offered {count:,} packets, which are numbered from 0.")


def retries(detail: RunLogs, way: Journey) -> list[int]:
    """Count for each hop the frames of this packet or generation that were lost before one arrived."""
    heard_us: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for batch in detail.batches("heard"):
        own = batch.has("kind", "DATA") & np.isin(batch["peer"], [hop.sender for hop in way.hops])
        for peer, node, t_us in zip(
            *(batch[name][own].tolist() for name in ("peer", "node", "t_us")), strict=True
        ):
            heard_us[peer, node].append(t_us)
    counts = [0] * len(way.hops)
    for sent in pcap.read(detail.folder / pcap.NAME):
        for at, hop in enumerate(way.hops):
            if sent.sender == hop.sender and hop.from_us <= sent.t_us < hop.until_us - 1.5 * sent.airtime_us:
                frame = codec.decode(sent.frame)
                end_us = sent.t_us + sent.airtime_us
                for receiver in _carried_to(frame, way):
                    # Two radios' clocks agree to well within half a frame.
                    counts[at] += not any(
                        2 * abs(t_us - end_us) < sent.airtime_us for t_us in heard_us[hop.sender, receiver]
                    )
    return counts


def _carried_to(frame: frames.Frame, way: Journey) -> list[int]:
    if not isinstance(frame, frames.Data) or frame.flow != way.flow:
        return []
    is_it = (
        seq_of(frame.body) == way.packet
        if way.generation is None
        else int.from_bytes(frame.body[:2]) == way.generation
    )
    return [next_hop for next_hop, destination in frame.hops if is_it and destination == way.destination]


def as_data(way: Journey, retried: list[int] | None) -> dict[str, Any]:
    hops = [
        {"sender": hop.sender, "receiver": hop.receiver, "channel": hop.channel}
        | {
            f"{part}_s": getattr(hop, f"{part}_us") / 1e6
            for part in ("from", "queued", "waiting", "on_air", "until")
        }
        | {"retries": None if retried is None else retried[at]}
        for at, hop in enumerate(way.hops)
    ]
    delay_s = (way.hops[-1].until_us - way.offered_us) / 1e6 if way.fate == "delivered" else None
    about = {key: getattr(way, key) for key in ("flow", "packet", "destination", "generation", "fate")}
    return about | {"offered_s": way.offered_us / 1e6, "delay_s": delay_s, "hops": hops}
