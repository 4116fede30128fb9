"""Where real programs' traffic enters and leaves the nodes: UDP sockets, and the devices of IP flows."""

import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from radio_node.actions import Deliver
from radio_node.host.tunnel import MOST_AT_ONCE, PortError, Tunnel
from radio_node.node import NodeConfig
from radio_node.transport.fragments import Joiner

_MOST_BYTES = 65_535
_BUFFER_BYTES = 1 << 22


class Ports:
    def __init__(self, configs: Iterable[NodeConfig]) -> None:
        self.tunnels: dict[int, Tunnel] = {}
        self._inlets: dict[tuple[int, int], socket.socket] = {}
        self._outlets: dict[tuple[int, int], tuple[Callable[[bytes], object], Joiner]] = {}
        self._sockets: list[socket.socket] = []
        try:
            for config in configs:
                if any(flow.ip for flow in config.flows):
                    self.tunnels[config.id] = Tunnel(config)
                for flow in config.flows:
                    if flow.udp:
                        self._open(config.id, flow.id, flow.udp, inward=flow.source == config.id)
                    elif flow.ip and flow.source != config.id:
                        self._outlets[config.id, flow.id] = self.tunnels[config.id].send, Joiner()
        except BaseException:
            self.close()
            raise

    def _open(self, node: int, flow: int, address: str, inward: bool) -> None:
        host, _, port = address.rpartition(":")
        self._sockets.append(opened := socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        try:
            opened.setblocking(False)
            found = socket.gethostbyname(host), int(port)
            if inward:
                opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
                opened.bind(found)
                self._inlets[node, flow] = opened
            else:
                self._outlets[node, flow] = lambda datagram: opened.sendto(datagram, found), Joiner()
        except (OSError, UnicodeError) as error:
            key = "udp_in" if inward else "udp_out"
            reason = getattr(error, "strerror", error)
            raise PortError(
                f"flow {flow}: {key} {address} cannot be used ({reason}). Choose another."
            ) from error

    def descriptors(self) -> list[int]:
        """List the file descriptors that become readable when a datagram arrives."""
        return [each.fileno() for each in self._inlets.values()] + [
            each.fileno() for each in self.tunnels.values()
        ]

    def arrivals(self) -> Iterator[tuple[int, int, bytes]]:
        """Node, flow and datagram, for those that are waiting."""
        for (node, flow), inlet in self._inlets.items():
            with suppress(BlockingIOError):
                for _ in range(MOST_AT_ONCE):
                    yield node, flow, inlet.recv(_MOST_BYTES)
        for node, tunnel in self.tunnels.items():
            yield from ((node, *arrival) for arrival in tunnel.arrivals())

    def deliver(self, node: int, packet: Deliver) -> bool:
        """Say whether the flow is one of these."""
        if (node, packet.flow) not in self._outlets:
            return False
        send, joiner = self._outlets[node, packet.flow]
        if (datagram := joiner.add(packet.seq, packet.payload)) is not None:
            with suppress(OSError):  # as datagrams go, where nobody listens or a buffer is full
                send(datagram)
        return True

    def close(self) -> None:
        for opened in self._sockets:
            opened.close()
        for tunnel in self.tunnels.values():
            tunnel.close()
