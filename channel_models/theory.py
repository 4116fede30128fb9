"""The ideal receiver, which knows the channel and the timing. Nothing here is fitted.

A coded scheme follows the union bound on the Viterbi decoder's errors. Each of its bits is taken as BPSK with the same
Bhattacharyya factor (Guillén i Fàbregas, Martinez and Caire, 2004). That factor also says what unequal carriers
are worth together.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.schemes import SCHEMES

Reals = NDArray[np.float64]

# By the bits that are sent of a period: the code's free distance, and its paths at each distance from there on
# (Haccoun and Bégin, 1989).
_SPECTRA = {
    2: (10, (11, 0, 38, 0, 193, 0, 1331)),
    3: (6, (1, 16, 48, 158, 642)),
    4: (5, (8, 31, 160, 892)),
}
_LEVELS_DB = np.arange(-120, 201) / 4
# What is received is integrated in so many steps, up to so many of the noise's deviations beyond the last level.
_STEPS = 600
_REACH = 8
_TINY = 1e-300


def _bhattacharyya(bits_per_carrier: int, snr: float) -> float:
    """Give the mean overlap of what is received for a zero and for a one, over the bits of one axis."""
    if bits_per_carrier <= 2:
        return math.exp(-snr / bits_per_carrier)
    steps = np.arange(1 << bits_per_carrier // 2)
    levels = 2.0 * steps - steps[-1]
    levels *= math.sqrt(snr / np.mean(levels**2))
    heard, width = np.linspace(levels[0] - _REACH, levels[-1] + _REACH, _STEPS, retstep=True)
    densities = np.exp(-((heard - levels[:, None]) ** 2) / 2) / math.sqrt(math.tau)
    ones = [(steps ^ steps >> 1) >> bit & 1 == 1 for bit in range(bits_per_carrier // 2)]
    overlaps = [np.sqrt(densities[one].mean(axis=0) * densities[~one].mean(axis=0)).sum() for one in ones]
    return float(np.mean(overlaps) * width)


@lru_cache(maxsize=4096)
def _harm(scheme: int, snr: float) -> float:
    """Give what a carrier at this SNR adds to a frame's errors. The mean of this over the carriers decides them."""
    own = SCHEMES[scheme]
    if own.is_coded:
        return _bhattacharyya(own.bits_per_carrier, snr)
    return math.erfc(math.sqrt(snr / own.bits_per_carrier)) / 2


def ideal_success(scheme: int, snr_db: float, frame_bytes: int) -> float:
    own = SCHEMES[scheme]
    error = _harm(scheme, 10 ** (snr_db / 10))
    if own.is_coded:
        like_bpsk = -math.log(error + _TINY)
        free, paths = _SPECTRA[own.sent_bits]
        at_distances = (n * math.erfc(math.sqrt(d * like_bpsk)) / 2 for d, n in enumerate(paths, free))
        error = min(1.0, math.fsum(at_distances) / own.data_bits)
    return math.pow(1 - error, 8 * frame_bytes)


@cache
def _harms(scheme: int) -> tuple[Reals, Reals]:
    """Give linear SNRs, and the negative logarithm of the harm at each, for as long as that grows."""
    snrs = 10 ** (_LEVELS_DB / 10)
    harms = np.array([_harm(scheme, snr) for snr in snrs.tolist()])
    counts = harms > 1e-100
    return snrs[counts], -np.log(harms[counts])


def effective_sinr(scheme: int, sinrs: Reals) -> Reals:
    """Give the SINR of white noise that is as harmful as these, which are by carrier on the last axis."""
    snrs, exponents = _harms(scheme)
    mean_harm = np.exp(-np.interp(sinrs, snrs, exponents)).mean(axis=-1)
    return np.asarray(np.interp(-np.log(mean_harm), exponents, snrs))
