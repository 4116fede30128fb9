"""Routing messages on their way between a protocol and the MAC. One for a single neighbour goes until it is confirmed."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial

from radio_node.messages import MOST_COUNT, RoutingMessage

# A MAC that cannot send this many is so far behind that the oldest are of no more use.
_MOST_WAITING = 64
# The wait for a receipt doubles with each try, so that all together outlast a neighbour's burst.
_TRIES = 5
# A message may come again on another channel, or for a lost receipt, with so many others in between.
_REMEMBERED = 64


class Mailbox:
    def __init__(
        self,
        first_number: int,
        patience_us: int,
        after: Callable[[int, Callable[[], None]], None],
        undelivered: Callable[[int, bytes], None],
    ) -> None:
        """`patience_us` is the first wait for a receipt."""
        self._number = first_number
        self._patience_us = patience_us
        self._after = after
        self._undelivered = undelivered
        self._waiting: deque[RoutingMessage] = deque(maxlen=_MOST_WAITING)
        # By receiver and number, the tries of each message that is not confirmed yet.
        self._tries: dict[tuple[int, int], int] = {}
        self._seen: defaultdict[int, deque[int]] = defaultdict(partial(deque, maxlen=_REMEMBERED))

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def post(self, receiver: int, payload: bytes) -> None:
        self._number = (self._number + 1) % MOST_COUNT
        self._waiting.append(RoutingMessage(receiver, self._number, payload))

    def take(self) -> RoutingMessage | None:
        """Give the message that the MAC is to send now, if there is one."""
        if not self._waiting:
            return None
        message = self._waiting.popleft()
        if message.receiver and not message.is_receipt:
            tries = self._tries.get(key := (message.receiver, message.number), 0)
            self._tries[key] = tries + 1
            self._after(self._patience_us << tries, partial(self._follow_up, message))
        return message

    def _follow_up(self, message: RoutingMessage) -> None:
        tries = self._tries.get(key := (message.receiver, message.number))
        if tries == _TRIES:
            del self._tries[key]
            self._undelivered(message.receiver, message.payload)
        elif tries:
            self._waiting.append(message)

    def hear(self, sender: int, message: RoutingMessage) -> bool:
        """Take a message for this node or for all, and say whether it is new to the protocol."""
        if message.is_receipt:
            self._tries.pop((sender, message.number), None)
            return False
        if (
            message.receiver
            and (receipt := RoutingMessage(sender, message.number, b"", True)) not in self._waiting
        ):
            self._waiting.appendleft(receipt)
        if message.number in self._seen[sender]:
            return False
        self._seen[sender].append(message.number)
        return True
