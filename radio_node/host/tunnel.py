"""A node's end of its IP flows: a TUN device in a network namespace of its own."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress

from radio_node.node import NodeConfig
from radio_node.transport import fragments

_ETHERNET_MTU = 1500
_START_S = 10
# A flood must not keep the node from its timers.
MOST_AT_ONCE = 256


class PortError(Exception):
    pass


def address_of(node: int) -> str:
    return f"10.77.{node >> 8}.{node & 255}"


class Tunnel:
    def __init__(self, config: NodeConfig) -> None:
        if sys.platform != "linux":
            raise PortError(
                "a flow with 'ip' needs Linux's network namespaces. Use udp_in and udp_out instead."
            )
        from radio_node.host import namespace

        peers = {address_of(f.destinations[0]): f.id for f in config.flows if f.ip and f.source == config.id}
        self._flows = {socket.inet_aton(peer): flow for peer, flow in peers.items()}
        # A whole number of packets, so that a full segment wastes none.
        room = config.settings.traffic_packet_bytes - fragments.HEADER_BYTES
        mtu = _ETHERNET_MTU // room * room or _ETHERNET_MTU
        self._line, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, so that it outlives a killed group for long enough to clear up.
            self._holder = subprocess.Popen(
                namespace.command("hold", mtu, address_of(config.id), *peers),
                stdin=theirs.fileno(),
                start_new_session=True,
            )
        self._line.settimeout(_START_S)
        said, self._devices, *_ = socket.recv_fds(self._line, 1000, 1)
        if not self._devices:
            self.close()
            raise PortError(
                f"node {config.id} cannot get an IP device ({said.decode() or 'its helper failed'}). That needs "
                f"/dev/net/tun, and {namespace.HOW_TO_ALLOW}"
            )
        os.set_inheritable(self.fileno(), False)
        os.set_blocking(self.fileno(), False)
        # A program's words go after these.
        self.entry = namespace.command("enter", self._holder.pid, namespace.identity(self._holder.pid))

    def fileno(self) -> int:
        return self._devices[0]

    def arrivals(self) -> Iterator[tuple[int, bytes]]:
        """Flow and IP packet, for those that are waiting."""
        with suppress(BlockingIOError):
            for _ in range(MOST_AT_ONCE):
                packet = os.read(self.fileno(), 65_535)
                if packet[0] >> 4 == 4 and (flow := self._flows.get(packet[16:20])):
                    yield flow, packet

    def send(self, packet: bytes) -> None:
        os.write(self.fileno(), packet)

    def close(self) -> None:
        self._line.close()
        self._holder.wait()
        while self._devices:
            os.close(self._devices.pop())
