"""Schmidl and Cox's detector: where a frame starts, and its fine frequency offset.

Stock `ofdm_sync_sc_cfb` will not do. Below its threshold of 0.9, which costs 3 dB, the plateau outgrows its
detector's look-ahead, and the timing then depends on how the scheduler cut the stream.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.measuring import Samples
from radio_node.phy.waveform import FFT_LENGTH, SYMBOL_US

# The metric is worked out once for this many samples, which is fine enough beside a prefix of 128.
CELL = 8
_THRESHOLD = 0.5
_HALF = FFT_LENGTH // 2
# In cells. Smoothing keeps noise from splitting a plateau in two, and so does the rest after one.
_SMOOTHING = 64 // CELL
_REST = 448 // CELL
_WIDEST = SYMBOL_US // CELL
_ENERGY = FFT_LENGTH // CELL
_SYMBOL = SYMBOL_US // CELL
_KEPT = _ENERGY + _SYMBOL + _SMOOTHING + _WIDEST
WARM_UP = CELL * (_ENERGY + _SYMBOL)


class Start(NamedTuple):
    sample: int
    radians_per_sample: float


def _running_sums(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Each ends at its own place. The first few are short."""
    sums = values.cumsum()
    sums[length:] = sums[length:] - sums[:-length]
    return sums


class Detector:
    def __init__(self, first: int = 0) -> None:
        """`first` is the number of the first sample that it will get. Its findings hold from `WARM_UP` after that."""
        self._samples = np.zeros(_HALF, np.complex64)
        self._products = np.zeros(_KEPT, np.complex128)
        self._energies = np.zeros(_KEPT)
        self._cells = self._rests_until = first // CELL

    @property
    def next_sample(self) -> int:
        return CELL * self._cells

    @property
    def searched(self) -> int:
        """Every frame that starts before this sample has been found."""
        return CELL * (self._cells - _WIDEST // 2 - 1) - SYMBOL_US

    def search(self, samples: Samples) -> list[Start]:
        """Search the next samples, which come in whole cells. What it finds does not depend on how many come at once."""
        joined = np.concatenate([self._samples, samples])
        parts = samples.view(np.float32).reshape(-1, 2 * CELL)
        by_cell = np.einsum("ij,ij->i", samples.reshape(-1, CELL), joined[:-_HALF].conj().reshape(-1, CELL))
        products = np.concatenate([self._products, by_cell])
        energies = np.concatenate([self._energies, np.einsum("ij,ij->i", parts, parts)])
        self._samples = joined[-_HALF:]
        self._products = products[-_KEPT:]
        self._energies = energies[-_KEPT:]
        first = self._cells - _KEPT
        self._cells = self._cells + len(parts)

        correlation = _running_sums(products, _HALF // CELL)
        level = _running_sums(energies, _ENERGY) / 2
        # A frame's last symbol may hold little but the pilots, which repeat as a sync word does. Its drop in power
        # gives it away.
        level[_SYMBOL:] = np.maximum(level[_SYMBOL:], 0.3 * level[:-_SYMBOL])
        # The constant keeps silence from being 0/0. It is far below any receiver's noise.
        metric = (correlation.real**2 + correlation.imag**2) / (level**2 + 1e-18)
        is_high = _running_sums(metric, _SMOOTHING) >= _THRESHOLD * _SMOOTHING
        edges = (np.flatnonzero(is_high[1:] != is_high[:-1]) + 1).tolist()
        found = []
        for rise, fall in pairwise(edges):
            if (
                fall >= _KEPT
                and is_high[rise]
                and fall - rise < _WIDEST
                and first + rise >= self._rests_until
            ):
                self._rests_until = first + fall + _REST
                # The first sync word has the odd carriers, so its second half is the negative of its first.
                turned = np.angle(-correlation[(rise + fall - _SMOOTHING) // 2])
                # A symbol before the plateau's middle, the FFT's window is in the middle of the prefix.
                middle = CELL * (first + 1) + CELL * (rise + fall) // 2 - 2
                found.append(Start(middle - SYMBOL_US, float(turned) / _HALF))
        return found
