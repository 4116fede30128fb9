"""The receive path, for the mesh and the radios alike: samples in, and frames out."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from radio_node.codec import is_intact
from radio_node.phy.measuring import Samples
from radio_node.phy.ofdm import tracking
from radio_node.phy.ofdm.constellation import Reals, constellation
from radio_node.phy.ofdm.convolutional import Decoder
from radio_node.phy.ofdm.detector import CELL, WARM_UP, Detector, Start
from radio_node.phy.ofdm.estimation import find_paths, smoothed, steady
from radio_node.phy.ofdm.framing import CARRIERS, DATA, SYNC_WORDS, Grid, Header
from radio_node.phy.ofdm.payload import frame_from, header_from
from radio_node.phy.ofdm.transmit_path import preamble
from radio_node.phy.schemes import SCHEMES
from radio_node.phy.waveform import (
    FFT_LENGTH,
    PREAMBLE_SYMBOLS,
    PREAMBLE_US,
    PREFIX_LENGTH,
    SYMBOL_US,
    airtime_us,
)

# It searches so many samples at a time, lest it run far into a frame.
_AT_ONCE = 2000
# Samples are kept from so long before a frame could start, as its paths may move that start.
_BEFORE = 2 * SYMBOL_US
_WINDOW = np.arange(FFT_LENGTH)
# The whole carriers of frequency offset that it tries. The detector finds what lies between them.
_OFFSETS = np.arange(-8, 9, 2)
_SHIFTED = CARRIERS + _OFFSETS[:, None]
_SYNC_STEP = SYNC_WORDS[0] * SYNC_WORDS[1]


class Found(NamedTuple):
    """A frame, with its first sample and its length in samples. It may be damaged: its CRC is for the node to check."""

    first: int
    length: int
    frame: bytes
    scheme: int


class ReceivePath:
    def __init__(self, decoder: Decoder, is_wanted: Callable[[int, int], bool]) -> None:
        """`is_wanted` is told a frame's first sample and their count. Nothing is searched for inside a wanted frame."""
        self._decoder = decoder
        self._is_wanted = is_wanted
        # From sample `_first` on, of which those before `_needed` can go.
        self._samples = np.zeros(_BEFORE, np.complex64)
        self._first = -_BEFORE
        self._needed = -_BEFORE
        self._steps = self._search()

    def feed(self, samples: Samples) -> Iterator[Found]:
        """Take the next samples, and give the frames that they complete."""
        self._samples = np.concatenate([self._samples[self._needed - self._first :], samples])
        self._first = self._needed
        while found := next(self._steps):
            yield found

    def _await(self, sample: int) -> Iterator[None]:
        while self._first + len(self._samples) < sample:
            yield None

    def _search(self) -> Iterator[Found | None]:
        """Give each frame, and None whenever more samples are needed."""
        detector = Detector()
        starts = deque[Start]()
        free_from = -_BEFORE
        while True:
            oldest = starts[0].sample if starts else detector.searched
            self._needed = max(self._needed, oldest - PREFIX_LENGTH)
            if not starts:
                yield from self._await(detector.next_sample + CELL)
                fresh = self._samples[detector.next_sample - self._first :][:_AT_ONCE]
                whole_cells = fresh[: len(fresh) // CELL * CELL]
                starts += (start for start in detector.search(whole_cells) if start.sample >= free_from)
                continue
            start = starts.popleft()
            yield from self._await(start.sample + PREAMBLE_US + PREFIX_LENGTH)
            start, header = self._read_header(self._tuned(start))
            if header and self._is_wanted(start.sample, count := airtime_us(*header)):
                yield from self._await(start.sample + count)
                yield Found(start.sample, count, self._read_payload(start, header), header.scheme)
                free_from = start.sample + count - PREFIX_LENGTH
                detector = Detector(free_from - WARM_UP)
                starts.clear()

    def _spectra(self, start: Start, symbols: int) -> Grid:
        """Give the FFT of a frame's first symbols, with the frequency offset taken out."""
        samples = self._samples[start.sample - self._first :][: symbols * SYMBOL_US]
        windows = samples.reshape(-1, SYMBOL_US)[:, PREFIX_LENGTH:] * np.exp(
            -1j * start.radians_per_sample * _WINDOW
        )
        windows *= np.exp(-1j * start.radians_per_sample * SYMBOL_US * np.arange(symbols))[:, None]
        return np.fft.fft(windows)

    def _heard(self, start: Start, symbols: int) -> Grid:
        return self._spectra(start, symbols).take(CARRIERS, axis=1)

    def _tuned(self, start: Start) -> Start:
        """Find the whole frequency offset, from how the second sync word differs from the first."""
        first, second = self._spectra(start, len(SYNC_WORDS))
        matches = (second * first.conj())[_SHIFTED] @ _SYNC_STEP
        best = np.abs(matches).argmax()
        whole = math.tau * _OFFSETS[best] / FFT_LENGTH
        rest = np.angle(matches[best] * np.exp(-1j * whole * SYMBOL_US)) / SYMBOL_US
        return Start(start.sample, start.radians_per_sample + whole + float(rest))

    def _read_header(self, start: Start) -> tuple[Start, Header | None]:
        """Give the header, and the start that suits the frame's paths."""
        heard = self._heard(start, PREAMBLE_SYMBOLS)
        paths = find_paths(heard[1:2] * SYNC_WORDS[1])
        if shift := paths.best_shift():
            start = start._replace(sample=start.sample + shift)
            heard = self._heard(start, PREAMBLE_SYMBOLS)
            paths = find_paths(heard[1:2] * SYNC_WORDS[1])
        channel = smoothed(heard[1] * SYNC_WORDS[1], paths)
        ratios = constellation(1).ratios(heard[2, DATA], channel[DATA], paths.noise)
        return start, header_from(ratios, self._decoder)

    def _read_payload(self, start: Start, header: Header) -> bytes:
        """Take the channel to be steady, and track it if that fails. Tracking costs time, and a little SNR."""
        symbols = airtime_us(*header) // SYMBOL_US
        heard = self._heard(start, symbols)
        known = preamble(header)
        points = constellation(SCHEMES[header.scheme].bits_per_carrier)

        def decoded(channel: Grid, noise: Reals | float) -> bytes:
            ratios = points.ratios(heard[PREAMBLE_SYMBOLS:, DATA], channel[PREAMBLE_SYMBOLS:, DATA], noise)
            return frame_from(ratios, header, self._decoder)

        paths = find_paths(heard[1:PREAMBLE_SYMBOLS] * known[1:])
        frame = decoded(steady(heard, known, paths), paths.noise)
        if is_intact(frame):
            return frame
        turned = start.radians_per_sample + tracking.mean_turn(heard) / SYMBOL_US
        heard = self._heard(Start(start.sample, turned), symbols)
        paths = find_paths(heard[1:PREAMBLE_SYMBOLS] * known[1:])
        if not (step := tracking.change(heard, paths.noise)):
            return frame
        channel, errors = tracking.Tracker(heard, paths, step).channel(known, points)
        return decoded(channel, paths.noise + errors[PREAMBLE_SYMBOLS:, None])
