"""The energy detector's threshold. With N independent samples, its reading over the true power is Gamma(N, 1) / N."""

import math
from statistics import NormalDist

from radio_node.phy.waveform import SENSED_CARRIERS


def exceeded(rate: float, symbols: int) -> float:
    """Give the multiple of the true power that a reading exceeds at this rate, by Wilson and Hilferty's formula."""
    variance = 1 / (9 * SENSED_CARRIERS * symbols)
    return (1 - variance - NormalDist().inv_cdf(rate) * math.sqrt(variance)) ** 3


def for_false_alarms_db(rate: float, symbols: int, uncertainty_db: float) -> float:
    """Give the threshold over the noise that keeps false alarms to a rate, even where the noise is at its highest."""
    return uncertainty_db + 10 * math.log10(exceeded(rate, symbols))


def for_detection_db(rate: float, snr_db: float, symbols: int, uncertainty_db: float) -> float:
    """Give the threshold over the noise that detects a signal at a rate, even where the noise is at its lowest."""
    return 10 * math.log10((10 ** (-uncertainty_db / 10) + 10 ** (snr_db / 10)) * exceeded(rate, symbols))
