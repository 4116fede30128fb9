"""A burst at its two ends. What is promised, in reach or in a lane lives and dies with one of these."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from radio_node.messages import MOST_COUNT, Grant, Offer, Progress, Rival
from radio_node.network.queues import Fate, Lane, Outgoing, VirtualQueues


class Request(NamedTuple):
    """A neighbour asks this node to take up to `most_packets` of a flow.

    `served` is what the flow has lately been served. `is_planned` says that a central plan keeps its destinations together.
    """

    sender: int
    flow: int
    coded: bool
    offers: Sequence[Offer]
    most_packets: int
    served: int = 0
    is_planned: bool = False


class Inbound:
    """A burst that this node has agreed to take. Its own source leaves the granted room free until it is closed."""

    def __init__(
        self,
        queues: VirtualQueues,
        sender: int,
        grants: Sequence[Grant],
        takes: Callable[[int], bool],
        ended: Callable[[int, "Inbound"], None],
        is_promised: bool,
        drops_loops: bool,
    ) -> None:
        """`takes` says whether one more packet for a destination would be welcome."""
        self._drops_loops = drops_loops
        self._queues = queues
        self._ended = ended
        self._promised = {grant.destination: grant.packets for grant in grants if is_promised}
        queues.reserve(self._promised)
        self.flow = queues.flow
        self.coded = queues.coded
        self.sender = sender
        self.grants = grants
        self.takes = takes
        self.frames = 0
        # Whether it has brought back a packet that this node had passed on.
        self.has_returned = False

    @property
    def backlog(self) -> int:
        return max(self._queues.backlogs.values(), default=0)

    def progress(self) -> list[Progress]:
        return self._queues.progress()

    def accept(self, now_us: int, destinations: Sequence[int], body: bytes, is_retry: bool) -> None:
        self.frames += 1
        if self._queues.accept(now_us, destinations, body) and not is_retry:
            self.has_returned = True
            if self._drops_loops:
                self._queues.drop_if_looped(now_us, destinations, body)
        for destination in destinations:
            if self._promised.get(destination):
                self._promised[destination] -= 1

    def close(self, now_us: int) -> None:
        self._promised.clear()
        self._ended(now_us, self)


class Answer(NamedTuple):
    """What a CTS says of a request. `rival` is the least served flow nearby that finds no free channel."""

    burst: Inbound
    rival: Rival | None


class Outbound:
    """A burst that neighbours have granted. Its frames stay this node's until they are settled."""

    def __init__(
        self,
        queues: VirtualQueues,
        granted: Mapping[int, Sequence[Grant]],
        has_acks: bool,
        lane: Lane | None,
        ended: Callable[[int, "Outbound"], bool],
    ) -> None:
        """`granted` is by receiver, in the order of their ACKs."""
        self._queues = queues
        self._lane = lane
        self._ended = ended
        self._gone = Fate.ACKNOWLEDGED if has_acks else Fate.RELEASED
        self._is_acknowledged_broadcast = has_acks and len(granted) > 1
        self._quotas = {g.destination: g.packets for grants in granted.values() for g in grants if g.packets}
        self.flow = queues.flow
        self.coded = queues.coded
        self.receivers = list(granted)
        # By destination. A partner was asked because it is the better way, so its grant replaces the first's.
        self.next_hops = {
            g.destination: node for node, grants in granted.items() for g in grants if g.packets
        }
        if len(granted) > 1 and all(end == node for end, node in self.next_hops.items()):
            # With no relay to keep waiting, a broadcast may go on, so that its destinations do not drift apart.
            self._quotas = dict.fromkeys(self._quotas, MOST_COUNT)
        self.frames = 0
        self.acknowledged = 0

    def wanted(self) -> list[int]:
        """Give the destinations that may still be served."""
        return [
            destination
            for destination, quota in self._quotas.items()
            if quota > 0 and self._queues.ready(destination, self._lane)
        ]

    def limit(self, destination: int, packets: int) -> None:
        self._quotas[destination] = min(self._quotas[destination], packets)

    def take(self, now_us: int, most: int) -> list[Outgoing]:
        """Take up to so many frames, which make one window."""
        if len(self._quotas) == 1:  # as nearly always
            [(destination, quota)] = self._quotas.items()
            window = self._queues.take_for(now_us, destination, min(most, quota), self._lane)
            self._quotas[destination] -= len(window)
            return window
        in_reach = [
            end
            for end, node in self.next_hops.items()
            if self._is_acknowledged_broadcast and end == node and self._quotas[end] > 0
        ]
        window = []
        while len(window) < most and (wanted := self.wanted()):
            window.append(self._queues.take(now_us, wanted, self._lane, in_reach))
            for destination in window[-1].destinations:
                self._quotas[destination] -= 1
        return window

    def settle(self, now_us: int, window: Sequence[Outgoing], slots: Mapping[int, int]) -> dict[int, int]:
        """Take the slots that arrived at each receiver, and give the packets that have gone for each destination."""
        self.frames += len(window)
        self.acknowledged += max(bits.bit_count() for bits in slots.values())
        taken = dict.fromkeys(self.next_hops, 0)
        # Backwards, so that what goes back to the head of a queue keeps its order.
        if len(taken) == 1 and [*slots.values()] == [(1 << len(window)) - 1]:  # as nearly always
            [destination] = taken
            self._queues.settle(now_us, window[::-1], destination, self._gone, self._lane)
            return {destination: len(window)}
        for slot, outgoing in reversed(list(enumerate(window))):
            for destination in outgoing.destinations:
                has_arrived = slots[self.next_hops[destination]] >> slot & 1
                fate = self._gone if has_arrived else Fate.UNACKNOWLEDGED
                self._queues.settle(now_us, [outgoing], destination, fate, self._lane)
                taken[destination] += has_arrived
                self._quotas[destination] += 1 - has_arrived
        for destination, node in self.next_hops.items():
            # A window that is lost whole means that someone else has the channel there.
            if slots.get(node) == 0:
                self._quotas[destination] = 0
        return taken

    def close(self, now_us: int) -> bool:
        """Say whether this node now gives way to a rival."""
        return self._ended(now_us, self)
