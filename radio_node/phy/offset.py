"""How far off another radio's frequency is, from frames that may be too far off to be decoded."""

import math

import numpy as np

from radio_node.phy.measuring import Samples
from radio_node.phy.waveform import DATA_CARRIERS, FFT_LENGTH, PILOTS

# A block with this much more power than the quiet ones holds a signal: one of 1 dB over the noise in its own band.
_LOUD = 1.5
_LEAST_BLOCKS = 8
# A signal with less of its power in the best band is not a frame.
_IN_BAND = 0.8


def offset_carriers(samples: Samples) -> float | None:
    """Give the offset of the frames in some samples, or None if there are none. A fifth must be quiet.

    The whole carriers are from where the spectrum lies, and the fraction from how far each prefix has turned by the
    time that it repeats (van de Beek, Sandell and Borjesson, 1997).
    """
    blocks = samples[len(samples) % FFT_LENGTH :].reshape(-1, FFT_LENGTH).astype(np.complex128)
    if len(blocks) < _LEAST_BLOCKS:
        return None
    powers = np.square(np.abs(blocks)).sum(axis=1)
    loud = powers > _LOUD * (noise := np.quantile(powers, 0.2))
    if loud.sum() < _LEAST_BLOCKS:
        return None
    spectrum = np.square(np.abs(np.fft.fft(blocks[loud]))).mean(axis=0) - noise
    occupied = np.zeros(FFT_LENGTH)
    occupied[[*DATA_CARRIERS, *PILOTS]] = 1
    in_band = np.fft.ifft(np.fft.fft(spectrum) * np.fft.fft(occupied).conj()).real
    if in_band.max() < _IN_BAND * spectrum.sum():
        return None
    whole = (int(in_band.argmax()) + FFT_LENGTH // 2) % FFT_LENGTH - FFT_LENGTH // 2
    turned = (blocks[1:] * blocks[:-1].conj())[loud[1:] & loud[:-1]].sum()
    fraction = float(np.angle(turned)) / math.tau
    return fraction + round(whole - fraction)
