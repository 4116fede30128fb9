"""An emitter's way to its radio, which takes any samples as well as the transmit path's frames."""

from typing import Any

import pmt
from gnuradio import gr, pdu

from radio_node.phy.measuring import Samples
from radio_node.phy.ofdm.framing import LENGTH, roomy
from radio_node.phy.waveform import SYMBOL_US


class Outlet(gr.hier_block2):
    """A sink has one input, so the frames become messages here, beside the other bursts."""

    def __init__(self) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("outlet", samples, samples)
        frames = pdu.tagged_stream_to_pdu(gr.types.complex_t, LENGTH)
        self._bursts = roomy(pdu.pdu_to_tagged_stream(gr.types.complex_t, LENGTH), SYMBOL_US)
        self.connect(self, frames)
        self.msg_connect(frames, "pdus", self._bursts, "pdus")
        self.connect(self._bursts, self)

    def send(self, samples: Samples, key: str, value: Any) -> None:
        """Send a burst with one tag."""
        tags = pmt.dict_add(pmt.make_dict(), pmt.intern(key), value)
        burst = pmt.init_c32vector(len(samples), samples.tolist())
        self._bursts.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(tags, burst))
