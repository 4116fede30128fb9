"""One flow's virtual queues at one node, a queue per destination (section V-C), as the MAC uses them."""

from abc import ABC, abstractmethod
from collections import OrderedDict, defaultdict
from collections.abc import Container, Mapping, Sequence, Set
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from radio_node.event_log import EventLog
from radio_node.messages import Progress
from radio_node.transport.sink import Sink


@dataclass(slots=True)
class Outgoing:
    """A frame's worth, taken from the queues but still this node's until it is settled."""

    key: int
    destinations: Sequence[int]
    body: bytes
    retry: bool
    vector: bytes = b""


class Fate(Enum):
    ACKNOWLEDGED = "acknowledged"
    UNACKNOWLEDGED = "unacknowledged"
    RELEASED = "released"  # sent on a link that has no ACKs


class Loss(Enum):
    """Why a node gives packets up. Each is named as its event is in the logs."""

    DROPPED = "its power has gone"
    NO_ROUTE = "there is no route"
    LINK_FAILED = "the next hop does not answer"
    EXPIRED = "they have waited too long"


class Lane(Protocol):
    """What a central MAC lets a burst carry. A key is that of a packet or of a generation."""

    def allows(self, key: int, destination: int) -> bool: ...

    def count(self, key: int, destination: int, frames: int) -> None: ...


class Queued(Protocol):
    """What a MAC may read of a flow's queues."""

    @property
    def coded(self) -> bool: ...

    @property
    def backlogs(self) -> Mapping[int, int]: ...

    def ready(self, destination: int, lane: Lane | None) -> bool: ...

    def owed(self, key: int) -> Set[int]: ...


class VirtualQueues(ABC):
    coded = False

    def __init__(self, node: int, flow: int, capacity: int, log: EventLog) -> None:
        self._node = node
        self.flow = flow
        self._capacity = capacity
        self._log = log
        # By destination: the keys of what is still to be sent.
        self._waiting: defaultdict[int, OrderedDict[int, None]] = defaultdict(OrderedDict)
        # Queue lengths, counting what is sent but not settled.
        self.backlogs: dict[int, int] = {}
        self.source_of: Sequence[int] = ()
        self._promised: Mapping[int, int] = {}

    def reserve(self, promised: Mapping[int, int]) -> None:
        """Keep this node's own source out of the room that an inbound burst has yet to use, by destination."""
        self._promised = promised

    def room(self, destination: int) -> int:
        return self._capacity - self.backlogs.get(destination, 0)

    def has_room(self, now_us: int) -> bool:
        for node in self.source_of:  # noqa: SIM110, as a generator would cost more than the test
            if self.room(node) <= self._promised.get(node, 0):
                return False
        return True

    @abstractmethod
    def end_at(self, sink: Sink) -> None:
        """This node is a destination."""

    @abstractmethod
    def accept(self, now_us: int, destinations: Sequence[int], body: bytes) -> bool:
        """Take in what a DATA frame carried, and say whether it has been here before."""

    @abstractmethod
    def _first(self, destination: int, lane: Lane | None) -> int | None:
        """Give the key of what is to go next to a destination, if anything is."""

    @abstractmethod
    def owed(self, key: int) -> Set[int]:
        """Give the destinations that a packet or generation is still to be sent to."""

    def ready(self, destination: int, lane: Lane | None = None) -> bool:
        return self._first(destination, lane) is not None

    def share_frames(self, one: int, other: int) -> bool:
        """Say whether two destinations wait for some of the same packets, as all of a source's soon will."""
        return bool(self.source_of) or not self._waiting[one].keys().isdisjoint(self._waiting[other])

    def _oldest(self, destinations: Sequence[int], lane: Lane | None) -> tuple[int, list[int]]:
        """Give the oldest key that one of these destinations waits for, and all of them that it serves."""
        key = min(key for node in destinations if (key := self._first(node, lane)) is not None)
        served = [
            node
            for node in destinations
            if key in self._waiting[node] and (not lane or lane.allows(key, node))
        ]
        if lane:
            for node in served:
                lane.count(key, node, 1)
        return key, served

    @abstractmethod
    def take(
        self,
        now_us: int,
        destinations: Sequence[int],
        lane: Lane | None = None,
        in_reach: Container[int] = (),
    ) -> Outgoing:
        """Make a frame for one of these destinations, which are all ready. It serves as many of them as it can.

        `in_reach` has the destinations that hear the frame themselves, and acknowledge it.
        """

    def take_for(self, now_us: int, destination: int, most: int, lane: Lane | None) -> list[Outgoing]:
        """Take up to so many frames for one destination."""
        window: list[Outgoing] = []
        while len(window) < most and self.ready(destination, lane):
            window.append(self.take(now_us, [destination], lane))
        return window

    @abstractmethod
    def settle(
        self, now_us: int, frames: Sequence[Outgoing], destination: int, fate: Fate, lane: Lane | None = None
    ) -> None:
        """Record one fate for these frames at one of their destinations."""

    @abstractmethod
    def discard(self, now_us: int, destination: int, loss: Loss, came_by_us: int) -> None:
        """Give up what came here by some time and waits for a destination. What is on the air is not touched."""

    def forget(self, now_us: int) -> None:
        """Lose all that is queued, and all that is known of the flow. Nothing is on the air."""
        for destination in sorted(self._waiting):
            self.discard(now_us, destination, Loss.DROPPED, now_us)
        self.backlogs.clear()

    @abstractmethod
    def log_held(self, now_us: int) -> None: ...

    def drop_if_looped(self, now_us: int, destinations: Sequence[int], body: bytes) -> None:
        """Drop a packet that has just come back, if it has done so before. A credit has no identity, and stays."""
        return

    def progress(self) -> list[Progress]:
        """Give the destinations' reports that this node passes on."""
        return []

    def hear_progress(self, now_us: int, progress: Progress) -> bool:
        """Say whether it was news."""
        return False
