"""An N210's receiver: it streams what the air gives it, in packets that carry a four-bit count and a time."""

import math
import struct
from collections.abc import Callable

import numpy as np

from channel_models.lab.clock import Clock
from channel_models.lab.front_end import FrontEnd
from channel_models.lab.ports import Address, Port
from channel_models.lab.transmitter import FULL_SCALE
from radio_node.phy.measuring import Samples

# Given the time of the first sample and their number, it gives samples whose full scale is 1.
Hear = Callable[[float, int], Samples]

_AT_ONCE = 1 << 31
_GOES_ON = 1 << 29
_STOPS = 1 << 28
_DATA_HEADER = 0x14100000
_ERROR_HEADER = 0x50100005
_TRAILER = 0x00100000
_ENDS_STREAM = 0x100
_LATE_COMMAND = 2
# The host's control packets must not wait for long behind these.
_MOST_PACKETS = 64


class Receiver:
    def __init__(self, address: Address, clock: Clock) -> None:
        self.clock = clock
        self.front_end = FrontEnd(is_transmitter=False)
        self.port = Port(address, on_unreachable=self.reset)
        # The registers that the host sets.
        self.stream_id = 0
        self.packet_samples = 1
        # So many of the next packets are lost on their way, as when the host's socket is full.
        self.to_lose = 0
        self.reset()

    def reset(self) -> None:
        self._next_ticks = 0
        self._left: float = 0
        self._count = 0

    @property
    def heard_until_s(self) -> float:
        """The time of its next sample, or infinity if it is not streaming."""
        return self.clock.time_s(self._next_ticks) if self._left else math.inf

    def command(self, word: int, ticks: int, at_s: float) -> None:
        now = self.clock.ticks(at_s)
        if word & _STOPS:
            self._left = min(self._left, max(1, (now - self._next_ticks) // self.front_end.ticks_per_sample))
        elif word & _AT_ONCE or ticks >= now:
            self._next_ticks = now if word & _AT_ONCE else ticks
            self._left = math.inf if word & _GOES_ON else max(1, word & 0x0FFFFFFF)
        else:
            header = _ERROR_HEADER | self._count << 16
            self.port.send(struct.pack(">IIqI", header, self.stream_id, now, _LATE_COMMAND))

    def advance(self, now_s: float, hear: Hear) -> None:
        """Send the packets that are full by now."""
        if not self._left:
            return
        step = self.front_end.ticks_per_sample
        length = int(min(max(1, self.packet_samples), self._left))
        ready = min((self.clock.ticks(now_s) - self._next_ticks) // step, self._left)
        packets = min(int(ready // length), _MOST_PACKETS)
        if packets < 1:
            return
        parts = hear(self.heard_until_s, packets * length).view(np.float32) * np.float32(FULL_SCALE)
        body = np.rint(parts).clip(-FULL_SCALE, FULL_SCALE).astype(">i2").tobytes()
        for start in range(0, len(body), 4 * length):
            if self._left:  # It stops once its host is gone.
                self._send(body[start : start + 4 * length], length)

    def _send(self, samples: bytes, length: int) -> None:
        header = _DATA_HEADER | self._count << 16 | length + 5
        head = struct.pack(">IIq", header, self.stream_id, self._next_ticks)
        self._count = (self._count + 1) & 15
        self._next_ticks += length * self.front_end.ticks_per_sample
        self._left -= length
        if self.to_lose:
            self.to_lose -= 1
        else:
            self.port.send(
                head + samples + struct.pack(">I", _TRAILER if self._left else _TRAILER | _ENDS_STREAM)
            )
