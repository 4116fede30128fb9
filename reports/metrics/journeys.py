"""The way that single packets took, hop by hop. It is followed backwards, which leaves out copies that led nowhere."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from reports.stored import RunLogs

_GENERATIONS = 1 << 16
_FATES = ("refused", "dropped", "no_route", "link_failed", "expired", "looped", "overflow", "corrupt", "held")

# A flow, and a packet's number in it.
Packet = tuple[int, int]


class Hop(NamedTuple):
    """A packet's time from its arrival at the sender, or its offer, until the end of the frame that carried it.

    It is `queued` while the sender is in a burst, and `waiting` while the sender is not.
    """

    sender: int
    receiver: int
    channel: int
    from_us: int
    queued_us: int
    waiting_us: int
    on_air_us: int

    @property
    def until_us(self) -> int:
        return self.from_us + self.queued_us + self.waiting_us + self.on_air_us


class Journey(NamedTuple):
    """`fate` is `delivered`, or else the last that the logs say of it, at the end of its hops."""

    flow: int
    packet: int
    destination: int
    generation: int | None
    offered_us: int
    fate: str
    hops: list[Hop]


class _Events:
    """The events of the chosen packets."""

    def __init__(self, logs: RunLogs, packets: Collection[Packet]) -> None:
        self.offered: dict[Packet, int] = {}
        self.encoded: dict[Packet, int] = {}
        # By packet and destination: the time, node and event.
        self.ends: defaultdict[tuple[int, int, int], list[tuple[int, int, str]]] = defaultdict(list)
        # By packet and destination, or by flow and generation; then by node. The times are in order.
        self.arrivals: defaultdict[tuple[int, ...], dict[int, list[int]]] = defaultdict(dict)
        labels = ("offered", "arrived", "delivered", *_FATES)
        for t_us, node, flow, seq, destination, code in _rows(
            logs, "packets", "seq", packets, labels, "destination"
        ):
            if labels[code] == "offered":
                self.offered[flow, seq] = t_us
            elif labels[code] == "arrived":
                self.arrivals[flow, seq, destination].setdefault(node, []).append(t_us)
            else:
                self.ends[flow, seq, destination].append((t_us, node, labels[code]))
        for _, _, flow, seq, number, _ in _rows(logs, "coding", "value", packets, ("encoded",), "generation"):
            self.encoded[flow, seq] = number
        generations = {(flow, number) for (flow, _), number in self.encoded.items()}
        for t_us, node, flow, number, _, _ in _rows(
            logs, "coding", "generation", generations, ("innovative",), "value"
        ):
            self.arrivals[flow, number].setdefault(node, []).append(t_us)


def _rows(
    logs: RunLogs,
    table: str,
    number: str,
    wanted: Collection[tuple[int, int]],
    events: tuple[str, ...],
    more: str,
) -> Iterator[list[int]]:
    """Time, node, flow, `number`, `more` and the event's index, where the flow and number are wanted."""
    keys = np.array([flow << 32 | own for flow, own in wanted], dtype=np.int64)
    for batch in logs.batches(table) if wanted else ():
        codes = batch.codes("event", events)
        chosen = np.isin(batch["flow"].astype(np.int64) << 32 | batch[number], keys) & (codes < len(events))
        columns = [batch[name][chosen].astype(np.int64) for name in ("t_us", "node", "flow", number, more)]
        yield from np.column_stack([*columns, codes[chosen]]).tolist()


class _Radios:
    """The frames that ended at these nodes and times, and when each node was in a burst."""

    def __init__(self, logs: RunLogs, ends: Collection[tuple[int, int]]) -> None:
        keys = np.array([node << 47 | t_us for node, t_us in ends], dtype=np.int64)
        # The sender, the channel and the airtime.
        self.frames: dict[tuple[int, int], tuple[int, int, int]] = {}
        for batch in logs.batches("heard"):
            chosen = np.isin(batch["node"].astype(np.int64) << 47 | batch["t_us"], keys) & batch.has(
                "kind", "DATA"
            )
            columns = [batch[name][chosen].tolist() for name in ("node", "t_us", "peer", "channel")]
            columns.append(logs.heard_airtimes_us(batch)[chosen].tolist())
            for node, t_us, peer, channel, airtime_us in zip(*columns, strict=True):
                self.frames[node, t_us] = peer, channel, airtime_us
        parts = [np.zeros((0, 3), dtype=np.int64)]
        for batch in logs.batches("phases"):
            chosen = batch.codes("phase", ("sending", "receiving")) < 2
            parts.append(np.column_stack([batch[name][chosen] for name in ("node", "t_us", "end_us")]))
        bursts = np.concatenate(parts)
        self._bursts = {sender: bursts[bursts[:, 0] == sender, 1:] for sender, _, _ in self.frames.values()}

    def hop(self, receiver: int, from_us: int, until_us: int) -> Hop:
        sender, channel, airtime_us = self.frames[receiver, until_us]
        start_us = max(from_us, until_us - airtime_us)
        busy_us = int(np.diff(self._bursts[sender].clip(from_us, start_us)).sum())
        return Hop(
            sender, receiver, channel, from_us, busy_us, start_us - from_us - busy_us, until_us - start_us
        )


def journeys(logs: RunLogs, packets: Collection[Packet], destination: int | None = None) -> list[Journey]:
    """Follow the packets that were offered to a `destination` or, with none, to the one that got each last."""
    events = _Events(logs, packets)
    ends = {(node, t_us) for at in events.arrivals.values() for node, times in at.items() for t_us in times}
    ends |= {(node, t_us) for rows in events.ends.values() for t_us, node, _ in rows}
    radios = _Radios(logs, ends)
    found = []
    for packet in (packet for packet in packets if packet in events.offered):
        flow = logs.scenario.flows[packet[0] - 1]
        ways = [
            _journey(events, radios, packet, flow.source, node)
            for node in ([destination] if destination else flow.destinations)
        ]
        found.append(
            max(ways, key=lambda way: (way.fate != "delivered", way.hops[-1].until_us if way.hops else 0))
        )
    return found


def _journey(events: _Events, radios: _Radios, packet: Packet, source: int, destination: int) -> Journey:
    """A coded packet has no frame of its own. Its way is that of the frames that last added to its generation."""
    generation = events.encoded.get(packet)
    offered_us = events.offered[packet]
    arrivals: Mapping[int, list[int]] = events.arrivals[
        (*packet, destination) if generation is None else (packet[0], generation % _GENERATIONS)
    ]
    ends = events.ends[*packet, destination] + events.ends[*packet, 0]
    last = (offered_us, source, "pending" if generation is not None else "lost")
    t_us, node, fate = max(
        ends, key=lambda end: (end[2] == "delivered", end[2] == "held", end[0]), default=last
    )
    if fate not in ("delivered", "corrupt"):
        # A source keeps a coded packet until it is decoded, so the farthest that it got says more.
        at = arrivals if generation is not None or not ends else {node: arrivals.get(node, [])}
        t_us, node = max(
            ((t, n) for n, times in at.items() for t in times if t >= offered_us), default=last[:2]
        )
    hops: list[Hop] = []
    while t_us > offered_us and (node, t_us) in radios.frames:
        sender = radios.frames[node, t_us][0]
        earlier = arrivals.get(sender, [])
        at_row = bisect_right(earlier, t_us - 1)
        from_us = max(offered_us, earlier[at_row - 1]) if at_row else offered_us
        hops.append(radios.hop(node, from_us, t_us))
        t_us = from_us
        node = sender
    return Journey(*packet, destination, generation, offered_us, fate, hops[::-1])
