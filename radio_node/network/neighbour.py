"""What routing knows of one neighbour. All of it was heard."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence

from radio_node.messages import QueueReport, Route


class Neighbour(ABC):
    """It keeps the neighbour's queues and routes. The MAC adds what it knows of the link."""

    def __init__(self, node: int) -> None:
        self.id = node
        self._backlogs: dict[tuple[int, int], int] = {}
        self._backlogs_us = 0
        self._returns: dict[int, int] = {}
        self._routes: dict[int, Route] = {}

    @property
    @abstractmethod
    def success(self) -> Sequence[float]:
        """The probability that a DATA frame reaches it, by channel."""

    @property
    @abstractmethod
    def is_lost(self) -> bool:
        """Whether it has stopped answering, even if it can still be heard."""

    @property
    def routes(self) -> Mapping[int, Route]:
        return self._routes

    @property
    def backlogs_us(self) -> int:
        """When its backlogs were last known."""
        return self._backlogs_us

    def backlog(self, flow: int, destination: int) -> int:
        return self._backlogs.get((flow, destination), 0)

    def returns(self, flow: int) -> int:
        """Count the recent bursts that brought packets of this flow back to it."""
        return self._returns.get(flow, 0)

    def told_everything(self, now_us: int, queues: Sequence[QueueReport], routes: Iterable[Route]) -> None:
        """Take a full report, in which a queue that is not listed is empty."""
        self._backlogs = {(queue.flow, queue.destination): queue.backlog for queue in queues}
        self._returns = {queue.flow: queue.returns for queue in queues}
        self._routes.update((route.destination, route) for route in routes)
        self._backlogs_us = now_us

    def told_backlogs(self, now_us: int, flow: int, by_destination: Mapping[int, int]) -> None:
        self._backlogs.update(((flow, node), backlog) for node, backlog in by_destination.items())
        self._backlogs_us = now_us

    def took_packets(self, now_us: int, flow: int, destination: int, packets: int) -> None:
        self._backlogs[flow, destination] = self._backlogs.get((flow, destination), 0) + packets
        self._backlogs_us = now_us

    def sent_packet(self, flow: int, destination: int) -> None:
        if self._backlogs.get(key := (flow, destination)):
            self._backlogs[key] -= 1
