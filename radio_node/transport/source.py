"""Traffic sources: saturated, Poisson or constant, steady or in bursts, endless or finite, of random bytes or of a file."""

import math
from typing import Protocol

from radio_node.event_log import EventLog, PacketEvent
from radio_node.seeds import stream
from radio_node.transport import datagram
from radio_node.transport.flow import Flow, packets_in

NEVER = 1 << 62


class Inlet(Protocol):
    def has_room(self, now_us: int) -> bool: ...

    def admit(self, now_us: int, packet: bytes) -> None: ...


class _Activity:
    """When a source is on. Its own clock runs only then."""

    def __init__(self, flow: Flow) -> None:
        self._start_us = round(flow.start_s * 1e6)
        self._stop_us = NEVER if flow.stop_s is None else round(flow.stop_s * 1e6)
        self._on_us = NEVER if flow.on_s is None else round(flow.on_s * 1e6)
        self._period_us = self._on_us + round((flow.off_s or 0) * 1e6)
        self.is_always = (self._start_us, self._stop_us, self._on_us) == (0, NEVER, NEVER)

    def own_us(self, at_us: int) -> int:
        periods, into_us = divmod(max(0, at_us - self._start_us), self._period_us)
        return periods * self._on_us + min(into_us, self._on_us)

    def at_us(self, own_us: int) -> int:
        periods, into_us = divmod(own_us, self._on_us)
        at_us = self._start_us + periods * self._period_us + into_us
        return at_us if at_us < self._stop_us else NEVER


class Source:
    def __init__(self, flow: Flow, packet_bytes: int, seed: int, inlet: Inlet, log: EventLog) -> None:
        self._flow = flow
        self._packet_bytes = packet_bytes
        self._inlet = inlet
        self._log = log
        self._arrivals = stream(seed, "arrivals", flow.id)
        self._payloads = stream(seed, "payloads", flow.id)
        if flow.content is not None:
            self._total = packets_in(len(flow.content), packet_bytes)
        else:
            self._total = NEVER if flow.packets is None else flow.packets
        self._seq = 0
        self._waiting = flow.rate_pps is None
        self._activity = _Activity(flow)
        # Beginning at a half puts each constant arrival at the microsecond nearest to its exact time.
        self._remainder_us = 0.5
        self.due_us = NEVER

    def start(self, now_us: int) -> None:
        if not self._waiting and self._flow.arrivals == "constant":
            self.due_us = self._activity.at_us(self._activity.own_us(now_us))
        elif not self._waiting:
            self._schedule(now_us)

    def advance(self, now_us: int) -> None:
        """Make the packets that are due. The node calls this before a queue changes and after it shrinks.

        A Poisson arrival is therefore logged at its own time, and meets the queue as it was then.
        """
        if self._waiting and not self._activity.is_always:
            on_us = self._activity.at_us(self._activity.own_us(now_us))
            self.due_us = on_us if on_us > now_us and self._seq < self._total else NEVER
            if on_us > now_us:
                return
        while self._waiting and self._seq < self._total and self._inlet.has_room(now_us):
            self._offer(now_us, admitted=True)
            if self._flow.rate_pps is not None:
                self._waiting = False
                self._schedule(now_us)
        if self.due_us <= now_us:
            self.offer_due(now_us)

    def offer_due(self, now_us: int) -> None:
        """Make the packets that come at times of their own, which they do whether or not the node has started."""
        while self.due_us <= now_us:
            room = self._inlet.has_room(self.due_us)
            if not room and self._flow.content is not None:
                # A file waits for room: a refusal would leave a hole in it.
                self._waiting = True
                self.due_us = NEVER
                return
            self._offer(self.due_us, admitted=room)
            self._schedule(self.due_us)

    def _schedule(self, after_us: int) -> None:
        if self._flow.rate_pps is None or self._seq >= self._total:
            self.due_us = NEVER
        else:
            if self._flow.arrivals == "constant":
                gap_us, self._remainder_us = divmod(self._remainder_us + 1e6 / self._flow.rate_pps, 1)
            else:
                gap_us = -math.log(1 - self._arrivals.random()) / self._flow.rate_pps * 1e6
            self.due_us = self._activity.at_us(self._activity.own_us(after_us) + round(gap_us))

    def _offer(self, at_us: int, admitted: bool) -> None:
        flow = self._flow
        seq = self._seq
        size = self._packet_bytes
        self._seq += 1
        content = flow.content
        payload = (
            self._payloads.randbytes(size) if content is None else content[seq * size : (seq + 1) * size]
        )
        self._log.packet(at_us, PacketEvent.OFFERED, flow.id, seq, 0, datagram.fingerprint(payload))
        if admitted:
            self._inlet.admit(at_us, datagram.wrap(flow.id, seq, payload))
        else:
            self._log.packet(at_us, PacketEvent.REFUSED, flow.id, seq, 0, 0)
