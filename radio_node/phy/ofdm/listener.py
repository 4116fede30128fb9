"""A Python function as a block that handles messages."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr


class Listener(gr.basic_block):
    def __init__(self, handle: Callable[[Any], None]) -> None:
        gr.basic_block.__init__(self, "listener", None, None)
        self._handle = handle
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.receive)

    def receive(self, message: Any) -> None:
        self._handle(message)
