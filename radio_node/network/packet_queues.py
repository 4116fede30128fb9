"""An uncoded flow's virtual queues, over one store of packets."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence, Set

from radio_node.event_log import EventLog, PacketEvent
from radio_node.network.queues import Fate, Lane, Loss, Outgoing, VirtualQueues
from radio_node.transport.datagram import seq_of
from radio_node.transport.seen import Seen
from radio_node.transport.sink import Sink

_ARRIVED = PacketEvent.ARRIVED
# Returns are counted for so many packets, which is more than a loop holds.
_MOST_RETURNED = 4096


class PacketQueues(VirtualQueues):
    def __init__(self, node: int, flow: int, capacity: int, log: EventLog) -> None:
        super().__init__(node, flow, capacity, log)
        # By sequence number: each packet, when it came, whom it is owed to, and whether it has been sent before.
        self._bodies: dict[int, bytes] = {}
        self._came_us: dict[int, int] = {}
        self._owed: dict[int, set[int]] = {}
        self._sent: set[int] = set()
        self._seen: defaultdict[int, Seen] = defaultdict(Seen)
        self._returns: Counter[tuple[int, int]] = Counter()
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
            self._log.packet(now_us, _ARRIVED, self.flow, seq, destination, 0)
            if destination == self._node and self._sink:
                self._sink.receive(now_us, body)
            elif seq in self._owed and destination in self._owed[seq]:
                self._log.packet(now_us, PacketEvent.DUPLICATE, self.flow, seq, destination, 0)
            elif self.room(destination) <= 0:
                self._log.packet(now_us, PacketEvent.OVERFLOW, self.flow, seq, destination, 0)
            elif not self._enqueue(now_us, seq, body, destination):
                returned = True
        return returned

    def drop_if_looped(self, now_us: int, destinations: Sequence[int], body: bytes) -> None:
        seq = seq_of(body)
        if len(self._returns) > _MOST_RETURNED:
            self._returns.clear()
        for destination in (node for node in destinations if seq in self._waiting[node]):
            self._returns[seq, destination] += 1
            if self._returns[seq, destination] > 1:
                del self._waiting[destination][seq]
                self._let_go(now_us, [seq], destination, PacketEvent.LOOPED)

    def _enqueue(self, now_us: int, seq: int, body: bytes, destination: int) -> bool:
        if seq in self._owed:
            self._owed[seq].add(destination)
        else:
            self._bodies[seq] = body
            self._came_us[seq] = now_us
            self._owed[seq] = {destination}
            self._log.backlog(now_us, self.flow, 1)
        self._waiting[destination][seq] = None
        self.backlogs[destination] = self.backlogs.get(destination, 0) + 1
        return self._seen[destination].add(seq)

    def owed(self, key: int) -> Set[int]:
        return self._owed[key]

    def _first(self, destination: int, lane: Lane | None) -> int | None:
        if lane is None:
            return next(iter(self._waiting[destination]), None)
        return next((seq for seq in self._waiting[destination] if lane.allows(seq, destination)), None)

    def take(
        self,
        now_us: int,
        destinations: Sequence[int],
        lane: Lane | None = None,
        in_reach: Container[int] = (),
    ) -> Outgoing:
        seq, served = self._oldest(destinations, lane)
        for destination in served:
            del self._waiting[destination][seq]
        return self._outgoing([seq], served)[0]

    def take_for(self, now_us: int, destination: int, most: int, lane: Lane | None) -> list[Outgoing]:
        if lane:
            return super().take_for(now_us, destination, most, lane)
        waiting = self._waiting[destination]
        seqs = [waiting.popitem(last=False)[0] for _ in range(min(most, len(waiting)))]
        return self._outgoing(seqs, [destination])

    def _outgoing(self, seqs: list[int], served: Sequence[int]) -> list[Outgoing]:
        frames = [Outgoing(seq, served, self._bodies[seq], seq in self._sent) for seq in seqs]
        self._sent.update(seqs)
        return frames

    def settle(
        self, now_us: int, frames: Sequence[Outgoing], destination: int, fate: Fate, lane: Lane | None = None
    ) -> None:
        if fate is Fate.UNACKNOWLEDGED:
            for frame in frames:
                self._waiting[destination][frame.key] = None
                self._waiting[destination].move_to_end(frame.key, last=False)
            return
        event = PacketEvent.FORWARDED if fate is Fate.ACKNOWLEDGED else PacketEvent.RELEASED
        self._let_go(now_us, [frame.key for frame in frames], destination, event)

    def _let_go(self, now_us: int, seqs: Sequence[int], destination: int, event: PacketEvent) -> None:
        log = self._log
        self.backlogs[destination] -= len(seqs)
        for seq in seqs:
            log.packet(now_us, event, self.flow, seq, destination, 0)
            owed = self._owed[seq]
            owed.remove(destination)
            if not owed:
                del self._owed[seq], self._bodies[seq], self._came_us[seq]
                self._sent.discard(seq)
                log.backlog(now_us, self.flow, -1)

    def discard(self, now_us: int, destination: int, loss: Loss, came_by_us: int) -> None:
        waiting = self._waiting[destination]
        if seqs := [seq for seq in waiting if self._came_us[seq] <= came_by_us]:
            for seq in seqs:
                del waiting[seq]
            self._let_go(now_us, seqs, destination, PacketEvent[loss.name])

    def forget(self, now_us: int) -> None:
        super().forget(now_us)
        self._seen.clear()
        self._returns.clear()

    def log_held(self, now_us: int) -> None:
        for seq, owed in self._owed.items():
            for destination in sorted(owed):
                self._log.packet(now_us, PacketEvent.HELD, self.flow, seq, destination, 0)
