"""A destination's end of a flow: it checks each datagram, and delivers it once."""

from collections.abc import Callable

from radio_node.actions import Deliver
from radio_node.event_log import EventLog, PacketEvent
from radio_node.transport import datagram
from radio_node.transport.flow import Flow
from radio_node.transport.seen import Seen


class Sink:
    def __init__(self, node: int, flow: Flow, log: EventLog, act: Callable[[Deliver], None]) -> None:
        self._node = node
        self._flow = flow
        self._log = log
        self._act = act
        self._seen = Seen()

    def receive(self, now_us: int, packet: bytes) -> None:
        flow = self._flow.id
        seq = datagram.seq_of(packet)
        payload = datagram.unwrap(flow, packet)
        if payload is None:
            self._log.packet(now_us, PacketEvent.CORRUPT, flow, seq, self._node, 0)
        elif not self._seen.add(seq):
            self._log.packet(now_us, PacketEvent.DUPLICATE, flow, seq, self._node, 0)
        else:
            fingerprint = datagram.fingerprint(payload)
            self._log.packet(now_us, PacketEvent.DELIVERED, flow, seq, self._node, fingerprint)
            if self._flow.hands_over:
                self._act(Deliver(flow, seq, payload))
