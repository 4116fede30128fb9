"""A Python function as a block that handles messages."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr


class Listener(gr.basic_block):
    """Passes each message through a function, and sends on what that returns, if anything."""

    def __init__(self, handle: Callable[[Any], Any]) -> None:
        gr.basic_block.__init__(self, "listener", None, None)
        self._handle, self._out = handle, pmt.intern("out")
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(self._out)
        self.set_msg_handler(pmt.intern("in"), self.receive)

    def receive(self, message: Any) -> None:
        if (answer := self._handle(message)) is not None:
            self.message_port_pub(self._out, answer)
