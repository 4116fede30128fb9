"""Power, noise and SNR from samples, whose squared magnitude is in mW."""

import math

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.waveform import FFT_LENGTH, OCCUPIED_CARRIERS

Samples = NDArray[np.complex64]

# The band of the carriers, and of as many more as two free-running radios can be apart.
_EDGE = OCCUPIED_CARRIERS // 2 + 7
_BAND = np.r_[0 : _EDGE + 1, FFT_LENGTH - _EDGE : FFT_LENGTH]
# The noise floor moves slowly, and only with measurements within 1.5 dB of it, which hold no signal.
_SMOOTHING = 0.05
_QUIET = 10 ** (1.5 / 10)


def _dbm(power_mw: float) -> float:
    """Round a power to half decibels, so that the last bit of an FFT, which varies by host, stays out of the log."""
    return round(20 * math.log10(max(power_mw, 1e-20))) / 2


class Meter:
    def __init__(self, noise_dbm: float) -> None:
        """`noise_dbm` is a first estimate of the noise in the occupied band. Quiet samples correct it."""
        self._noise_mw = 10 ** (noise_dbm / 10)

    @classmethod
    def of_quiet(cls, samples: Samples) -> "Meter":
        """Make a meter from samples that hold only noise."""
        meter = cls(-math.inf)
        meter._noise_mw = max(meter._occupied_mw(samples) * OCCUPIED_CARRIERS / len(_BAND), 1e-20)
        return meter

    @property
    def noise_dbm(self) -> float:
        return 10 * math.log10(self._noise_mw)

    def _occupied_mw(self, samples: Samples) -> float:
        blocks = samples[len(samples) % FFT_LENGTH :].reshape(-1, FFT_LENGTH).astype(np.complex128)
        spectrum = np.fft.fft(blocks)[:, _BAND].ravel()
        in_band_mw = float(np.square(spectrum.view(np.float64)).sum()) / FFT_LENGTH**2 / len(blocks)
        return in_band_mw - self._noise_mw * (len(_BAND) / OCCUPIED_CARRIERS - 1)

    def sense(self, samples: Samples) -> float:
        """Signal and noise together, in dBm."""
        power_mw = self._occupied_mw(samples)
        if power_mw < _QUIET * self._noise_mw:
            self._noise_mw += _SMOOTHING * (power_mw - self._noise_mw)
        return _dbm(power_mw)

    def frame(self, preamble: Samples) -> tuple[float, float]:
        """Give the signal's power in dBm, and its SNR in dB. The preamble fills every carrier; a last symbol may not."""
        signal_mw = max(self._occupied_mw(preamble) - self._noise_mw, self._noise_mw / 100)
        return _dbm(signal_mw), _dbm(signal_mw / self._noise_mw)
