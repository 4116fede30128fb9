"""An uncoded flow's virtual queues, over one store of packets."""

from collections import defaultdict
from collections.abc import Sequence, Set

from radio_node.event_log import EventLog, PacketEvent
from radio_node.network.queues import Fate, Outgoing, VirtualQueues
from radio_node.transport.datagram import seq_of
from radio_node.transport.seen import Seen
from radio_node.transport.sink import Sink


class _Stored:
    __slots__ = ("body", "owed", "sent")

    def __init__(self, body: bytes) -> None:
        self.body = body
        self.owed: set[int] = set()
        self.sent = False


class PacketQueues(VirtualQueues):
    def __init__(self, node: int, flow: int, capacity: int, log: EventLog) -> None:
        super().__init__(node, flow, capacity, log)
        self._store: dict[int, _Stored] = {}
        self._seen: defaultdict[int, Seen] = defaultdict(Seen)
        self._sink: Sink | None = None

    def end_at(self, sink: Sink) -> None:
        self._sink = sink

    def admit(self, now_us: int, packet: bytes) -> None:
        seq = seq_of(packet)
        for destination in self.source_of:
            self._enqueue(now_us, seq, packet, destination)

    def accept(self, now_us: int, destinations: Sequence[int], body: bytes) -> bool:
        seq = seq_of(body)
        returned = False
        for destination in destinations:
            self._log.packet(now_us, PacketEvent.ARRIVED, self._flow, seq, destination, 0)
            stored = self._store.get(seq)
            if self.promised.get(destination):
                self.promised[destination] -= 1
            if destination == self._node and self._sink:
                self._sink.receive(now_us, body)
            elif stored and destination in stored.owed:
                self._log.packet(now_us, PacketEvent.DUPLICATE, self._flow, seq, destination, 0)
            elif self.room(destination) <= 0:
                self._log.packet(now_us, PacketEvent.OVERFLOW, self._flow, seq, destination, 0)
            elif not self._enqueue(now_us, seq, body, destination):
                returned = True
        return returned

    def _enqueue(self, now_us: int, seq: int, body: bytes, destination: int) -> bool:
        stored = self._store.get(seq)
        if stored is None:
            stored = self._store[seq] = _Stored(body)
            self._log.backlog(now_us, self._flow, 1)
        stored.owed.add(destination)
        self._waiting[destination][seq] = None
        self.backlogs[destination] = self.backlogs.get(destination, 0) + 1
        return self._seen[destination].add(seq)

    def owed(self, seq: int) -> Set[int]:
        return self._store[seq].owed

    def _first(self, destination: int) -> int | None:
        if (lane := self.lane) is None:
            return next(iter(self._waiting[destination]), None)
        return next((seq for seq in self._waiting[destination] if lane.allows(seq, destination)), None)

    def take(self, now_us: int, destinations: Sequence[int]) -> Outgoing:
        seq, served = self._oldest(destinations)
        for destination in served:
            del self._waiting[destination][seq]
        return self._outgoing(seq, served)

    def take_for(self, now_us: int, destination: int, most: int) -> list[Outgoing]:
        if self.lane:
            return super().take_for(now_us, destination, most)
        waiting = self._waiting[destination]
        served = [destination]
        return [
            self._outgoing(waiting.popitem(last=False)[0], served) for _ in range(min(most, len(waiting)))
        ]

    def _outgoing(self, seq: int, served: Sequence[int]) -> Outgoing:
        stored = self._store[seq]
        retry = stored.sent
        stored.sent = True
        return Outgoing(seq, served, stored.body, retry)

    def settle(self, now_us: int, outgoing: Outgoing, destination: int, fate: Fate) -> None:
        seq = outgoing.key
        if fate is Fate.UNACKNOWLEDGED:
            self._waiting[destination][seq] = None
            self._waiting[destination].move_to_end(seq, last=False)
            return
        event = PacketEvent.FORWARDED if fate is Fate.ACKNOWLEDGED else PacketEvent.RELEASED
        self._log.packet(now_us, event, self._flow, seq, destination, 0)
        self.backlogs[destination] -= 1
        stored = self._store[seq]
        stored.owed.remove(destination)
        if not stored.owed:
            del self._store[seq]
            self._log.backlog(now_us, self._flow, -1)

    def drop(self, now_us: int) -> None:
        for seq, stored in self._store.items():
            self._log.backlog(now_us, self._flow, -1)
            for destination in sorted(stored.owed):
                self._log.packet(now_us, PacketEvent.DROPPED, self._flow, seq, destination, 0)
        for kept in (self._store, self._waiting, self._seen, self.backlogs):
            kept.clear()

    def log_held(self, now_us: int) -> None:
        for seq, stored in self._store.items():
            for destination in sorted(stored.owed):
                self._log.packet(now_us, PacketEvent.HELD, self._flow, seq, destination, 0)
