"""The way of bursts to a radio: frames, and an emitter's samples."""

from typing import Any

import pmt
from gnuradio import gr, pdu

from radio_node.phy.measuring import Samples
from radio_node.phy.schemes import SCHEMES
from radio_node.phy.waveform import MOST_FRAME_BYTES, airtime_us

# The tag that starts a burst, and counts its samples.
LENGTH = "packet_len"
_MOST_SAMPLES = max(airtime_us(MOST_FRAME_BYTES, scheme) for scheme in range(len(SCHEMES)))


class Outlet:
    def __init__(self) -> None:
        self.block = pdu.pdu_to_tagged_stream(gr.types.complex_t, LENGTH)
        # A tagged-stream block needs a whole burst in its buffer, or it hangs. The call for all ports would do nothing.
        self.block.set_min_output_buffer(0, 2 * _MOST_SAMPLES)

    def send(self, samples: Samples, key: str, value: Any) -> None:
        """Send a burst with one tag."""
        tags = pmt.dict_add(pmt.make_dict(), pmt.intern(key), value)
        burst = pmt.init_c32vector(len(samples), samples.tolist())
        self.block.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(tags, burst))
