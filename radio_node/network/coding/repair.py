"""Repair: the source makes up for credits that were wasted or lost, until every destination has decoded.

A report gives a generation's rank and the credits that have arrived. What is still on its way counts as useful, so
an old or repeated report asks for nothing twice. What stays away for too long is written off.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from radio_node.messages import PROGRESS_SPAN, Progress
from radio_node.transport.source import NEVER

# A timeout doubles, as TCP's does, since slow queues look like loss. The cap keeps a real loss from waiting long.
_MOST_DOUBLINGS = 3
# So many packets under way fill the queues of a few relays.
_MANY_PACKETS = 200


def is_done(progress: Progress, generation: int) -> bool:
    return generation < progress.base or bool(progress.done >> generation - progress.base & 1)


@dataclass
class _Debt:
    size: int
    issued: int
    rank: int = 0
    arrived: int = 0
    # When the last of its credits left the source.
    left_us: int = NEVER
    # When a generation that left after it was first reported as decoded.
    overtaken_us: int = NEVER
    timeouts: int = 0


class Repair:
    def __init__(self, destinations: Sequence[int], least_timeout_us: int) -> None:
        self._least_timeout_us = least_timeout_us
        # By destination, and then by generation, oldest first.
        self._debts: dict[int, dict[int, _Debt]] = {destination: {} for destination in destinations}
        self._round_trip_us = dict.fromkeys(destinations, 0)
        self._advanced_us = dict.fromkeys(destinations, 0)
        self.due_us = NEVER

    def begin(self, generation: int, size: int) -> None:
        for debts in self._debts.values():
            debts[generation] = _Debt(size, issued=size)

    def owed(self, generation: int) -> list[int]:
        return [destination for destination, debts in self._debts.items() if generation in debts]

    def left(self, now_us: int, generation: int, destination: int) -> None:
        if debt := self._debts[destination].get(generation):
            debt.left_us = now_us
            debt.overtaken_us = NEVER
            self.due_us = min(self.due_us, self._deadline_us(destination, debt))

    def _deadline_us(self, destination: int, debt: _Debt) -> int:
        # Behind full queues a first round trip is long, and until it has been timed it is taken to be the least timeout.
        guess_us = self._least_timeout_us * (len(self._debts[destination]) * debt.size > _MANY_PACKETS)
        timeout_us = max(self._least_timeout_us, 3 * (self._round_trip_us[destination] or guess_us))
        doublings = min(debt.timeouts, _MOST_DOUBLINGS)
        # While the oldest generation keeps completing, the rest are only queued behind it.
        usual_us = max(debt.left_us, self._advanced_us[destination]) + (timeout_us << doublings)
        # One that has been overtaken is not waiting in a queue that the others passed, however long a round trip is.
        return min(usual_us, max(debt.left_us, debt.overtaken_us) + (self._least_timeout_us << doublings))

    def _note_overtaking(self, now_us: int, destination: int, done: Sequence[int]) -> None:
        debts = self._debts[destination]
        left_us = max((debts[each].left_us for each in done if debts[each].left_us != NEVER), default=0)
        for generation, debt in debts.items():
            if debt.left_us < left_us and debt.overtaken_us == NEVER and generation not in done:
                debt.overtaken_us = now_us
                self.due_us = min(self.due_us, self._deadline_us(destination, debt))

    def hear(self, now_us: int, progress: Progress) -> tuple[list[int], dict[int, int]]:
        """The generations that are newly done, and the credits to make for others."""
        destination = progress.destination
        debts = self._debts.get(destination, {})
        done = [generation for generation in debts if is_done(progress, generation)]
        if done and done[0] == next(iter(debts)):
            self._advanced_us[destination] = now_us
        if done:
            self._note_overtaking(now_us, destination, done)
        for generation in done:
            debt = debts.pop(generation)
            if debt.left_us != NEVER and not debt.timeouts:
                before_us = self._round_trip_us[destination] or now_us - debt.left_us
                self._round_trip_us[destination] = max(
                    1, before_us + (now_us - debt.left_us - before_us) // 16
                )
        credits = {}
        for offset, rank, arrived in progress.gaps:
            if open_debt := debts.get(progress.base + offset):
                open_debt.rank = rank
                open_debt.arrived = arrived
                open_debt.issued = max(open_debt.issued, arrived)
                if (short := open_debt.size - rank - (open_debt.issued - arrived)) > 0:
                    open_debt.issued = open_debt.issued + short
                    open_debt.left_us = NEVER
                    credits[progress.base + offset] = short
        return done, credits

    def overdue(self, now_us: int) -> Iterator[tuple[int, int, int]]:
        """Generation, destination and credits, for each whose credits are written off."""
        self.due_us = NEVER
        for destination, debts in self._debts.items():
            # A report cannot speak of later generations, so its silence about them means nothing.
            horizon = next(iter(debts), 0) + PROGRESS_SPAN
            for generation, debt in debts.items():
                if generation >= horizon:
                    self.due_us = min(self.due_us, now_us + self._least_timeout_us)
                    break
                if self._deadline_us(destination, debt) <= now_us:
                    # Each wait is twice the last, so spare credits are cheaper than another.
                    short = min(debt.size, debt.size - debt.rank + debt.timeouts)
                    debt.issued = debt.arrived + short
                    debt.left_us = NEVER
                    debt.timeouts = debt.timeouts + 1
                    yield generation, destination, short
                self.due_us = min(self.due_us, self._deadline_us(destination, debt))
