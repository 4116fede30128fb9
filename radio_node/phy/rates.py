"""The schemes that a network's DATA may use, with the rate that each gives."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from radio_node.phy.error_model import errors_of
from radio_node.phy.schemes import NAMES
from radio_node.phy.waveform import airtime_us

# A scheme is said to need the SNR at which this share of its frames arrives.
_ENOUGH = 0.9


class Rate(NamedTuple):
    """A scheme, the full DATA frames that it sends in a second, and the SNR at which white noise costs it one in ten."""

    name: str
    pps: float
    snr_db: float


class Ladder:
    """`schemes` go from the slowest to the fastest. With no rate control there is one."""

    def __init__(self, schemes: Sequence[int], frame_bytes: int, sample_us: int) -> None:
        self.schemes = schemes
        self.frame_bytes = frame_bytes
        airtimes_us = [airtime_us(frame_bytes, scheme, sample_us) for scheme in schemes]
        self.frame_us = airtimes_us[-1]
        # By scheme: its rate as a share of the fastest.
        self.shares = {scheme: self.frame_us / us for scheme, us in zip(schemes, airtimes_us, strict=True)}
        self._airtimes_us = airtimes_us

    @cached_property
    def rates(self) -> list[Rate]:
        return [
            Rate(NAMES[scheme], 1e6 / us, errors_of(scheme).snr_db(_ENOUGH, self.frame_bytes))
            for scheme, us in zip(self.schemes, self._airtimes_us, strict=True)
        ]

    def success(self, snr_db: float) -> float:
        """Give the frames that cross a link with its best scheme, as a share of those that the fastest sends."""
        best = 0.0
        for scheme, share in reversed(self.shares.items()):
            if share > best:
                best = max(best, share * errors_of(scheme).frame(snr_db, self.frame_bytes))
        return best
