"""One block that finds frames, corrects their frequency, and cuts them into the symbols of header and payload.

From stock blocks this takes twenty threads, one of which spins, and waking them costs more than all their arithmetic.
"""

from collections import deque
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from radio_node.phy.measuring import Samples
from radio_node.phy.ofdm.detector import CELL, WARM_UP, Detector, Start
from radio_node.phy.ofdm.framing import LENGTH, MOST_SYMBOLS, SYMBOLS
from radio_node.phy.ofdm.python_blocks import KeepsThreadState
from radio_node.phy.waveform import FFT_LENGTH, PREAMBLE_SYMBOLS, PREAMBLE_US, PREFIX_LENGTH, SYMBOL_US

HEADER = 0
PAYLOAD = 1
# It searches so many samples at a time, lest it run far into a frame.
_AT_ONCE = 4096
_BEFORE = 2 * SYMBOL_US
_WINDOW = np.arange(FFT_LENGTH)
_SYMBOLS = pmt.intern(SYMBOLS)
# What the payload's blocks need of the header's.
_TAGS = [pmt.intern(key) for key in (LENGTH, SYMBOLS, "ofdm_sync_carr_offset", "ofdm_sync_chan_taps")]
_ZERO = pmt.from_long(0)


class Synchroniser(KeepsThreadState, gr.basic_block):
    def __init__(self, on_header: Callable[[int, int], bool], on_searched: Callable[[int], None]) -> None:
        """`on_header` is told a frame's first sample and length, and says whether its payload is wanted.

        `on_searched` is told a sample before which every header has been dealt with.
        """
        gr.basic_block.__init__(self, "synchroniser", [np.complex64], [(np.complex64, FFT_LENGTH)] * 2)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # There is then always room for a whole frame, and the scheduler does not ask for ever smaller forecasts.
        self.set_output_multiple(MOST_SYMBOLS)
        self._on_header = on_header
        self._on_searched = on_searched
        # The parser's verdict on each header goes in here.
        self.headers: SimpleQueue[Any] = SimpleQueue()
        # From sample `_first` on, of which those before `_needed` can go.
        self._samples = np.zeros(_BEFORE, np.complex64)
        self._first = -_BEFORE
        self._needed = -_BEFORE
        self._steps = self._split()
        self._needs_samples = True

    def forecast(self, outputs: int, inputs: int) -> list[int]:
        return [CELL if self._needs_samples else 0]

    def general_work(self, inputs: Any, outputs: Any) -> int:
        if count := len(inputs[0]) // CELL * CELL:
            self._samples = np.concatenate([self._samples[self._needed - self._first :], inputs[0][:count]])
            self._first = self._needed
            self.gateway.consume(0, count)
        self._outputs = outputs
        self._needs_samples = next(self._steps)
        return int(gr.WORK_CALLED_PRODUCE)

    def _split(self) -> Iterator[bool]:
        """Each step is one call of the scheduler's, and says whether the next needs more samples."""
        detector = Detector()
        starts = deque[Start]()
        free_from = -_BEFORE
        while True:
            self._needed = max(self._needed, min([detector.searched, *(start.sample for start in starts)]))
            self._on_searched(starts[0].sample if starts else detector.searched)
            if not starts:
                while not len(fresh := self._samples[detector.next_sample - self._first :]):
                    yield True
                starts += (start for start in detector.search(fresh[:_AT_ONCE]) if start.sample >= free_from)
                continue
            start = starts.popleft()
            turning = np.exp(-1j * start.radians_per_sample * _WINDOW).astype(np.complex64)
            yield from self._pass_on(HEADER, start, turning, range(PREAMBLE_SYMBOLS))
            yield False
            header = self.headers.get()
            symbols = pmt.to_long(pmt.dict_ref(header, _SYMBOLS, _ZERO)) if pmt.is_dict(header) else 0
            if symbols and self._on_header(start.sample, length := (PREAMBLE_SYMBOLS + symbols) * SYMBOL_US):
                written = self.gateway.nitems_written(PAYLOAD)
                for key in _TAGS:
                    self.gateway.add_item_tag(PAYLOAD, written, key, pmt.dict_ref(header, key, _ZERO))
                payload = range(PREAMBLE_SYMBOLS, PREAMBLE_SYMBOLS + symbols)
                yield from self._pass_on(PAYLOAD, start, turning, payload)
                # Nothing inside a frame is searched.
                free_from = start.sample + length
                detector = Detector(free_from - WARM_UP)
                starts = deque()
                # A call is dear, so the next waits for samples unless those that are left could hold a frame.
                yield self._first + len(self._samples) < free_from + PREAMBLE_US

    def _pass_on(self, port: int, start: Start, turning: Samples, symbols: range) -> Iterator[bool]:
        """Put out some of a frame's symbols, which the next blocks get once this call of the scheduler's ends.

        `turning` takes the frequency offset out of one symbol.
        """
        while self._first + len(self._samples) < start.sample + symbols.stop * SYMBOL_US:
            yield True
        frame = self._samples[start.sample - self._first :][: symbols.stop * SYMBOL_US]
        out = self._outputs[port][: len(symbols)]
        np.multiply(frame.reshape(-1, SYMBOL_US)[symbols.start :, PREFIX_LENGTH:], turning, out=out)
        phases = np.exp(-1j * start.radians_per_sample * SYMBOL_US * np.arange(symbols.start, symbols.stop))
        out *= phases.astype(np.complex64)[:, None]
        self.gateway.produce(port, len(symbols))
