"""The transmit path: a frame in, and a burst of samples out."""

import math

import numpy as np

from radio_node.phy.measuring import Samples
from radio_node.phy.ofdm.framing import CARRIERS, DATA, PILOT, PILOT_VALUES, SYNC_WORDS, Grid, Header
from radio_node.phy.ofdm.payload import header_points, payload_points
from radio_node.phy.waveform import FFT_LENGTH, PREFIX_LENGTH, SYMBOL_US


def with_pilots(points: Grid) -> Grid:
    grid = np.empty((len(points), len(CARRIERS)), complex)
    grid[:, DATA] = points
    grid[:, PILOT] = PILOT_VALUES
    return grid


def preamble(header: Header) -> Grid:
    return np.concatenate([SYNC_WORDS, with_pilots(header_points(header)[None])])


def modulate(frame: bytes, scheme: int, amplitude: float) -> Samples:
    """The frame brings its own CRC-32. `amplitude` is the RMS of the burst; its peaks are some four times that."""
    header = Header(len(frame), scheme)
    grid = np.concatenate([preamble(header), with_pilots(payload_points(frame, header))])
    spectra = np.zeros((len(grid), FFT_LENGTH), complex)
    spectra[:, CARRIERS] = grid * (amplitude * FFT_LENGTH / math.sqrt(len(CARRIERS)))
    burst = np.empty((len(grid), SYMBOL_US), np.complex64)
    burst[:, PREFIX_LENGTH:] = np.fft.ifft(spectra)
    burst[:, :PREFIX_LENGTH] = burst[:, -PREFIX_LENGTH:]
    return burst.ravel()
