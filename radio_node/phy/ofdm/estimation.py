"""The channel, as a few paths whose delays stand out of the noise. Fitting only those is what smooths the estimate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.ofdm.constellation import Reals
from radio_node.phy.ofdm.framing import CARRIERS, PILOT, PILOT_VALUES, Grid
from radio_node.phy.waveform import FFT_LENGTH, PREAMBLE_SYMBOLS, PREFIX_LENGTH

_MOST_PATHS = 24
# By the number of symbols: noise alone puts so many times its power at some delay about once in fifty frames.
_STANDS_OUT = {1: 9.5, 2: 12.0}
# No receiver is cleaner than this, and samples with no noise at all must not be divided by it.
_LEAST_NOISE = 1e-5
# A delay that lies almost wholly within those that were taken adds only rounding errors.
_LEAST_NEW = 1e-4
# Delays are counted from the start of the FFT's window. Those from 0 to the prefix's length disturb no other symbol.
_EARLIEST = (PREFIX_LENGTH - FFT_LENGTH) // 2
_SHIFTS = np.arange(-PREFIX_LENGTH, PREFIX_LENGTH + 1)
_MARGIN = 8
_TURNS = np.exp(-2j * np.pi * np.arange(FFT_LENGTH) / FFT_LENGTH) / math.sqrt(len(CARRIERS))


class Paths(NamedTuple):
    """`basis` has an orthonormal row for each delay, and `energies` what each row took out of one symbol."""

    delays: NDArray[np.intp]
    energies: Reals
    basis: Grid
    # The power that is left on a carrier. Interference is part of it.
    noise: float

    def best_shift(self) -> int:
        """Give the samples by which the window should move, so that the prefix holds the paths."""
        if all(_MARGIN <= delay <= PREFIX_LENGTH - _MARGIN for delay in self.delays.tolist()):
            return 0
        off_centre = np.abs(self.delays - _SHIFTS[:, None] - PREFIX_LENGTH // 2)
        outside = np.maximum(0, off_centre - PREFIX_LENGTH // 2)
        near = np.maximum(0, off_centre - PREFIX_LENGTH // 2 + _MARGIN)
        return int(
            _SHIFTS[((outside + 0.01 * near) @ self.energies + 1e-9 * np.abs(_SHIFTS) * self.noise).argmin()]
        )


def power(values: Grid) -> Reals:
    return np.asarray(values.real**2 + values.imag**2)


def find_paths(estimates: Grid) -> Paths:
    """Take the channel as some symbols show it, and add the delay that explains most of it until the rest is noise."""
    symbols, carriers = estimates.shape
    least_noise = _LEAST_NOISE * float(power(estimates).mean()) + 1e-30
    # The rest of each estimate, and then the newest row of the basis.
    spectra = np.zeros((symbols + 1, FFT_LENGTH), complex)
    rest = estimates.copy()
    basis = np.zeros((_MOST_PATHS, carriers), complex)
    new = np.ones(FFT_LENGTH)
    delays: list[int] = []
    energies: list[float] = []
    while True:
        count = len(delays)
        noise = max(least_noise, np.vdot(rest, rest).real / (symbols * (carriers - count)))
        spectra[:symbols, CARRIERS] = rest
        by_delay = power(np.fft.ifft(spectra)) * (FFT_LENGTH**2 / carriers)
        new -= by_delay[-1]
        gains = by_delay[:-1].sum(axis=0) / np.maximum(new, _LEAST_NEW)
        delay = int(gains.argmax())
        if count == _MOST_PATHS or (count and gains[delay] < _STANDS_OUT[symbols] * noise):
            found = (np.array(delays) - _EARLIEST) % FFT_LENGTH + _EARLIEST
            return Paths(found, np.array(energies), basis[:count], noise)
        row = _TURNS[CARRIERS * delay % FFT_LENGTH]
        row -= (basis[:count].conj() @ row) @ basis[:count]
        row /= math.sqrt(np.vdot(row, row).real)
        rest -= (rest @ row.conj())[:, None] * row
        basis[count] = spectra[-1, CARRIERS] = row
        delays.append(delay)
        energies.append(gains[delay] / symbols)


def smoothed(estimate: Grid, paths: Paths) -> Grid:
    return np.asarray((paths.basis.conj() @ estimate) @ paths.basis)


def _turn(values: Grid) -> float:
    """Give the radians by which some values turn from each to the next, from the peak of their spectrum."""
    size = 16 << len(values).bit_length()
    spectrum = np.abs(np.fft.fft(values, size))
    peak = int(spectrum.argmax())
    before, top, after = spectrum.take([peak - 1, peak, peak + 1], mode="wrap").tolist()
    return math.remainder(
        math.tau * (peak + (after - before) / (4 * top - 2 * (before + after) + 1e-300)) / size, math.tau
    )


def steady(heard: Grid, preamble: Grid, paths: Paths) -> Grid:
    """Give the channel of each symbol, if nothing changes it but a small frequency offset."""
    known = heard[:PREAMBLE_SYMBOLS] * preamble
    pilots = heard[PREAMBLE_SYMBOLS:, PILOT] * PILOT_VALUES
    first = smoothed(known.sum(axis=0), paths).conj()
    turns = np.exp(1j * _turn(np.concatenate([known @ first, pilots @ first[PILOT]])) * np.arange(len(heard)))
    matched = turns[:PREAMBLE_SYMBOLS].conj() @ known
    matched[PILOT] += turns[PREAMBLE_SYMBOLS:].conj() @ pilots
    weights = power(preamble).sum(axis=0)
    weights[PILOT] += len(pilots)
    basis = paths.basis
    gains = np.linalg.solve((basis.conj() * weights) @ basis.T, basis.conj() @ matched)
    return np.asarray(turns[:, None] * (gains @ basis))
