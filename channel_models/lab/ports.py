"""The UDP ports of an N210. Words are 32 bits and big-endian."""

import socket
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

Address = tuple[str, int]

# From Linux's socket.h and in.h.
_SO_TIMESTAMPNS = 35
_IP_RECVERR = 11
# UHD may hand over this much before it waits for the radio.
_BUFFER_BYTES = 1 << 20
_HAS_STREAM_ID = 1 << 28
_HAS_TRAILER = 1 << 26
_ENDS_BURST = 1 << 24
_HAS_TIME = 3 << 20


class Datagram(NamedTuple):
    """`at_s` is the kernel's stamp, so a radio that is slow to read it makes no host late."""

    at_s: float
    data: bytes
    sender: Address

    @property
    def is_introduction(self) -> bool:
        return self.data[4:8] == bytes(4)


class Packet(NamedTuple):
    """A command or some samples from the host. `ticks` is the time at which it is due, if it has one."""

    arrived_s: float
    sequence: int
    ticks: int | None
    ends_burst: bool
    payload: bytes

    @classmethod
    def read(cls, datagram: Datagram) -> "Packet":
        sequence, header = struct.unpack_from(">II", datagram.data)
        start = 12 if header & _HAS_STREAM_ID else 8
        end = 4 + 4 * (header & 0xFFFF) - (4 if header & _HAS_TRAILER else 0)
        ticks = None
        if header & _HAS_TIME:
            (ticks,) = struct.unpack_from(">Q", datagram.data, start)
            start += 8
        return cls(datagram.at_s, sequence, ticks, bool(header & _ENDS_BURST), datagram.data[start:end])


class Port:
    """A port sends to whoever introduced itself last, which is how a second program takes a radio from the first."""

    def __init__(
        self,
        address: Address,
        take: Callable[[Datagram], None] = lambda _: None,
        on_unreachable: Callable[[], None] = lambda: None,
    ) -> None:
        self._take = take
        self._on_unreachable = on_unreachable
        self._host: Address | None = None
        self.is_unplugged = False
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        self.socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self.socket.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
        self.socket.bind(address)

    def arrivals(self) -> Iterator[Datagram]:
        # The kernel stamps by the wall clock, which may be set at any time.
        wall_ahead_ns = time.time_ns() - time.monotonic_ns()
        while True:
            try:
                data, stamps, _, sender = self.socket.recvmsg(2048, 32)
            except BlockingIOError:
                return
            except ConnectionRefusedError:
                self._host_is_gone()
                continue
            seconds, nanoseconds = struct.unpack("ll", stamps[0][2])
            if not self.is_unplugged:
                yield Datagram((seconds * 10**9 + nanoseconds - wall_ahead_ns) / 1e9, data, sender)

    def handle(self, datagram: Datagram) -> None:
        if datagram.is_introduction:
            self._host = datagram.sender
            return
        with suppress(struct.error):  # A radio ignores what is too short.
            self._take(datagram)

    def send(self, data: bytes, to: Address | None = None) -> None:
        if (to := to or self._host) and not self.is_unplugged:
            try:
                self.socket.sendto(data, to)
            except ConnectionRefusedError:
                self._host_is_gone()

    def _host_is_gone(self) -> None:
        with suppress(BlockingIOError):
            while True:
                self.socket.recvmsg(1, 256, socket.MSG_ERRQUEUE)
        self._on_unreachable()
