"""A source whose traffic is an application's own datagrams."""

from collections import deque

from radio_node.event_log import EventLog, PacketEvent
from radio_node.transport import datagram, fragments
from radio_node.transport.flow import Flow
from radio_node.transport.source import NEVER, Inlet

# An idle node looks for new datagrams this often, so that no driver needs a way to interrupt it.
_LOOK_US = 20_000
# Like a socket's buffer. A datagram that finds this many packets waiting is refused whole.
_MOST_WAITING = 1024
# TCP fills any buffer, and the larger one would hold half a minute of a slow path.
_MOST_WAITING_IP = 64


class OutsideSource:
    def __init__(self, flow: Flow, packet_bytes: int, inlet: Inlet, log: EventLog) -> None:
        self._flow = flow
        self._packet_bytes = packet_bytes
        self._inlet = inlet
        self._log = log
        self._arrived: deque[tuple[int, bytes]] = deque()
        self._waiting: deque[bytes] = deque()
        self._seq = 0
        self._now_us = 0
        self.due_us = NEVER

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def start(self, now_us: int) -> None:
        self.due_us = now_us

    def offer(self, at_us: int, content: bytes) -> None:
        self._arrived.append((at_us, content))

    def advance(self, now_us: int) -> None:
        while self._arrived and self._arrived[0][0] <= now_us:
            at_us, content = self._arrived.popleft()
            self._take(max(at_us, self._now_us), content)
        while self._waiting and self._inlet.has_room(now_us):
            self._log.backlog(now_us, self._flow.id, -1)
            self._inlet.admit(now_us, self._waiting.popleft())
        self._now_us = now_us
        self.due_us = now_us + _LOOK_US

    def _take(self, at_us: int, content: bytes) -> None:
        flow = self._flow.id
        has_room = len(self._waiting) < (_MOST_WAITING_IP if self._flow.ip else _MOST_WAITING)
        for payload in fragments.split(content, self._packet_bytes):
            self._log.packet(at_us, PacketEvent.OFFERED, flow, self._seq, 0, datagram.fingerprint(payload))
            if has_room:
                self._log.backlog(at_us, flow, 1)
                self._waiting.append(datagram.wrap(flow, self._seq, payload))
            else:
                self._log.packet(at_us, PacketEvent.REFUSED, flow, self._seq, 0, 0)
            self._seq += 1

    def log_held(self, now_us: int) -> None:
        for packet in self._waiting:
            for destination in self._flow.destinations:
                self._log.packet(
                    now_us, PacketEvent.HELD, self._flow.id, datagram.seq_of(packet), destination, 0
                )
