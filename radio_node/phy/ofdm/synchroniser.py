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

from radio_node.phy.ofdm.detector import CELL, WARM_UP, Detector, Start
from radio_node.phy.ofdm.framing import SYMBOLS
from radio_node.phy.waveform import FFT_LENGTH, PREAMBLE_SYMBOLS, PREAMBLE_US, PREFIX_LENGTH, SYMBOL_US

HEADER = 0
PAYLOAD = 1
# It searches so many samples at a time, lest it run far into a frame.
_AT_ONCE = 4096
_BEFORE = 2 * SYMBOL_US
_WINDOW = np.arange(FFT_LENGTH)
_SYMBOLS = pmt.intern(SYMBOLS)
_ZERO = pmt.from_long(0)


class Synchroniser(gr.basic_block):
    def __init__(self, on_header: Callable[[int, int], bool], on_searched: Callable[[int], None]) -> None:
        """`on_header` is told a frame's first sample and length, and says whether its payload is wanted.

        `on_searched` is told a sample before which every header has been dealt with.
        """
        gr.basic_block.__init__(self, "synchroniser", [np.complex64], [(np.complex64, FFT_LENGTH)] * 2)
        self.set_tag_propagation_policy(gr.TPP_DONT)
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
            self.consume(0, count)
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
            yield from self._pass_on(HEADER, start, 0, PREAMBLE_SYMBOLS)
            yield False
            header = self.headers.get()
            symbols = pmt.to_long(pmt.dict_ref(header, _SYMBOLS, _ZERO)) if pmt.is_dict(header) else 0
            if symbols and self._on_header(start.sample, length := (PREAMBLE_SYMBOLS + symbols) * SYMBOL_US):
                items = pmt.dict_items(header)
                for item in (pmt.nth(at, items) for at in range(pmt.length(items))):
                    self.add_item_tag(PAYLOAD, self.nitems_written(PAYLOAD), pmt.car(item), pmt.cdr(item))
                yield from self._pass_on(PAYLOAD, start, PREAMBLE_SYMBOLS, symbols)
                # Nothing inside a frame is searched.
                free_from = start.sample + length
                detector = Detector(free_from - WARM_UP)
                starts = deque()
                # A call is dear, so the next waits for samples unless those that are left could hold a frame.
                yield self._first + len(self._samples) < free_from + PREAMBLE_US

    def _pass_on(self, port: int, start: Start, skipped: int, count: int) -> Iterator[bool]:
        """Put out some of a frame's symbols. The next blocks get the last of them once this call of the scheduler's ends."""
        while self._first + len(self._samples) < start.sample + (skipped + count) * SYMBOL_US:
            yield True
        symbols = self._samples[start.sample + skipped * SYMBOL_US - self._first :][: count * SYMBOL_US]
        turning = -1j * start.radians_per_sample
        rest = symbols.reshape(count, SYMBOL_US)[:, PREFIX_LENGTH:] * np.exp(turning * _WINDOW).astype(
            np.complex64
        )
        rest *= np.exp(turning * SYMBOL_US * np.arange(skipped, skipped + count))[:, None].astype(
            np.complex64
        )
        while True:
            count = min(len(rest), len(self._outputs[port]))
            self._outputs[port][:count] = rest[:count]
            self.produce(port, count)
            if not len(rest := rest[count:]):
                return
            yield False
