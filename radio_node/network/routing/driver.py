"""Running a routing protocol: its timers and messages, and checks on what it asks and answers."""

import heapq
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from numbers import Integral, Real
from typing import Any, NamedTuple

from radio_node.extensions.base import bad_result
from radio_node.messages import MOST_COUNT, MOST_MESSAGE_BYTES, MOST_ROWS, RoutingMessage, Row
from radio_node.network.flows import Flows
from radio_node.network.known_neighbour import LEAST_SUCCESS, Neighbour
from radio_node.network.policies import Policy
from radio_node.network.queues import Loss
from radio_node.network.routing.mailbox import Mailbox
from radio_node.network.routing.protocol import NoRouting, RoutingProtocol
from radio_node.settings import NodeSettings, microseconds
from radio_node.transport.source import NEVER

# A timer that set itself again at once would keep time from passing.
_LEAST_DELAY_US = 1000
_CAUSES = {loss.name.lower(): loss for loss in (Loss.NO_ROUTE, Loss.LINK_FAILED, Loss.EXPIRED)}


class LinkLayer(NamedTuple):
    """What a MAC gives routing. `announce` hastens the next SYN, and a message and its receipt take `reply_us`."""

    neighbours: Mapping[int, Neighbour]
    announce: Callable[[], None]
    reply_us: int


class Driver:
    """A driver gives its protocol the `Services`, and lasts until the node loses power."""

    def __init__(
        self,
        settings: NodeSettings,
        policy: Policy,
        flows: Flows,
        link_layer: LinkLayer,
        now_us: Callable[[], int],
    ) -> None:
        self._settings = settings
        self._policy = policy
        self._flows = flows
        self._link_layer = link_layer
        self._now_us = now_us
        self._timers: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()
        # A node that has restarted must not repeat the numbers that its neighbours remember.
        self._mailbox = Mailbox(now_us() // 1000, link_layer.reply_us, self._after_us, self._undelivered)
        self.protocol: RoutingProtocol = NoRouting()
        self.timer_us = NEVER

    @property
    def due_us(self) -> int:
        """When a message may next be ready for the MAC."""
        return self._now_us() if self._mailbox else self.timer_us

    def run_timers(self) -> None:
        while self.timer_us <= self._now_us():
            *_, call = heapq.heappop(self._timers)
            self.timer_us = self._timers[0][0] if self._timers else NEVER
            call()

    def _after_us(self, delay_us: int, call: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (self._now_us() + delay_us, next(self._order), call))
        self.timer_us = self._timers[0][0]

    def _undelivered(self, receiver: int, payload: bytes) -> None:
        self.protocol.on_undelivered(receiver, payload)

    def take_message(self) -> RoutingMessage | None:
        return self._mailbox.take()

    def hear(self, sender: int, message: RoutingMessage) -> None:
        if self._mailbox.hear(sender, message):
            self.protocol.on_message(sender, message.payload)

    def next_hop(self, destination: int) -> int | None:
        hop: object = self.protocol.next_hop(destination)
        if hop is None:
            return None
        if not isinstance(hop, (int, Integral)) or not 0 < int(hop) <= MOST_COUNT or hop == self.protocol.id:
            raise bad_result(self.protocol.next_hop, f"gave {hop!r}, not another node's id or None.")
        return int(hop)

    def fail_unusable(self, hops: Iterable[int | None]) -> None:
        """Tell the protocol of each next hop that the MAC will not call, as of one that it has called in vain."""
        for hop in dict.fromkeys(hops):
            known = self._link_layer.neighbours.get(hop or 0)
            if hop and (known is None or max(known.success(self._now_us())) < LEAST_SUCCESS):
                self.protocol.on_link_failed(hop)

    def beacon(self) -> Sequence[Row]:
        rows = self.protocol.beacon()
        if len(rows) > MOST_ROWS or not all(len(row) == 3 and all(map(_is_short, row)) for row in rows):
            raise bad_result(
                self.protocol.beacon,
                f"must give up to {MOST_ROWS} rows of three whole numbers from 0 to {MOST_COUNT:,}.",
            )
        return rows

    def send(self, payload: bytes, receiver: int) -> None:
        if not isinstance(payload, bytes) or len(payload) > MOST_MESSAGE_BYTES:
            raise ValueError(f"a routing message is up to {MOST_MESSAGE_BYTES:,} bytes, of the type bytes.")
        if not _is_short(receiver):
            raise ValueError(f"{receiver!r} is not a node's id.")
        self._mailbox.post(int(receiver), payload)

    def after(self, delay_s: float, call: Callable[[], None]) -> None:
        if not isinstance(delay_s, Real) or not math.isfinite(delay_s) or not callable(call):
            raise ValueError("after() takes a time in seconds, and a function to call then.")
        self._after_us(max(_LEAST_DELAY_US, microseconds(delay_s)), call)

    def announce(self) -> None:
        self._link_layer.announce()

    def drop(self, destination: int, cause: str, older_than_s: float) -> None:
        if cause not in _CAUSES:
            raise ValueError(f"{cause!r} is no cause for a drop. Use one of {', '.join(_CAUSES)}.")
        now_us = self._now_us()
        self._flows.discard(now_us, destination, _CAUSES[cause], now_us - microseconds(older_than_s))

    def links(self) -> dict[int, float]:
        now_us = self._now_us()
        return {
            node: success
            for node, neighbour in self._link_layer.neighbours.items()
            if neighbour.is_confirmed and (success := max(neighbour.success(now_us))) >= LEAST_SUCCESS
        }

    def link_cost(self, success: float) -> float:
        return self._policy.link_cost(success)

    def heard_us(self, neighbour: int) -> int | None:
        known = self._link_layer.neighbours.get(neighbour)
        return known.heard_us if known else None

    def setting(self, key: str) -> Any:
        return getattr(self._settings, key.replace(".", "_"))


def _is_short(number: object) -> bool:
    return (type(number) is int or isinstance(number, Integral)) and 0 <= int(number) <= MOST_COUNT
