"""The chance that a frame survives white noise at a given SINR, as the PHY was measured to give it.

The node's link rates and the packet channel share it.
"""

import math
from collections.abc import Mapping
from functools import cache

from radio_node.phy.calibration import TABLE
from radio_node.phy.schemes import NAMES

Table = Mapping[str, Mapping[str, float]]

# The table gives the SNR at which a frame of this length, which holds a packet of 500 bytes, is lost one time in ten.
USUAL_FRAME_BYTES = 522
_USUAL_ERROR = 1 - 0.9 ** (1 / (8 * USUAL_FRAME_BYTES))
# Uncoded BPSK has that error rate at this SNR.
_BPSK_SNR = 8.21
# A frame that is lost less often than this is never lost.
_NEVER = 1e-12


class ErrorModel:
    """Each bit starts an error by itself, at a rate that falls with the SNR as uncoded BPSK's does, or more steeply."""

    def __init__(self, scheme: int, table: Table = TABLE) -> None:
        row = table[NAMES[scheme]]
        self._half_db = table["found"]["half_db"]
        self._spread_db = table["found"]["spread_db"]
        self._scale = row["steepness"] * _BPSK_SNR / 10 ** (row["tenth_db"] / 10)
        self._weight = _USUAL_ERROR / math.erfc(math.sqrt(row["steepness"] * _BPSK_SNR))
        # Above this linear SINR no frame is lost.
        self.certain = max(
            math.log(8 * USUAL_FRAME_BYTES * self._weight / _NEVER) / self._scale,
            10 ** ((self._half_db + self._spread_db * math.sqrt(-2 * math.log(_NEVER))) / 10),
        )

    def header(self, sinr: float, share: float = 1.0) -> float:
        """Give the chance that the frame is found and its header read, if this share of the preamble is at this SINR."""
        if sinr > self.certain:
            return 1.0
        short_db = self._half_db - 10 * math.log10(sinr + 1e-30)
        return math.pow(math.erfc(short_db / (math.sqrt(2) * self._spread_db)) / 2, share)

    def payload(self, sinr: float, frame_bytes: int, share: float = 1.0) -> float:
        if sinr > self.certain:
            return 1.0
        error = min(0.5, self._weight * math.erfc(math.sqrt(sinr * self._scale)))
        return math.pow(1 - error, 8 * frame_bytes * share)

    def frame(self, snr_db: float, frame_bytes: int) -> float:
        snr = 10 ** (snr_db / 10)
        return 1.0 if snr > self.certain else self.header(snr) * self.payload(snr, frame_bytes)

    def snr_db(self, chance: float, frame_bytes: int) -> float:
        """Give the SNR at which a frame has this chance."""
        low_db = -30.0
        high_db = 60.0
        while high_db - low_db > 1e-9:
            middle_db = (low_db + high_db) / 2
            if self.frame(middle_db, frame_bytes) < chance:
                low_db = middle_db
            else:
                high_db = middle_db
        return high_db


@cache
def errors_of(scheme: int) -> ErrorModel:
    return ErrorModel(scheme)
