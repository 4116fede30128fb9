"""When one neighbour is free to be called."""

from radio_node.frames import RECEIVING, SENDING

# A link counts as in use for this long after a burst: the time in which several neighbours have each had a turn.
_IN_USE_US = 8_000_000


class Availability:
    """When a neighbour may be called, and whether DATA flows between it and this node.

    What is heard of the neighbour replaces any back-off of this node's own, which was only a guess.
    """

    def __init__(self) -> None:
        self._busy_until_us = self._backoff_until_us = 0
        self._sending_until_us = self._receiving_until_us = 0

    @property
    def free_us(self) -> int:
        return max(self._busy_until_us, self._backoff_until_us)

    def busy_until(self, until_us: int) -> None:
        self._busy_until_us = until_us
        self._backoff_until_us = 0

    def heard_free(self, now_us: int) -> None:
        self.busy_until(now_us)

    def still_busy_until(self, until_us: int) -> None:
        if until_us > self._busy_until_us:
            self._busy_until_us = until_us

    def back_off(self, until_us: int) -> None:
        self._backoff_until_us = max(self._backoff_until_us, until_us)

    def heard_rts(self, now_us: int) -> None:
        self._receiving_until_us = now_us + _IN_USE_US

    def heard_cts(self, now_us: int) -> None:
        """A refusal counts as use too, since this node has DATA waiting for the neighbour."""
        self._sending_until_us = now_us + _IN_USE_US

    def is_sender(self, now_us: int) -> bool:
        return self._receiving_until_us > now_us

    def use(self, now_us: int) -> int:
        return SENDING * (self._sending_until_us > now_us) | RECEIVING * self.is_sender(now_us)
