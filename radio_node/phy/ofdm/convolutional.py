"""The convolutional code of 802.11, with its puncturing, and an interleaver. GNU Radio's Viterbi decoder undoes it."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from gnuradio import fec
from numpy.typing import NDArray

from radio_node.phy.ofdm.framing import Bits
from radio_node.phy.schemes import Scheme
from radio_node.phy.waveform import MOST_FRAME_BYTES, TAIL_BITS

# They are 133 and 171 in octal, with the newest bit lowest.
POLYNOMIALS = (109, 79)
# By the bits that are sent of each period: which of the encoder's they are.
_KEPT = {2: (1, 1), 3: (1, 1, 1, 0), 4: (1, 1, 1, 0, 0, 1)}
_SHUFFLES = 16
# The decoder takes a byte for each bit. With this scale it loses nothing to one that works in floating point.
_ERASED = 128
_STEPS_PER_NAT = 10

_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def encode(bits: Bits) -> Bits:
    """Give two bits for each of these and of the tail."""
    padded = np.zeros(len(bits) + 2 * TAIL_BITS, np.uint8)
    padded[TAIL_BITS:-TAIL_BITS] = bits
    coded = np.zeros((len(POLYNOMIALS), len(bits) + TAIL_BITS), np.uint8)
    for output, polynomial in zip(coded, POLYNOMIALS, strict=True):
        for age in range(TAIL_BITS + 1):
            if polynomial >> age & 1:
                output ^= padded[TAIL_BITS - age : len(padded) - age]
    return coded.T.ravel()


def kept(scheme: Scheme, coded_bits: int) -> NDArray[np.intp]:
    """Give the places of the encoder's bits that puncturing leaves."""
    period = _KEPT[scheme.sent_bits]
    return np.flatnonzero(np.tile(period, -(-coded_bits // len(period)))[:coded_bits])


@cache
def _shuffles(symbol_bits: int) -> NDArray[np.intp]:
    # Unlike its successor, this generator gives the same numbers in every release of numpy.
    rng = np.random.RandomState(symbol_bits)
    return np.array([rng.permutation(symbol_bits) for _ in range(_SHUFFLES)])


def interleaving(symbols: int, symbol_bits: int) -> NDArray[np.intp]:
    """Give the place on the air of each bit. Symbols are shuffled differently, as one stride resonates with some echoes."""
    rows = np.arange(symbols)
    return np.asarray(_shuffles(symbol_bits)[rows % _SHUFFLES] + symbol_bits * rows[:, None]).ravel()


def _capsule(array: NDArray[np.uint8]) -> Any:
    return _new_capsule(array.ctypes.data, None, None)


class Decoder:
    def __init__(self) -> None:
        self._viterbi = fec.cc_decoder.make(
            8 * MOST_FRAME_BYTES, TAIL_BITS + 1, len(POLYNOMIALS), [*POLYNOMIALS], 0, 0, fec.CC_TERMINATED
        )

    def decode(self, ratios: NDArray[np.float64]) -> Bits:
        """Take the log-likelihood ratio, for a one, of each bit that `encode` gave."""
        count = len(ratios) // len(POLYNOMIALS) - TAIL_BITS
        # GNU Radio takes the arrays by their addresses, and checks no size.
        if not 0 < count <= 8 * MOST_FRAME_BYTES:
            raise ValueError(f"no frame has {count} bits")
        soft = np.clip(_STEPS_PER_NAT * ratios + _ERASED, 0, 255).astype(np.uint8)
        bits = np.zeros(count + TAIL_BITS, np.uint8)
        self._viterbi.set_frame_size(count)
        self._viterbi.generic_work(_capsule(soft), _capsule(bits))
        return bits[:count]
