"""Rate control, which chooses the scheme of each window of DATA."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from radio_node.extensions.base import Extension
from radio_node.phy.rates import Rate

# Two windows in a row that lose more than this share show that the link is worse than its SNR says.
_TOLERATED = 0.15
# The margin grows by so much for a window that is lost whole, and shrinks by so much for one that is fine.
_UP_DB = 2.5
_DOWN_DB = 0.1
# What was learned counts for about this long, and at a rate in use also by this share for each later window.
_MEMORY_US = 3_000_000
_KEPT = 0.7


class RateControl(Extension, ABC):
    """A node has one for each neighbour, so what it keeps is that link's alone."""

    # Both are there before `__init__` is called. The rates go from the slowest to the fastest.
    neighbour: int
    rates: Sequence[Rate]

    @abstractmethod
    def choose(self, snr_db: float) -> int:
        """Give the index in `rates` for the next window. `snr_db` is what frames at full power reach at the neighbour."""

    def learn(self, rate: int, frames: int, acknowledged: int) -> None:
        """Take a window's result. A broadcast goes at the slowest of its receivers' choices, which `rate` then is."""

    def _note_result(self, rate: int, frames: int, acknowledged: int) -> None:
        self.learn(rate, frames, acknowledged)


class BySnr(RateControl):
    """The fastest rate that the SNR allows, less a margin for what the SNR does not show, such as echoes or a jammer.

    The margin follows the losses, as in the outer loop of a cellular radio's link adaptation.
    """

    name = "snr"

    def __init__(self) -> None:
        self._margin_db = 0.0
        # The rate of the last window, and the shares that were lost of it and of the one before.
        self._last = 0
        self._lost = 0.0
        self._lost_before = 0.0

    def _allowed(self, snr_db: float) -> int:
        allowed = [index for index, rate in enumerate(self.rates) if rate.snr_db <= snr_db - self._margin_db]
        return max(allowed, default=0)

    def choose(self, snr_db: float) -> int:
        # One bad window may be a collision, and a loss that the new SNR explains says nothing of the margin either.
        lost = min(self._lost, self._lost_before)
        if lost > _TOLERATED and 0 < self._last <= self._allowed(snr_db):
            self._margin_db += _UP_DB * lost
        else:
            self._margin_db = max(0.0, self._margin_db - _DOWN_DB)
        return self._allowed(snr_db)

    def learn(self, rate: int, frames: int, acknowledged: int) -> None:
        self._last = rate
        self._lost_before = self._lost
        self._lost = 1 - acknowledged / frames


class Thompson(RateControl):
    """Thompson sampling: it draws each rate's success from what ACKs have shown, and takes the best. It uses no SNR."""

    name = "thompson"

    def __init__(self) -> None:
        self._arrived = [0.0] * len(self.rates)
        self._lost = [0.0] * len(self.rates)
        self._counted_us = self.now_us

    def choose(self, snr_db: float) -> int:
        kept = math.exp((self._counted_us - self.now_us) / _MEMORY_US)
        self._counted_us = self.now_us
        self._arrived = [kept * count for count in self._arrived]
        self._lost = [kept * count for count in self._lost]
        goodputs = []
        success = 1.0
        for rate, arrived, lost in zip(self.rates, self._arrived, self._lost, strict=True):
            drawn = self.rng.betavariate(1 + arrived, 1 + lost)
            goodputs.append(rate.pps * min(success, drawn))
            # A rate does no better than a slower one that is known to fail.
            success = min(success, drawn) if lost > 1 + arrived else success
        return goodputs.index(max(goodputs))

    def learn(self, rate: int, frames: int, acknowledged: int) -> None:
        self._arrived[rate] = _KEPT * self._arrived[rate] + acknowledged
        self._lost[rate] = _KEPT * self._lost[rate] + frames - acknowledged
