"""The OFDM waveform of Table I, at 1 MS/s, and the airtime that follows from it. A sample lasts a microsecond.

At a lower rate, every time here is multiplied by the time of a sample, `sample_us`.
"""

from functools import cache

from radio_node.phy.schemes import SCHEMES

SAMPLE_RATE = 1_000_000
FFT_LENGTH = 512
PREFIX_LENGTH = 128
PILOTS = tuple(range(-90, 91, 20))
DATA_CARRIERS = tuple(carrier for carrier in range(-100, 101) if carrier and carrier not in PILOTS)
OCCUPIED_CARRIERS = len(PILOTS) + len(DATA_CARRIERS)

SYMBOL_US = FFT_LENGTH + PREFIX_LENGTH
PREAMBLE_SYMBOLS = 3  # two to synchronise, one of header
PREAMBLE_US = PREAMBLE_SYMBOLS * SYMBOL_US
MOST_FRAME_BYTES = 4095
# The zeros that bring the convolutional encoder back to its first state.
TAIL_BITS = 6

# Sensing takes one FFT in each symbol's time. Its band is that of the carriers, and of as many more as two
# free-running radios can be apart.
SENSED_CARRIERS = OCCUPIED_CARRIERS + 1 + 2 * 7
# On the mesh, a receiver gets this much before and after a signal.
LEAD_US = 320
TAIL_US = 160


def payload_symbols(frame_bytes: int, scheme: int) -> int:
    own = SCHEMES[scheme]
    bits_per_symbol = len(DATA_CARRIERS) * own.bits_per_carrier * own.data_bits // own.sent_bits
    return -(-(8 * frame_bytes + TAIL_BITS * own.is_coded) // bits_per_symbol)


@cache
def airtime_us(frame_bytes: int, scheme: int, sample_us: int = 1) -> int:
    """Give the time that a frame is on the air. With the default `sample_us`, that is its number of samples too."""
    return (PREAMBLE_SYMBOLS + payload_symbols(frame_bytes, scheme)) * SYMBOL_US * sample_us


class _ByLength(dict[int, int]):
    def __init__(self, scheme: int, sample_us: int) -> None:
        self._scheme = scheme
        self._sample_us = sample_us

    def __missing__(self, frame_bytes: int) -> int:
        self[frame_bytes] = airtime_us(frame_bytes, self._scheme, self._sample_us)
        return self[frame_bytes]


@cache
def airtimes_us(sample_us: int) -> list[dict[int, int]]:
    """Give the airtimes by scheme, and then by a frame's length. A look-up costs a fraction of a call."""
    return [_ByLength(scheme, sample_us) for scheme in range(len(SCHEMES))]
