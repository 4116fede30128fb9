"""Whether one neighbour still hears this node and answers it."""

# Of the RTSs that are ignored, one in so many goes at full power, so one does before the link is lost.
_LOUD_EVERY = 5
# However busy a neighbour is heard to be, it must answer within so many times the usual calls and time.
_DEADLINE_CALLS = 2
_DEADLINE_TIMEOUTS = 4
# In a data phase shorter than this, a node misses too little of a neighbour's burst to excuse its silence.
_SHORT_ABSENCE_US = 400_000


class Liveness:
    """Whether a neighbour hears this node and answers. Its link is lost after `least_ignored` RTSs at the soonest."""

    def __init__(self, now_us: int, least_ignored: int) -> None:
        self._heard_us = now_us
        self._least_ignored = least_ignored
        self._hears_us = False
        self._is_lost = False
        self._unanswered = 0
        # The RTSs that it has ignored with no sign of being busy, and when the first was.
        self._ignored = self._ignored_us = 0
        # The calls since its last answer, whether it was busy or not, and when the first was.
        self._calls = self._calls_us = 0

    @property
    def is_confirmed(self) -> bool:
        return self._hears_us and not self._is_lost

    @property
    def calls(self) -> int:
        """The calls in a row that it has not answered."""
        return self._calls

    @property
    def heard_us(self) -> int:
        return self._heard_us

    @property
    def is_lost(self) -> bool:
        return self._is_lost

    @property
    def unanswered(self) -> int:
        """The calls without an answer since its backlog was last known."""
        return self._unanswered

    @property
    def needs_full_power(self) -> bool:
        return self._is_lost or self._ignored % _LOUD_EVERY == _LOUD_EVERY - 1

    def heard(self, now_us: int) -> None:
        self._heard_us = now_us

    def heard_data(self, now_us: int) -> None:
        self._heard_us = now_us
        self._ignored = 0

    def heard_busy(self) -> None:
        self._ignored = 0

    def heard_rts(self) -> None:
        self._ignored = 0
        self._hears_us = True
        self._is_lost = False

    def answered(self) -> None:
        self.heard_rts()
        self._calls = 0

    def listed_this_node(self, has_latest_news: bool) -> None:
        """One that has gone deaf still lists this node for a while, so a lost one must also have heard its latest SYN."""
        self._hears_us = True
        self._is_lost &= not has_latest_news

    def left_this_node_out(self) -> None:
        self._hears_us = False

    def forgive(self) -> None:
        """Let no unanswered call count against the link's rate."""
        self._unanswered = 0

    def no_answer(self, now_us: int, timeout_us: int, turns: float) -> bool:
        """Say whether the link is lost with this. A neighbour that takes more `turns` gets as many time-outs."""
        if not self._ignored:
            self._ignored_us = now_us
        if not self._calls:
            self._calls_us = now_us
        self._unanswered += 1
        self._ignored += 1
        self._calls += 1
        patience_us = timeout_us * turns
        is_silent = self._ignored >= self._least_ignored and now_us - self._ignored_us >= patience_us
        is_overdue = (
            self._calls >= _DEADLINE_CALLS * self._least_ignored
            and now_us - self._calls_us >= _DEADLINE_TIMEOUTS * patience_us
        )
        if not is_silent and not is_overdue:
            return False
        self._is_lost = True
        self._ignored = 0
        self._calls = 0
        return True

    def we_were_away(self, from_us: int, until_us: int) -> None:
        """Silence counts only while this node could have heard."""
        length_us = until_us - from_us
        self._heard_us = min(until_us, self._heard_us + length_us)
        if length_us > _SHORT_ABSENCE_US:
            self._ignored_us += length_us
            self._calls_us += length_us
