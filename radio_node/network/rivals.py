"""The flows nearby that find no free channel, and giving way to them.

Whoever has just had a channel is the first to find it free again, so without this some flows starve.
"""

import math
from collections.abc import Container
from typing import NamedTuple

from radio_node.messages import Rival

_SECOND_US = 1_000_000
# Unless other word comes, a flow that has said that it finds no free channel is taken to want one for so long.
_MEMORY_US = 30 * _SECOND_US
# A source that is far ahead of such a flow rests for so many times the length of each burst.
_REST_BURSTS = 4
# No flow has this number. It stands for the one rival that a neighbour has told of.
_HEARSAY = 0


class _Word(NamedTuple):
    flow: int
    served: int
    said_us: int


class Rivals:
    def __init__(self, most_lead: float | None) -> None:
        """No flow is ever a rival if there is no `most_lead`."""
        self._most_lead = most_lead
        # By neighbour and flow. Each neighbour's word replaces its last, so that a rival that is done is soon forgotten.
        self._words: dict[tuple[int, int], _Word] = {}
        self._resting_until_us: dict[int, int] = {}

    def hear_request(
        self, now_us: int, sender: int, flow: int, served: int, is_full: bool, is_crowded: bool
    ) -> None:
        """Take an RTS, whomever it is for. `is_full` is of the queue that it offers."""
        known = self._words.pop((sender, flow), None)
        if is_full and is_crowded and self._most_lead:
            self._words[sender, flow] = _Word(flow, served, now_us)
        elif is_full and known:
            self._words[sender, flow] = known._replace(served=served)

    def hear_queues(self, sender: int, full: Container[int]) -> None:
        """Take a SYN, with the flows whose queues it shows to be nearly full and to have a route."""
        for node, flow in list(self._words):
            if node == sender and flow != _HEARSAY and flow not in full:
                del self._words[node, flow]

    def hear_of(self, now_us: int, sender: int, rival: Rival | None) -> None:
        """Take a CTS for this node. A rival's age travels with it, so that word which goes round in a circle dies out."""
        self._words.pop((sender, _HEARSAY), None)
        if rival:
            self._words[sender, _HEARSAY] = _Word(rival.flow, rival.served, now_us - rival.age_s * _SECOND_US)

    def neediest(self, now_us: int, beside: int) -> Rival | None:
        """Give the least served rival of a flow, each by the newest word of it."""
        if not self._words:
            return None
        self._words = {key: word for key, word in self._words.items() if now_us - word.said_us < _MEMORY_US}
        in_order = sorted(self._words.values(), key=lambda word: (word.said_us, word.served))
        newest = {word.flow: word for word in in_order if word.flow != beside}
        least = min(newest.values(), key=lambda word: word.served, default=None)
        return (
            Rival(least.flow, least.served, math.ceil((now_us - least.said_us) / _SECOND_US))
            if least
            else None
        )

    def rest_if_ahead(self, now_us: int, flow: int, served: float, burst_us: int) -> bool:
        """Say whether the source of a flow gives way after a burst."""
        rival = self.neediest(now_us, flow)
        if rival is None or served <= (self._most_lead or math.inf) * rival.served:
            return False
        self._resting_until_us[flow] = now_us + _REST_BURSTS * burst_us
        return True

    def is_resting(self, now_us: int, flow: int) -> bool:
        return now_us < self._resting_until_us.get(flow, 0)
