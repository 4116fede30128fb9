"""The receive path as a block of a radio's flowgraph."""

from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np
from gnuradio import gr

from radio_node.phy.ofdm.convolutional import Decoder
from radio_node.phy.ofdm.receive_path import Found, ReceivePath
from radio_node.phy.usrp.python_blocks import KeepsThreadState

# Fewer calls, each of which needs Python's lock.
_AT_ONCE = 128


class Inlet(KeepsThreadState, gr.sync_block):
    def __init__(self, is_wanted: Callable[[int, int], bool]) -> None:
        """`is_wanted` is that of `ReceivePath`, and is called on GNU Radio's thread."""
        gr.sync_block.__init__(self, "inlet", [np.complex64], None)
        self.set_output_multiple(_AT_ONCE)
        self._path = ReceivePath(Decoder(), is_wanted)
        self.frames: SimpleQueue[Found] = SimpleQueue()

    def work(self, inputs: Any, outputs: Any) -> int:
        for found in self._path.feed(inputs[0]):
            self.frames.put(found)
        return len(inputs[0])
