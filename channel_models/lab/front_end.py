"""One direction of an SBX and the FPGA's digital converter: where it is tuned, and how much it amplifies."""

import math
from collections import deque
from typing import NamedTuple

from channel_models.lab.clock import NOMINAL_HZ

_SETTLING_S = 400e-6


def _bits(word: int, lowest: int, count: int) -> int:
    return word >> lowest & ((1 << count) - 1)


class Tuning(NamedTuple):
    """The state from `since_s` on. `hz` is nominal, and None while the synthesiser is not locked."""

    since_s: float
    hz: float | None
    analogue_db: float
    # What the digital stages multiply each sample by.
    scale: float


class FrontEnd:
    def __init__(self, is_transmitter: bool) -> None:
        self._is_transmitter = is_transmitter
        self._synthesiser = [0] * 8
        self._oscillator_hz = 0.0
        self.locked_from_s = math.inf
        self._shift_hz = 0.0
        self._analogue_db = 0.0
        self._digital_db = 0.0
        self._filter_gain = 0.0
        self.ticks_per_sample = 100
        self._history = deque([Tuning(-math.inf, None, 0, 0)], maxlen=256)

    def write_synthesiser(self, word: int, at_s: float) -> None:
        """Write to the ADF4350. The low three bits name a register, and writing register 0 applies them all."""
        self._synthesiser[word & 7] = word
        if word & 7:
            return
        first, second, third = self._synthesiser[:3]
        reference_hz = NOMINAL_HZ * (1 + _bits(third, 25, 1)) / (1 + _bits(third, 24, 1))
        multiple = _bits(first, 15, 16) + _bits(first, 3, 12) / max(1, _bits(second, 3, 12))
        self._oscillator_hz = reference_hz / max(1, _bits(third, 14, 10)) * multiple
        self.locked_from_s = at_s + _SETTLING_S
        self._changed(at_s)

    def write_converter(self, cordic: int, scale: int, rate: int, at_s: float) -> None:
        signed = cordic - (1 << 32) * _bits(cordic, 31, 1)
        self._shift_hz = signed * NOMINAL_HZ / 2**32 * (1 if self._is_transmitter else -1)
        cic = max(1, _bits(rate, 0, 8))
        self.ticks_per_sample = cic << (_bits(rate, 8, 1) + _bits(rate, 9, 1))
        growth = cic ** (3 if self._is_transmitter else 4)
        self._filter_gain = 1.65 * growth / 2 ** math.ceil(math.log2(growth)) * scale / 2**17
        self._changed(at_s)

    def write_gains(self, analogue_db: float, digital_db: float, at_s: float) -> None:
        self._analogue_db = analogue_db
        self._digital_db = digital_db
        self._changed(at_s)

    def _changed(self, at_s: float) -> None:
        while self._history[-1].since_s > at_s:
            self._history.pop()
        gains = self._analogue_db, self._filter_gain * 10 ** (self._digital_db / 20)
        if at_s < self.locked_from_s:
            self._history.append(Tuning(at_s, None, *gains))
        self._history.append(
            Tuning(max(at_s, self.locked_from_s), self._oscillator_hz + self._shift_hz, *gains)
        )

    def at(self, at_s: float) -> Tuning:
        return next((each for each in reversed(self._history) if each.since_s <= at_s), self._history[0])

    def changes_s(self, from_s: float, to_s: float) -> list[float]:
        found = []
        for tuning in reversed(self._history):
            if tuning.since_s <= from_s:
                break
            if tuning.since_s < to_s:
                found.append(tuning.since_s)
        return found
