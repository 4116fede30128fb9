"""The transmit path: frames in as messages, bursts of samples out."""

import math
from typing import Any

import pmt
from gnuradio import blocks, digital, fft, gr, pdu

from radio_node.phy.ofdm import framing
from radio_node.phy.ofdm.framing import LENGTH, roomy
from radio_node.phy.waveform import (
    BITS_PER_CARRIER,
    DATA_CARRIERS,
    FFT_LENGTH,
    OCCUPIED_CARRIERS,
    PREFIX_LENGTH,
    SYMBOL_US,
)


class TransmitPath(gr.hier_block2):
    """Each burst starts with a `packet_len` tag that counts its samples."""

    def __init__(self, modulation: str) -> None:
        super().__init__(
            "transmit_path", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        carriers = len(DATA_CARRIERS)
        self._frames = roomy(pdu.pdu_to_tagged_stream(gr.types.byte_t, LENGTH), carriers)
        joined = roomy(blocks.tagged_stream_mux(gr.sizeof_gr_complex, LENGTH, 1), carriers)
        self.connect(
            self._frames,
            digital.packet_headergenerator_bb(framing.header_format(modulation).base(), LENGTH),
            digital.chunks_to_symbols_bc(framing.constellation("bpsk").points()),
            (joined, 0),
        )
        # GNU Radio's QPSK points have a power of 2.
        points = [point / abs(point) for point in framing.constellation(modulation).points()]
        self.connect(
            self._frames,
            framing.scrambler(),
            roomy(blocks.repack_bits_bb(8, BITS_PER_CARRIER[modulation], LENGTH), carriers),
            roomy(digital.chunks_to_symbols_bc(points), carriers),
            (joined, 1),
        )
        layout = (framing.CARRIERS, framing.PILOT_CARRIERS, framing.PILOT_SYMBOLS, framing.sync_words())
        self.connect(
            joined,
            roomy(digital.ofdm_carrier_allocator_cvc(FFT_LENGTH, *layout, LENGTH), 1),
            roomy(fft.fft_vcc(FFT_LENGTH, False, (), True), 1),
            roomy(digital.ofdm_cyclic_prefixer(FFT_LENGTH, FFT_LENGTH + PREFIX_LENGTH, 0, LENGTH), SYMBOL_US),
            roomy(blocks.multiply_by_tag_value_cc("amplitude"), SYMBOL_US // 4),
            self,
        )

    def send(self, frame: bytes, amplitude: float, **more_tags: Any) -> None:
        """The frame brings its own CRC-32. `amplitude` is the RMS of the burst; its peaks are some four times that."""
        gain = pmt.from_double(amplitude / math.sqrt(OCCUPIED_CARRIERS))
        tags = pmt.make_dict()
        for key, value in {"amplitude": gain, **more_tags}.items():
            tags = pmt.dict_add(tags, pmt.intern(key), value)
        self._frames.to_basic_block()._post(
            pmt.intern("pdus"), pmt.cons(tags, pmt.init_u8vector(len(frame), list(frame)))
        )
