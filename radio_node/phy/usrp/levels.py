"""Between dBm and what a USRP has instead: a gain, and samples whose full scale is 1."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from radio_node.phy.usrp.faults import RadioFault

# OFDM's peaks are this far above its mean, and must stay below full scale.
PEAKS_DB = 12
_MOST_AMPLITUDE = 0.2
_NEAR_GHZ = 0.05
# For want of a calibration: full scale going out at the highest gain, and coming in at a gain of 0. They are guesses at
# an SBX. Most other front ends put out less, so that the guess errs on the safe side.
_NOMINAL_MOST_TX_DBM = 21.5
_NOMINAL_RX_DBM = -10


class Point(NamedTuple):
    """What full scale is at a gain of 0, going out and coming in."""

    ghz: float
    tx_dbm: float
    rx_dbm: float


class Range(NamedTuple):
    least: float
    most: float
    step: float


class Levels:
    """What is known of a radio without asking it. `points` has each channel's calibration, or None."""

    def __init__(self, points: Sequence[Point], channels_ghz: Sequence[float], rx_gain_db: float) -> None:
        def nearest(ghz: float) -> Point | None:
            near = [point for point in points if abs(point.ghz - ghz) <= _NEAR_GHZ + 1e-9]
            return min(near, key=lambda point: abs(point.ghz - ghz), default=None)

        self.points = [nearest(ghz) for ghz in channels_ghz]
        self.rx_gain_db = rx_gain_db
        self.calibrated = all(self.points)
        self._rx_dbm = [(point.rx_dbm if point else _NOMINAL_RX_DBM) - rx_gain_db for point in self.points]
        # An input above this is clipped, on some channel.
        self.full_scale_dbm = min(self._rx_dbm)

    def to_root_mw(self, channel: int) -> float:
        """Samples times this have their power in mW."""
        return math.pow(10, self._rx_dbm[channel] / 20)


class Output:
    """The gain stays as it is for a whole run, so that power control, which changes each burst, needs no command."""

    def __init__(self, levels: Levels, most_dbm: float, gains_db: Range) -> None:
        self._tx_dbm = [
            point.tx_dbm if point else _NOMINAL_MOST_TX_DBM - gains_db.most for point in levels.points
        ]
        needed_db = most_dbm - min(self._tx_dbm) - 20 * math.log10(_MOST_AMPLITUDE)
        if needed_db > gains_db.most:
            most = math.floor(most_dbm + gains_db.most - needed_db)
            raise RadioFault(f"its radio cannot send at {most_dbm:g} dBm. Lower power.max_dbm to {most}.")
        step_db = gains_db.step or 0.5
        steps = max(0, math.ceil((needed_db - gains_db.least) / step_db))
        self.gain_db = min(gains_db.least + steps * step_db, gains_db.most)

    def amplitude(self, channel: int, power_dbm: float) -> float:
        return math.pow(10, (power_dbm - self._tx_dbm[channel] - self.gain_db) / 20)
