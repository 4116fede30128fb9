"""The two paths as functions, for virtual time. Their flowgraphs stay alive, and see only the samples that matter."""

import fcntl
import os
import select
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np
from gnuradio import blocks, gr

from radio_node.phy.measuring import Samples
from radio_node.phy.ofdm.detector import LATENCY
from radio_node.phy.ofdm.receive_path import ReceivePath, calm_demultiplexer
from radio_node.phy.ofdm.transmit_path import TransmitPath
from radio_node.phy.waveform import PREAMBLE_US, PREFIX_LENGTH, SYMBOL_US, TAIL_US, airtime_us

# A block's thread can die with no exception. This is less than a controller waits, so that the cause is named.
_STUCK_S = 8
# Sync is found to within the prefix, and comes after the filter's and the channel's delay.
_SLACK = 2 * PREFIX_LENGTH
# The filters work in blocks, and the detector looks ahead.
_FLUSH = np.zeros(4 * SYMBOL_US, np.complex64)


class FlowgraphStuck(Exception):
    def __init__(self, path: str) -> None:
        super().__init__(
            f"the GNU Radio {path} flowgraph is dead or stuck: it has not moved for {_STUCK_S} s"
        )


def _pipe() -> tuple[int, int]:
    ends = os.pipe()
    with suppress(OSError, AttributeError):
        fcntl.fcntl(ends[0], fcntl.F_SETPIPE_SZ, 1 << 18)
    return ends


class Modulator:
    def __init__(self, modulation: str) -> None:
        self._modulation, self._path, self._top = modulation, TransmitPath(modulation), gr.top_block()
        self._samples, sink = _pipe()
        self._top.connect(self._path, blocks.file_descriptor_sink(gr.sizeof_gr_complex, sink))
        self._top.start()

    def burst(self, frame: bytes, amplitude: float) -> Samples:
        self._path.send(frame, amplitude)
        burst = np.empty(airtime_us(len(frame), self._modulation), np.complex64)
        rest = burst.data.cast("B")
        while rest:
            if not select.select([self._samples], [], [], _STUCK_S)[0]:
                raise FlowgraphStuck("transmit")
            rest = rest[os.readv(self._samples, [rest]) :]
        return burst


class Demodulator:
    """The detector's triggers say when a stretch of samples is done with: each gets one verdict on its header."""

    def __init__(self, modulation: str) -> None:
        self._verdicts: SimpleQueue[int] = SimpleQueue()
        self._frames: SimpleQueue[bytes] = SimpleQueue()
        # Where the frames start that have been detected and have no verdict yet.
        self._starts: deque[int] = deque()
        self._fed = self._searched = self._frame_end = 0
        self._path, self._top = ReceivePath(modulation, self._on_header, self._frames.put), gr.top_block()
        (source, self._samples), (self._triggers, sink) = _pipe(), _pipe()
        os.set_blocking(self._samples, False)
        self._top.connect(blocks.file_descriptor_source(gr.sizeof_gr_complex, source), self._path)
        self._top.connect(self._path, blocks.file_descriptor_sink(gr.sizeof_char, sink))
        self._top.start()
        self.frame_at_end(np.zeros(SYMBOL_US, np.complex64))
        calm_demultiplexer()

    def _on_header(self, header: tuple[int, int] | None) -> bool:
        # A frame that ran past the stretch would swallow the next one.
        length = header[1] if header and abs(sum(header) - self._frame_end) <= _SLACK else 0
        self._verdicts.put(length)
        return length > 0

    def _feed(self, samples: Samples) -> None:
        """Until the detector has searched up to the frame's end."""
        rest = samples.data.cast("B")
        self._fed += len(samples)
        while rest or self._searched < self._frame_end + _SLACK + LATENCY:
            readable, writable, _ = select.select(
                [self._triggers], [self._samples] if rest else [], [], _STUCK_S
            )
            if writable:
                rest = rest[os.write(self._samples, rest) :]
            elif readable:
                triggers = np.frombuffer(os.read(self._triggers, 1 << 18), np.uint8)
                self._starts.extend((np.flatnonzero(triggers) + self._searched - LATENCY).tolist())
                self._searched += len(triggers)
            else:
                raise FlowgraphStuck("receive")

    def frame_at_end(self, stretch: Samples) -> tuple[bytes, int] | None:
        """The frame that ends TAIL_US before the stretch does, if its header can be read, and its samples."""
        gain = np.float32(1 / max(float(np.abs(stretch.view(np.float32)).max()), 1e-30))
        self._frame_end = self._fed + len(stretch) - TAIL_US
        self._feed(np.concatenate([stretch * gain, _FLUSH]))
        try:
            # A later start is no frame that ends in time. Its verdict may come only with the next stretch.
            while self._starts and self._starts[0] < self._frame_end - PREAMBLE_US:
                start = self._starts.popleft()
                if length := self._verdicts.get(timeout=_STUCK_S):
                    self._starts = deque(later for later in self._starts if later >= start + length)
                    return self._frames.get(timeout=_STUCK_S), length
        except Empty:
            raise FlowgraphStuck("receive") from None
        return None
