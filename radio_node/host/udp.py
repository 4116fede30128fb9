"""The sockets of flows that carry real datagrams."""

import socket
from collections.abc import Iterable, Iterator
from contextlib import suppress

from radio_node.actions import Deliver
from radio_node.node import NodeConfig
from radio_node.transport.fragments import Joiner

_MOST_BYTES = 65_535
_BUFFER_BYTES = 1 << 22
# A flood must not keep the node from its timers.
_MOST_AT_ONCE = 256


class PortError(Exception):
    pass


class Ports:
    def __init__(self, configs: Iterable[NodeConfig]) -> None:
        self.inlets: dict[tuple[int, int], socket.socket] = {}
        self._outlets: dict[tuple[int, int], tuple[socket.socket, tuple[str, int], Joiner]] = {}
        self._sockets: list[socket.socket] = []
        for config in configs:
            for flow in config.flows:
                if flow.udp:
                    self._open(config.id, flow.id, flow.udp, inward=flow.source == config.id)

    def _open(self, node: int, flow: int, address: str, inward: bool) -> None:
        host, _, port = address.rpartition(":")
        self._sockets.append(opened := socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        try:
            opened.setblocking(False)
            found = socket.gethostbyname(host), int(port)
            if inward:
                opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
                opened.bind(found)
                self.inlets[node, flow] = opened
            else:
                self._outlets[node, flow] = opened, found, Joiner()
        except (OSError, UnicodeError) as error:
            self.close()
            key, reason = "udp_in" if inward else "udp_out", getattr(error, "strerror", error)
            raise PortError(
                f"flow {flow}: {key} {address} cannot be used ({reason}). Choose another."
            ) from error

    def arrivals(self) -> Iterator[tuple[int, int, bytes]]:
        """Node, flow and datagram, for those that are waiting."""
        for (node, flow), inlet in self.inlets.items():
            with suppress(BlockingIOError):
                for _ in range(_MOST_AT_ONCE):
                    yield node, flow, inlet.recv(_MOST_BYTES)

    def deliver(self, node: int, packet: Deliver) -> bool:
        """Say whether the flow is one of these."""
        if (node, packet.flow) not in self._outlets:
            return False
        outlet, address, joiner = self._outlets[node, packet.flow]
        if (datagram := joiner.add(packet.seq, packet.payload)) is not None:
            with suppress(OSError):  # as UDP goes, where nobody listens or a buffer is full
                outlet.sendto(datagram, address)
        return True

    def close(self) -> None:
        for opened in self._sockets:
            opened.close()
