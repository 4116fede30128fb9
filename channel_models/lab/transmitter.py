"""An N210's transmitter: it sends packets strictly in the order they came, and reports on each burst."""

import math
import struct
from collections import deque
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from channel_models.lab.clock import Clock
from channel_models.lab.front_end import FrontEnd
from channel_models.lab.ports import Address, Datagram, Packet, Port
from radio_node.phy.measuring import Samples

FULL_SCALE = 32_767
_REPORT_HEADER = 0x50100006
_ENABLED = 1 << 31
_DROPS_ONLY_A_PACKET = 2


class Report(IntEnum):
    FLOW_CONTROL = 0
    BURST_DONE = 1
    UNDERFLOW = 2
    SEQUENCE_ERROR = 4
    LATE = 8
    SEQUENCE_ERROR_IN_BURST = 32


@dataclass
class Burst:
    """Samples that follow each other without a gap. `pieces` has the recent ones, each after its place in the burst."""

    start_s: float
    sample_s: float
    length: int = 0
    energy: float = 0.0
    pieces: deque[tuple[int, Samples]] = field(default_factory=deque)

    @property
    def end_s(self) -> float:
        return self.start_s + self.length * self.sample_s

    def add(self, payload: bytes) -> None:
        samples = (np.frombuffer(payload, ">i2").astype(np.float32) / FULL_SCALE).view(np.complex64)
        self.pieces.append((self.length, samples))
        self.length += len(samples)
        self.energy += float(np.vdot(samples, samples).real)

    def samples(self, first: int, count: int) -> Samples:
        """Give a stretch of it, with zeros where it has nothing."""
        found = np.zeros(count, np.complex64)
        for place, piece in self.pieces:
            begin = max(first, place)
            end = min(first + count, place + len(piece))
            if begin < end:
                found[begin - first : end - first] = piece[begin - place : end - place]
        return found

    def forget(self, until_s: float) -> None:
        while len(self.pieces) > 1 and self.start_s + self.pieces[1][0] * self.sample_s < until_s:
            self.pieces.popleft()


class Transmitter:
    def __init__(self, address: Address, clock: Clock) -> None:
        self.clock = clock
        self.front_end = FrontEnd(is_transmitter=True)
        self.port = Port(address, self._take, self._stop_updates)
        # The registers that the host sets.
        self.stream_id = 0
        self.policy = 0
        self.ticks_per_update = 0
        self.packets_per_update = 0
        # The bursts that a receiver may still need. The air takes them away.
        self.bursts: deque[Burst] = deque()
        self._reports = 0
        self.reset(0)

    def reset(self, at_s: float) -> None:
        self._waiting: deque[Packet] = deque()
        self._sequence = 0xFFFFFFFF
        self._taken_since_update = 0
        self._updated_s = at_s
        # When its last sample has left.
        self._free_s = at_s
        self._is_in_burst = False
        self._is_ending = False
        self._is_dropping = False

    @property
    def is_idle(self) -> bool:
        return not (self._waiting or self._is_in_burst or self.bursts or self.ticks_per_update & _ENABLED)

    def _take(self, datagram: Datagram) -> None:
        self._waiting.append(Packet.read(datagram))

    def _stop_updates(self) -> None:
        self.ticks_per_update = 0

    def _report(self, report: Report, at_s: float) -> None:
        header = _REPORT_HEADER | (self._reports & 15) << 16
        self._reports += 1
        self.port.send(
            struct.pack(">IIqII", header, self.stream_id, self.clock.ticks(at_s), report, self._sequence)
        )
        if report == Report.FLOW_CONTROL:
            self._updated_s = at_s
            self._taken_since_update = 0

    def _fail(self, report: Report, at_s: float) -> None:
        """Under the policy "next burst", all is dropped until a packet ends a burst."""
        self._report(report, at_s)
        self._is_in_burst = False
        self._is_dropping = not self.policy & _DROPS_ONLY_A_PACKET

    def advance(self, now_s: float) -> None:
        """Put on the air all that begins until now."""
        while self._free_s <= now_s:
            if self._is_ending:
                self._is_ending = self._is_in_burst = False
                self._report(Report.BURST_DONE, self._free_s)
            if self._is_in_burst and not (self._waiting and self._waiting[0].arrived_s <= self._free_s):
                self._fail(Report.UNDERFLOW, self._free_s)
            if not self._waiting or self._due_s(self._waiting[0]) > now_s:
                break
            self._send(self._waiting.popleft())
            self._taken_since_update += 1
            if (
                self.packets_per_update & _ENABLED
                and self._taken_since_update > self.packets_per_update & 0xFFFF
            ):
                self._report(Report.FLOW_CONTROL, now_s)
        between_updates_s = self.clock.length_s(self.ticks_per_update & 0xFFFFFF)
        if self.ticks_per_update & _ENABLED and now_s - self._updated_s > between_updates_s:
            self._report(Report.FLOW_CONTROL, now_s)

    def _due_s(self, packet: Packet) -> float:
        """Only the first packet of a burst has its time looked at."""
        if self._is_in_burst or self._is_dropping or packet.ticks is None:
            return -math.inf
        return self.clock.time_s(packet.ticks)

    def _send(self, packet: Packet) -> None:
        ready_s = max(packet.arrived_s, self._free_s)
        due_s = self._due_s(packet)
        is_next = packet.sequence == (self._sequence + 1) & 0xFFFFFFFF
        self._sequence = packet.sequence
        if self._is_dropping:
            pass
        elif not is_next:
            self._fail(
                Report.SEQUENCE_ERROR_IN_BURST if self._is_in_burst else Report.SEQUENCE_ERROR, ready_s
            )
        elif -math.inf < due_s < ready_s:
            self._fail(Report.LATE, ready_s)
        else:
            if not self._is_in_burst:
                self.bursts.append(
                    Burst(max(due_s, ready_s), self.clock.length_s(self.front_end.ticks_per_sample))
                )
            self.bursts[-1].add(packet.payload)
            self._free_s = self.bursts[-1].end_s
            self._is_in_burst = True
            self._is_ending = packet.ends_burst
        self._is_dropping &= not packet.ends_burst
