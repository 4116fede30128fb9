"""What routing knows of one neighbour. All of it was heard."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from radio_node.messages import QueueReport

# A link that loses more DATA frames than this leaves is no link.
LEAST_SUCCESS = 0.01


class Neighbour(ABC):
    """Routing keeps a neighbour's queues here, and the MAC adds what it knows of the link."""

    def __init__(self, node: int) -> None:
        self.id = node
        self._backlogs: dict[tuple[int, int], int] = {}
        self._backlogs_us = 0
        self._returns: dict[int, int] = {}
        self._refused: set[int] = set()

    @abstractmethod
    def success(self, now_us: int) -> Sequence[float]:
        """Give the probability that a DATA frame reaches it, by channel."""

    @property
    @abstractmethod
    def is_confirmed(self) -> bool:
        """Whether it is known to hear this node, as this node hears it."""

    @property
    @abstractmethod
    def is_lost(self) -> bool:
        """Whether it has stopped answering, even if it can still be heard."""

    @property
    @abstractmethod
    def heard_us(self) -> int: ...

    @abstractmethod
    def hears(self, node: int) -> bool:
        """Say whether it lists another node among its links."""

    @property
    def backlogs_us(self) -> int:
        """When its backlogs were last known."""
        return self._backlogs_us

    def backlog(self, flow: int, destination: int) -> int:
        return self._backlogs.get((flow, destination), 0)

    def returns(self, flow: int) -> int:
        """Count the recent bursts that brought packets of this flow back to it."""
        return self._returns.get(flow, 0)

    def has_refused(self, flow: int) -> bool:
        """Say whether it has refused this flow since it last granted any."""
        return flow in self._refused

    def answered(self, flow: int, is_refusal: bool) -> None:
        self._refused = self._refused | {flow} if is_refusal else set()

    def told_everything(self, now_us: int, queues: Sequence[QueueReport]) -> None:
        """Take a full report, in which a queue that is not listed is empty."""
        self._backlogs = {(queue.flow, queue.destination): queue.backlog for queue in queues}
        self._returns = {queue.flow: queue.returns for queue in queues}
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
