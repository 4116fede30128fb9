"""The PHY between a node and the samples on its antenna, in virtual time. A sample's squared magnitude is in mW."""

from typing import NamedTuple

import numpy as np

from radio_node.codec import is_intact
from radio_node.phy.measuring import Meter, sensed_dbm
from radio_node.phy.ofdm.convolutional import Decoder
from radio_node.phy.ofdm.receive_path import ReceivePath
from radio_node.phy.ofdm.transmit_path import modulate
from radio_node.phy.waveform import PREAMBLE_US, PREFIX_LENGTH, SYMBOL_US, TAIL_US

# Sync is found to within the prefix, and comes after the channel's delay.
_SLACK = 2 * PREFIX_LENGTH


class Heard(NamedTuple):
    frame: bytes
    power_dbm: float
    scheme: int
    snr_db: float


class Modem:
    def __init__(self, noise_dbm: float) -> None:
        self._decoder = Decoder()
        self._meter = Meter(noise_dbm)
        self._intact_us = -SYMBOL_US
        self._found: Heard | None = None

    def modulate(self, frame: bytes, power_dbm: float, scheme: int) -> bytes:
        return modulate(frame, scheme, 10 ** (power_dbm / 20)).tobytes()

    def sense(self, samples: bytes) -> float:
        return sensed_dbm(np.frombuffer(samples, np.complex64))

    def demodulate(self, samples: bytes) -> bytes | None:
        """Give the frame that ends TAIL_US before the samples do, if there is one. It is kept for `heard`."""
        stretch = np.frombuffer(samples + bytes(8 * _SLACK), np.complex64)
        end = len(stretch) - _SLACK - TAIL_US
        path = ReceivePath(self._decoder, lambda first, count: abs(first + count - end) <= _SLACK)
        self._found = None
        if (found := next(path.feed(stretch), None)) is None:
            return None
        start = max(0, end - found.length)
        power_dbm, snr_db = self._meter.frame(stretch[start : start + PREAMBLE_US])
        self._found = Heard(found.frame, power_dbm, found.scheme, snr_db)
        return found.frame

    def heard(self, now_us: int) -> Heard | None:
        """Give what was last demodulated, whose signal has just ended."""
        if self._found is None or now_us - self._intact_us < SYMBOL_US:
            return None  # if two signals end together, the one that wins is heard once
        if is_intact(self._found.frame):
            self._intact_us = now_us
        return self._found
