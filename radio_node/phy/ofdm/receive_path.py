"""The receive path: channel filter, synchronisation, frequency correction, equalisation and demodulation."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import blocks, digital, fft, gr, pdu
from gnuradio import filter as filters

from radio_node.phy.ofdm import framing
from radio_node.phy.ofdm.framing import CARRIERS, LENGTH, SYMBOLS, roomy
from radio_node.phy.ofdm.python_blocks import Listener
from radio_node.phy.ofdm.synchroniser import HEADER, PAYLOAD, Synchroniser
from radio_node.phy.waveform import BITS_PER_CARRIER, DATA_CARRIERS, FFT_LENGTH, PREFIX_LENGTH, SYMBOL_US

# How much of its old channel estimate the equaliser keeps at each symbol.
_MEMORY = 0.5
_MOST_OFFSET_CARRIERS = 8


class ReceivePath(gr.hier_block2):
    def __init__(
        self,
        modulation: str,
        on_header: Callable[[int, int], bool],
        on_frame: Callable[[bytes], None],
        on_searched: Callable[[int], None] = lambda _: None,
    ) -> None:
        """`Synchroniser` describes two of the functions. `on_frame` follows each header that was agreed to.

        The frame may be damaged: its CRC is for the node to check. All three are called on GNU Radio's threads.
        """
        super().__init__(
            "receive_path", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        )
        self._modulation = modulation
        # The flowgraph does not keep Python blocks alive.
        self._split = split = roomy(Synchroniser(on_header, on_searched), 1)
        self._gate = Listener(split.headers.put)
        self._outlet = Listener(lambda message: on_frame(bytes(pmt.u8vector_elements(pmt.cdr(message)))))
        band = filters.fft_filter_ccf(1, filters.firdes.low_pass(1, 1, 0.225, 0.04))
        self.connect(self, roomy(band, SYMBOL_US // 4), split)
        self._read_header(split)
        self._read_payload(split)

    def _equaliser(self, modulation: str, symbols_skipped: int) -> Any:
        pilots = (framing.PILOT_CARRIERS, framing.PILOT_SYMBOLS)
        points = framing.constellation(modulation).base()
        return digital.ofdm_equalizer_simpledfe(
            FFT_LENGTH, points, CARRIERS, *pilots, symbols_skipped, _MEMORY
        ).base()

    def _read_header(self, split: Any) -> None:
        parser = digital.packet_headerparser_b(framing.header_format(self._modulation).formatter())
        self.connect(
            (split, HEADER),
            fft.fft_vcc(FFT_LENGTH, True, (), True),
            digital.ofdm_chanest_vcvc(*framing.sync_words(), 1, 0, _MOST_OFFSET_CARRIERS),
            digital.ofdm_frame_equalizer_vcvc(self._equaliser("bpsk", 0), PREFIX_LENGTH, SYMBOLS, True, 1),
            digital.ofdm_serializer_vcc(FFT_LENGTH, CARRIERS, SYMBOLS),
            digital.constellation_decoder_cb(framing.constellation("bpsk").base()),
            parser,
        )
        self.msg_connect(parser, "header_data", self._gate, "in")

    def _read_payload(self, split: Any) -> None:
        carriers = len(DATA_CARRIERS)
        modulation = self._modulation
        frames = pdu.tagged_stream_to_pdu(gr.types.byte_t, LENGTH)
        self.connect(
            (split, PAYLOAD),
            roomy(fft.fft_vcc(FFT_LENGTH, True, (), True), 1),
            roomy(
                digital.ofdm_frame_equalizer_vcvc(self._equaliser(modulation, 1), PREFIX_LENGTH, SYMBOLS), 1
            ),
            roomy(digital.ofdm_serializer_vcc(FFT_LENGTH, CARRIERS, SYMBOLS, LENGTH, 1), carriers),
            roomy(digital.constellation_decoder_cb(framing.constellation(modulation).base()), carriers),
            blocks.repack_bits_bb(BITS_PER_CARRIER[modulation], 8, LENGTH, True),
            framing.scrambler(),
            frames,
        )
        self.msg_connect(frames, "pdus", self._outlet, "in")
