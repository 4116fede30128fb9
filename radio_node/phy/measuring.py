"""Power, noise and SNR from samples, whose squared magnitude is in mW."""

import math

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.waveform import FFT_LENGTH, OCCUPIED_CARRIERS, SENSED_CARRIERS, SYMBOL_US

Samples = NDArray[np.complex64]

_EDGE = SENSED_CARRIERS // 2
_BAND = np.r_[0 : _EDGE + 1, FFT_LENGTH - _EDGE : FFT_LENGTH]


def _dbm(power_mw: float) -> float:
    """Round a power to half decibels, so that the last bit of an FFT, which varies by host, stays out of the log."""
    return round(20 * math.log10(max(power_mw, 1e-20))) / 2


def _in_band_mw(blocks: Samples) -> float:
    """Give the mean power in the sensed band of some rows of one FFT's length."""
    spectrum = np.fft.fft(blocks.astype(np.complex128))[:, _BAND].ravel()
    return float(np.square(spectrum.view(np.float64)).sum()) / FFT_LENGTH**2 / len(blocks)


def sensed_dbm(samples: Samples) -> float:
    """Give the energy detector's reading of whole symbols, scaled so that noise alone reads as the noise power."""
    power_mw = (
        _in_band_mw(samples.reshape(-1, SYMBOL_US)[:, -FFT_LENGTH:]) * OCCUPIED_CARRIERS / SENSED_CARRIERS
    )
    return 10 * math.log10(max(power_mw, 1e-20))


class Meter:
    def __init__(self, noise_dbm: float) -> None:
        """`noise_dbm` is in the occupied band. It is not tracked, or a faint primary user would become part of it."""
        self.noise_dbm = noise_dbm
        self._noise_mw = 10 ** (noise_dbm / 10)

    def _occupied_mw(self, samples: Samples) -> float:
        in_band_mw = _in_band_mw(samples[len(samples) % FFT_LENGTH :].reshape(-1, FFT_LENGTH))
        return float(in_band_mw - self._noise_mw * (SENSED_CARRIERS / OCCUPIED_CARRIERS - 1))

    def frame(self, preamble: Samples) -> tuple[float, float]:
        """Give the signal's power in dBm, and its SNR in dB. The preamble fills every carrier; a last symbol may not."""
        signal_mw = max(self._occupied_mw(preamble) - self._noise_mw, self._noise_mw / 100)
        return _dbm(signal_mw), _dbm(signal_mw / self._noise_mw)
