"""Schmidl and Cox's detector: where a frame starts, and its fine frequency offset.

Stock `ofdm_sync_sc_cfb` will not do. Below its threshold of 0.9, which costs 3 dB, the plateau outgrows its
detector's look-ahead, and the timing then depends on how the scheduler cut the stream.
"""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.measuring import Samples
from radio_node.phy.waveform import FFT_LENGTH, SYMBOL_US

# The metric is worked out once for this many samples, which is fine enough beside a prefix of 128.
CELL = 8
# A frame 2.5 dB under the noise reaches it. Noise alone does so less than once a minute.
_THRESHOLD = 0.12
_HALF = FFT_LENGTH // 2
# In cells. Smoothing keeps noise from splitting a plateau in two, and so does the rest after one.
_SMOOTHING = 64 // CELL
_REST = 448 // CELL
_WIDEST = SYMBOL_US // CELL
_ENERGY = FFT_LENGTH // CELL
_KEPT = _ENERGY + _SMOOTHING + _WIDEST
# A low-pass filter keeps out the noise beside the carriers. Its edge is a share of the sample rate.
_EDGE = 0.225
_DELAY = 3 * CELL
WARM_UP = CELL * (_ENERGY + _SMOOTHING) + 2 * _DELAY


class Start(NamedTuple):
    sample: int
    radians_per_sample: float


def _running_sums(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Each ends at its own place. The first few are short."""
    sums = values.cumsum()
    sums[length:] = sums[length:] - sums[:-length]
    return sums


@cache
def _filter(size: int) -> NDArray[np.complex128]:
    taps = np.sinc(2 * _EDGE * np.arange(-_DELAY, _DELAY + 1)) * np.hamming(2 * _DELAY + 1)
    return np.fft.fft(taps / taps.sum(), size)


class Detector:
    def __init__(self, first: int = 0) -> None:
        """`first` is the number of the first sample that it will get. Its findings hold from `WARM_UP` after that."""
        self._unfiltered = np.zeros(2 * _DELAY, np.complex64)
        self._samples = np.zeros(_HALF, np.complex128)
        self._products = np.zeros(_KEPT, np.complex128)
        self._energies = np.zeros(_KEPT)
        self._cells = self._rests_until = first // CELL

    @property
    def next_sample(self) -> int:
        return CELL * self._cells

    @property
    def searched(self) -> int:
        """Every frame that starts before this sample has been found."""
        return CELL * (self._cells - _WIDEST // 2 - 1) - SYMBOL_US - _DELAY

    def _filtered(self, samples: Samples) -> NDArray[np.complex128]:
        joined = np.concatenate([self._unfiltered, samples])
        self._unfiltered = joined[-2 * _DELAY :]
        size = 1 << (len(joined) - 1).bit_length()
        return np.fft.ifft(np.fft.fft(joined, size) * _filter(size))[2 * _DELAY : len(joined)]

    def search(self, fresh: Samples) -> list[Start]:
        """Search the next samples, which come in whole cells. What it finds does not depend on how many come at once."""
        samples = self._filtered(fresh)
        joined = np.concatenate([self._samples, samples])
        parts = samples.view(np.float64).reshape(-1, 2 * CELL)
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
        # The second term keeps silence, and the rounding errors of the sums in it, from looking like a signal.
        level += 1e-9 * level.max() + 1e-100
        metric = (correlation.real**2 + correlation.imag**2) / level**2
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
                middle = CELL * (first + 1) + CELL * (rise + fall) // 2 - 2 - _DELAY
                found.append(Start(middle - SYMBOL_US, float(turned) / _HALF))
        return found
