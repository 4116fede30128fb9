"""The OFDM waveform of Table I, at 1 MS/s, and the airtime that follows from it. A sample lasts a microsecond.

At a lower rate, every time here is multiplied by `TxVector.sample_us`.
"""

from functools import cache
from typing import NamedTuple

SAMPLE_RATE = 1_000_000
FFT_LENGTH = 512
PREFIX_LENGTH = 128
PILOTS = tuple(range(-90, 91, 20))
DATA_CARRIERS = tuple(carrier for carrier in range(-100, 101) if carrier and carrier not in PILOTS)
OCCUPIED_CARRIERS = len(PILOTS) + len(DATA_CARRIERS)
BITS_PER_CARRIER = {"bpsk": 1, "qpsk": 2}

SYMBOL_US = FFT_LENGTH + PREFIX_LENGTH
PREAMBLE_SYMBOLS = 3  # two to synchronise, one of header
PREAMBLE_US = PREAMBLE_SYMBOLS * SYMBOL_US
MOST_FRAME_BYTES = 4095

# Sensing takes one FFT in each symbol's time. Its band is that of the carriers, and of as many more as two
# free-running radios can be apart.
SENSED_CARRIERS = OCCUPIED_CARRIERS + 1 + 2 * 7
# On the mesh, a receiver gets this much before and after a signal.
LEAD_US = 320
TAIL_US = 160

_BITS_PER_SYMBOL = {name: bits * len(DATA_CARRIERS) for name, bits in BITS_PER_CARRIER.items()}


class TxVector(NamedTuple):
    """How a frame is sent: the modulation of its payload, and the time of one sample."""

    modulation: str
    sample_us: int = 1


@cache
def airtime_us(frame_bytes: int, tx: TxVector) -> int:
    """Give the time that a frame is on the air. With the default `sample_us`, that is its number of samples too."""
    return (
        (PREAMBLE_SYMBOLS - (-8 * frame_bytes // _BITS_PER_SYMBOL[tx.modulation])) * SYMBOL_US * tx.sample_us
    )


class Airtimes(dict[int, int]):
    """The airtime in microseconds by a frame's length. A look-up costs a fraction of a call."""

    def __init__(self, tx: TxVector) -> None:
        self._tx = tx

    def __missing__(self, frame_bytes: int) -> int:
        self[frame_bytes] = airtime_us(frame_bytes, self._tx)
        return self[frame_bytes]
