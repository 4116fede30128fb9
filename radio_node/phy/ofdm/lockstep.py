"""The two paths as functions, for virtual time. Their flowgraphs stay alive, and see only the samples that matter."""

import fcntl
import os
import select
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np
from gnuradio import blocks, gr

from radio_node.phy.measuring import Samples
from radio_node.phy.ofdm.framing import roomy
from radio_node.phy.ofdm.receive_path import ReceivePath
from radio_node.phy.ofdm.transmit_path import TransmitPath
from radio_node.phy.waveform import PREAMBLE_US, PREFIX_LENGTH, SYMBOL_US, TAIL_US, TxVector, airtime_us

# A block's thread can die with no exception. This is less than a controller waits, so that the cause is named.
_STUCK_S = 8
# Sync is found to within the prefix, and comes after the filter's and the channel's delay.
_SLACK = 2 * PREFIX_LENGTH
# The filter works in blocks, and the detector must forget one stretch before the next.
_FLUSH = 2 * SYMBOL_US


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


def _end(top: gr.top_block) -> None:
    top.stop()
    top.wait()
    top.disconnect_all()


class Modulator:
    def __init__(self, modulation: str) -> None:
        self._modulation = modulation
        self._path = TransmitPath(modulation)
        self._top = gr.top_block()
        self._samples, sink = _pipe()
        self._top.connect(self._path, blocks.file_descriptor_sink(gr.sizeof_gr_complex, sink))
        self._top.start()

    def bursts(self, frames: Sequence[tuple[bytes, float]]) -> Iterator[bytearray]:
        """Each frame has its amplitude. They are handed over together, so that a block wakes once for several."""
        for frame, amplitude in frames:
            self._path.send(frame, amplitude)
        for frame, _ in frames:
            burst = bytearray(gr.sizeof_gr_complex * airtime_us(len(frame), TxVector(self._modulation)))
            rest = memoryview(burst)
            while rest:
                if not select.select([self._samples], [], [], _STUCK_S)[0]:
                    raise FlowgraphStuck("transmit")
                rest = rest[os.readv(self._samples, [rest]) :]
            yield burst

    def close(self) -> None:
        _end(self._top)
        os.close(self._samples)


class Demodulator:
    def __init__(self, modulation: str) -> None:
        # One for each stretch: its frame, or None.
        self._answers: SimpleQueue[bytes | None] = SimpleQueue()
        self._fed = self._length = 0
        # Of the stretch whose answer is still open.
        self._frame_end: int | None = None
        self._path = ReceivePath(modulation, self._on_header, self._answers.put, self._on_searched)
        (source, self._samples), self._top = _pipe(), gr.top_block()
        os.set_blocking(self._samples, False)
        self._top.connect(
            roomy(blocks.file_descriptor_source(gr.sizeof_gr_complex, source), SYMBOL_US // 4), self._path
        )
        self._top.start()

    def close(self) -> None:
        os.close(self._samples)  # which wakes the source
        _end(self._top)

    def _on_header(self, start: int, length: int) -> bool:
        # A frame that ran past the stretch would swallow the next one.
        if self._frame_end is None or abs(start + length - self._frame_end) > _SLACK:
            return False
        self._frame_end = None
        self._length = length
        return True

    def _on_searched(self, sample: int) -> None:
        # A later start is no frame that ends in time.
        if self._frame_end is not None and sample >= self._frame_end - PREAMBLE_US:
            self._frame_end = None
            self._answers.put(None)

    def frame_at_end(self, stretch: Samples) -> tuple[bytes, int] | None:
        """The frame that ends TAIL_US before the stretch does, if its header can be read, and its samples."""
        parts = stretch.view(np.float32)
        padded = np.zeros(len(stretch) + _FLUSH, np.complex64)
        gain = np.float32(1 / max(float(parts.max()), -float(parts.min()), 1e-30))
        np.multiply(parts, gain, out=padded.view(np.float32)[: len(parts)])
        self._frame_end = self._fed + len(stretch) - TAIL_US
        self._fed = self._fed + len(padded)
        rest = padded.data.cast("B")
        while rest:
            if not select.select([], [self._samples], [], _STUCK_S)[1]:
                raise FlowgraphStuck("receive")
            rest = rest[os.write(self._samples, rest) :]
        try:
            frame = self._answers.get(timeout=_STUCK_S)
        except Empty:
            raise FlowgraphStuck("receive") from None
        return None if frame is None else (frame, self._length)
