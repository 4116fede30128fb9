"""Between dBm and what an N210 has instead: a gain, and samples whose full scale is 1."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from radio_node.phy.usrp.faults import RadioFault

BAND_GHZ = (0.4, 4.4)
MOST_GAIN_DB = 31.5
# OFDM's peaks are this far above its mean, and must stay below full scale.
PEAKS_DB = 12
_MOST_AMPLITUDE = 0.2
_NEAR_GHZ = 0.05


class Point(NamedTuple):
    """What full scale is at a gain of 0, going out and coming in."""

    ghz: float
    tx_dbm: float
    rx_dbm: float


# A guess at an SBX, for want of a calibration. It may be several decibels out.
_NOMINAL = Point(0, -10, -10)


class Levels:
    """The gain stays as it is for a whole run, so that power control, which changes each burst, needs no command."""

    def __init__(
        self, points: Sequence[Point], channels_ghz: Sequence[float], most_dbm: float, rx_gain_db: float
    ) -> None:
        if outside := [ghz for ghz in channels_ghz if not BAND_GHZ[0] <= ghz <= BAND_GHZ[1]]:
            raise RadioFault(
                f"an SBX cannot tune to {outside[0]:g} GHz. Keep radio.channels_ghz from 0.4 to 4.4."
            )
        near = [
            [point for point in points if abs(point.ghz - ghz) <= _NEAR_GHZ + 1e-9] for ghz in channels_ghz
        ]
        self._points = [
            min(some, key=lambda point: abs(point.ghz - ghz), default=_NOMINAL)
            for some, ghz in zip(near, channels_ghz, strict=True)
        ]
        self.calibrated, self.rx_gain_db = all(near), rx_gain_db
        needed_db = most_dbm - min(point.tx_dbm for point in self._points) - 20 * math.log10(_MOST_AMPLITUDE)
        self.tx_gain_db = max(0, math.ceil(2 * needed_db) / 2)
        if self.tx_gain_db > MOST_GAIN_DB:
            most = most_dbm + MOST_GAIN_DB - needed_db
            raise RadioFault(
                f"its radio cannot send at {most_dbm:g} dBm. Lower power.max_dbm to {math.floor(most)}."
            )

    @property
    def full_scale_dbm(self) -> float:
        """An input above this is clipped, on some channel."""
        return min(point.rx_dbm for point in self._points) - self.rx_gain_db

    def amplitude(self, channel: int, power_dbm: float) -> float:
        return math.pow(10, (power_dbm - self._points[channel].tx_dbm - self.tx_gain_db) / 20)

    def to_root_mw(self, channel: int) -> float:
        """Samples times this have their power in mW."""
        return math.pow(10, (self._points[channel].rx_dbm - self.rx_gain_db) / 20)
