"""The chance that a frame survives at a given SINR, as the GNU Radio PHY was measured to give it.

The node's link rates and the packet channel share it.
"""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from typing import Any

from radio_node.phy.calibration import TABLE

BITS_PER_CARRIER = {"bpsk": 1, "qpsk": 2}

HEADER_BITS = 32
# Above this SINR, 19.5 dB, not one frame in a million million is lost.
CERTAIN = 90.0


def ideal_success(snr: float, bits: float, modulation: str) -> float:
    """Coherent detection, with independent bit errors. `snr` is linear, per carrier."""
    return math.pow(1 - math.erfc(math.sqrt(snr / BITS_PER_CARRIER[modulation])) / 2, bits)


class ErrorModel:
    """The ideal receiver, less a measured loss: one for the header, and one for each length of frame."""

    def __init__(self, modulation: str, table: Mapping[str, Any] = TABLE) -> None:
        self._modulation = modulation
        row = table[modulation]
        self._header_efficiency: float = 10 ** (-row["header_loss_db"] / 10)
        self._lengths: Sequence[int] = row["frame_bytes"]
        self._losses_db: Sequence[float] = row["loss_db"]
        self._efficiency: dict[int, float] = {}

    def loss_db(self, frame_bytes: int) -> float:
        """Interpolated over the logarithm of the length, and level beyond the table."""
        lengths = self._lengths
        losses_db = self._losses_db
        at = bisect(self._lengths, frame_bytes)
        if at in (0, len(lengths)):
            return losses_db[max(0, at - 1)]
        share = math.log(frame_bytes / lengths[at - 1]) / math.log(lengths[at] / lengths[at - 1])
        return losses_db[at - 1] + share * (losses_db[at] - losses_db[at - 1])

    def header(self, sinr: float, share: float = 1.0) -> float:
        """That the frame is found and its header read, if this `share` of the preamble is at this linear SINR."""
        return (
            1.0
            if sinr > CERTAIN
            else ideal_success(sinr * self._header_efficiency, HEADER_BITS * share, "bpsk")
        )

    def payload(self, sinr: float, frame_bytes: int, share: float = 1.0) -> float:
        if sinr > CERTAIN:
            return 1.0
        if frame_bytes not in self._efficiency:
            self._efficiency[frame_bytes] = 10 ** (-self.loss_db(frame_bytes) / 10)
        return ideal_success(sinr * self._efficiency[frame_bytes], 8 * frame_bytes * share, self._modulation)

    def frame(self, snr_db: float, frame_bytes: int) -> float:
        snr = 10 ** (snr_db / 10)
        return 1.0 if snr > CERTAIN else self.header(snr) * self.payload(snr, frame_bytes)
