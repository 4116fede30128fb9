"""A node's flows as UDP through another maker's device. The sources, the sinks and their log are those of tne's node."""

import select
import socket
import struct
from collections.abc import Callable, Mapping
from contextlib import suppress

from radio_node.actions import Deliver
from radio_node.event_log import EventLog
from radio_node.node import NodeConfig
from radio_node.phy.usrp.faults import RadioFault
from radio_node.transport.sink import Sink
from radio_node.transport.source import NEVER, Source

# A number for the run, so that a packet which a device kept from an earlier one is not counted, and the flow.
_HEADER = struct.Struct("!IH")
# No flow has this number. It marks a packet that is sent to see whether the links are really cut.
_PROBE = 0
_PROBES = 5
_MOST_BYTES = 65_535
_BUFFER_BYTES = 1 << 22

# An IP address, and a UDP port.
Address = tuple[str, int]


def _bound(address: Address, interface: str | None = None) -> socket.socket:
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        opened.setblocking(False)
        for buffer in (socket.SO_RCVBUF, socket.SO_SNDBUF):
            opened.setsockopt(socket.SOL_SOCKET, buffer, _BUFFER_BYTES)
        if interface:
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
        opened.bind(address)
    except OSError as error:
        opened.close()
        raise RadioFault(
            f"the device's address {address[0]} cannot be used{f' on {interface}' if interface else ''} "
            f"({error.strerror}). Correct it or the port, or raise settle_s if the device needs longer to start."
        ) from error
    return opened


class _Inlet:
    """An inlet sends whatever comes. A packet that the host refuses, as for want of a route, is lost like any other."""

    def __init__(self, sender: socket.socket, header: bytes, destination: Address) -> None:
        self._sender = sender
        self._header = header
        self._destination = destination

    def has_room(self, now_us: int) -> bool:
        return True

    def admit(self, now_us: int, packet: bytes) -> None:
        with suppress(OSError):
            self._sender.sendto(self._header + packet, self._destination)


class UdpTraffic:
    def __init__(
        self,
        config: NodeConfig,
        addresses: Mapping[int, Address],
        interface: str | None,
        run_number: int,
        deliver: Callable[[Deliver], None],
    ) -> None:
        """`addresses` are by node. With an `interface`, a packet that arrives on any other does not count."""
        self.log = EventLog()
        self._receiver = _bound(addresses[config.id], interface)
        self._sender = _bound((addresses[config.id][0], 0))
        self._probe = _HEADER.pack(run_number, _PROBE)
        self._destinations = {addresses[f.destinations[0]] for f in config.flows if f.source == config.id}
        self._sources: list[Source] = []
        self._sinks: dict[bytes, Sink] = {}
        for flow in config.flows:
            header = _HEADER.pack(run_number, flow.id)
            if flow.source == config.id:
                inlet = _Inlet(self._sender, header, addresses[flow.destinations[0]])
                self._sources.append(
                    Source(flow, config.settings.traffic_packet_bytes, config.seed, inlet, self.log)
                )
                self._sources[-1].start(0)
            else:
                self._sinks[header] = Sink(config.id, flow, self.log, deliver)

    @property
    def due_us(self) -> int:
        return min((source.due_us for source in self._sources), default=NEVER)

    def send_due(self, now_us: int) -> None:
        for source in self._sources:
            source.offer_due(now_us)

    def wait(self, for_us: int) -> bool:
        """Wait so long for a packet, and say whether one has come."""
        return bool(select.select([self._receiver], [], [], max(0, for_us) / 1e6)[0])

    def receive(self, now_us: int) -> None:
        with suppress(BlockingIOError):
            packet = self._receiver.recv(_MOST_BYTES)
            if sink := self._sinks.get(packet[: _HEADER.size]):
                sink.receive(now_us, packet[_HEADER.size :])

    def probe(self) -> None:
        """Send each destination a few packets that belong to no flow."""
        for destination in [*self._destinations] * _PROBES:
            _Inlet(self._sender, self._probe, destination).admit(0, b"")

    def has_heard_probe(self) -> bool:
        with suppress(BlockingIOError):
            while self._receiver.recv(_MOST_BYTES) != self._probe:
                pass
            return True
        return False

    def close(self) -> None:
        self._receiver.close()
        self._sender.close()
