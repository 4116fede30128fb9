"""Blocks that are written in Python. GNU Radio's way into them costs more than their own work, so it is cut short."""

import ctypes
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr import gateway
from numpy.typing import NDArray


def _as_array(address: int, dtype: np.dtype[Any], items: int) -> NDArray[Any]:
    """Give a port's buffer as an array. The stock function defines a class for that, on every call."""
    interface = {"data": (address, False), "typestr": dtype.base.str, "shape": (items, *dtype.shape)}
    return np.asarray(SimpleNamespace(__array_interface__=interface | {"version": 3}))


gateway.pointer_to_ndarray = _as_array


class KeepsThreadState:
    """A block that holds on to its thread's Python state, which would otherwise be made anew for each call.

    GNU Radio calls both methods on the block's own thread.
    """

    def start(self) -> bool:
        self._lock_state = ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        ctypes.pythonapi.PyGILState_Release(self._lock_state)
        return True


class Listener(KeepsThreadState, gr.basic_block):
    """A function as a block that handles messages."""

    def __init__(self, handle: Callable[[Any], None]) -> None:
        gr.basic_block.__init__(self, "listener", None, None)
        self._handle = handle
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.receive)

    def receive(self, message: Any) -> None:
        self._handle(message)
