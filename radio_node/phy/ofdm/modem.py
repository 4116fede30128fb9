"""The PHY between a node and the samples on its antenna, in virtual time. A sample's squared magnitude is in mW."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from radio_node.codec import is_intact
from radio_node.phy.measuring import Meter, sensed_dbm
from radio_node.phy.ofdm.lockstep import Demodulator, Modulator
from radio_node.phy.waveform import PREAMBLE_US, SYMBOL_US, TAIL_US


class Heard(NamedTuple):
    frame: bytes
    power_dbm: float
    snr_db: float


class Modem:
    def __init__(self, modulation: str, noise_dbm: float) -> None:
        self._modulator = Modulator(modulation)
        self._demodulator = Demodulator(modulation)
        self._meter = Meter(noise_dbm)
        self._intact_us = -SYMBOL_US
        self._found: Heard | None = None

    def close(self) -> None:
        self._modulator.close()
        self._demodulator.close()

    def modulate(self, frames: Iterable[tuple[bytes, float]]) -> Iterator[bytes]:
        """Each frame has its power in dBm."""
        return map(bytes, self._modulator.bursts([(frame, 10 ** (dbm / 20)) for frame, dbm in frames]))

    def sense(self, samples: bytes) -> float:
        return sensed_dbm(np.frombuffer(samples, np.complex64))

    def demodulate(self, samples: bytes) -> bytes | None:
        """The frame that ends TAIL_US before the samples do, if there is one. It is kept for `heard`."""
        stretch = np.frombuffer(samples, np.complex64)
        self._found = None
        if (found := self._demodulator.frame_at_end(stretch)) is None:
            return None
        start = max(0, len(stretch) - TAIL_US - found[1])
        self._found = Heard(found[0], *self._meter.frame(stretch[start : start + PREAMBLE_US]))
        return found[0]

    def heard(self, now_us: int) -> Heard | None:
        """What was last demodulated, whose signal has just ended."""
        if self._found is None or now_us - self._intact_us < SYMBOL_US:
            return None  # if two signals end together, the one that wins is heard once
        if is_intact(self._found.frame):
            self._intact_us = now_us
        return self._found
