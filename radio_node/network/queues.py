"""One flow's virtual queues at one node, a queue per destination (section V-C), as the MAC uses them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from radio_node.event_log import EventLog
from radio_node.messages import Progress
from radio_node.transport.sink import Sink


class Outgoing(NamedTuple):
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


class VirtualQueues(ABC):
    coded = False

    def __init__(self, node: int, flow: int, capacity: int, log: EventLog) -> None:
        self._node = node
        self._flow = flow
        self._capacity = capacity
        self._log = log
        # Queue lengths, counting what is sent but not settled.
        self.backlogs: dict[int, int] = {}
        # Room that a CTS has granted, which this node's own source must leave free.
        self.promised: dict[int, int] = {}
        self.source_of: Sequence[int] = ()

    def room(self, destination: int) -> int:
        return self._capacity - self.backlogs.get(destination, 0)

    def has_room(self) -> bool:
        return all(self.room(node) > self.promised.get(node, 0) for node in self.source_of)

    def _use_promise(self, destination: int) -> None:
        if self.promised.get(destination):
            self.promised[destination] -= 1

    @abstractmethod
    def end_at(self, sink: Sink) -> None:
        """This node is a destination."""

    @abstractmethod
    def accept(self, now_us: int, destinations: Sequence[int], body: bytes) -> bool:
        """Take in what a DATA frame carried, and say whether it has been here before."""

    @abstractmethod
    def ready(self, destination: int) -> bool: ...

    @abstractmethod
    def take(self, now_us: int, destinations: Sequence[int]) -> Outgoing:
        """A frame for one of these destinations, which are all ready. It serves as many of them as it can."""

    @abstractmethod
    def settle(self, now_us: int, outgoing: Outgoing, destination: int, fate: Fate) -> None: ...

    @abstractmethod
    def drop(self, now_us: int) -> None:
        """Lose all that is queued. None of it is unsettled."""

    @abstractmethod
    def log_held(self, now_us: int) -> None: ...

    def progress(self) -> list[Progress]:
        """Give the destinations' reports that this node passes on."""
        return []

    def hear_progress(self, now_us: int, progress: Progress) -> bool:
        """Say whether it was news."""
        return False
