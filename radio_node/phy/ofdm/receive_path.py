"""The receive path: channel filter, synchronisation, frequency correction, equalisation and demodulation."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pmt
from gnuradio import analog, blocks, digital, fft, gr, pdu
from gnuradio import filter as filters

from radio_node.phy.ofdm import framing
from radio_node.phy.ofdm.detector import LATENCY, Detector
from radio_node.phy.ofdm.framing import CARRIERS, LENGTH, SYMBOLS, roomy
from radio_node.phy.ofdm.listener import Listener
from radio_node.phy.waveform import (
    BITS_PER_CARRIER,
    DATA_CARRIERS,
    FFT_LENGTH,
    PREAMBLE_SYMBOLS,
    PREFIX_LENGTH,
    SAMPLE_RATE,
    SYMBOL_US,
)

# How much of its old channel estimate the equaliser keeps at each symbol.
_MEMORY = 0.5
_MOST_OFFSET_CARRIERS = 8
_SYMBOLS, _START, _ZERO = pmt.intern(SYMBOLS), pmt.intern("start"), pmt.from_long(0)


class ReceivePath(gr.hier_block2):
    def __init__(
        self,
        modulation: str,
        on_header: Callable[[tuple[int, int] | None], bool],
        on_frame: Callable[[bytes], None],
    ) -> None:
        """Its output is the detector's trigger. For each that is not inside a frame, `on_header` is told the frame's
        first sample and length, or None. If it agrees, `on_frame` follows.

        The frame may be damaged: its CRC is for the node to check. Both are called on GNU Radio's threads.
        """
        super().__init__(
            "receive_path", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(1, 1, gr.sizeof_char)
        )
        self._on_header, self._modulation = on_header, modulation
        # The flowgraph does not keep Python blocks alive.
        self._gate = Listener(self._judge)
        self._outlet = Listener(lambda message: on_frame(bytes(pmt.u8vector_elements(pmt.cdr(message)))))
        split = self._synchronise()
        self._read_header(split)
        self._read_payload(split)

    def _synchronise(self) -> Any:
        band = filters.fft_filter_ccf(1, filters.firdes.low_pass(1, 1, 0.225, 0.04))
        detector = Detector()
        mixer = blocks.multiply_cc()
        split = digital.header_payload_demux(
            PREAMBLE_SYMBOLS,
            FFT_LENGTH,
            PREFIX_LENGTH,
            SYMBOLS,
            "",
            True,
            gr.sizeof_gr_complex,
            "start",
            SAMPLE_RATE,
        )
        self.connect(self, band, detector)
        self.connect(
            band, blocks.delay(gr.sizeof_gr_complex, LATENCY), roomy(mixer, SYMBOL_US), (roomy(split, 1), 0)
        )
        self.connect((detector, 0), analog.frequency_modulator_fc(-2.0 / FFT_LENGTH), (mixer, 1))
        self.connect((detector, 1), (split, 1))
        self.connect((detector, 1), self)
        return split

    def _equaliser(self, modulation: str, symbols_skipped: int) -> Any:
        pilots = (framing.PILOT_CARRIERS, framing.PILOT_SYMBOLS)
        points = framing.constellation(modulation).base()
        return digital.ofdm_equalizer_simpledfe(
            FFT_LENGTH, points, CARRIERS, *pilots, symbols_skipped, _MEMORY
        ).base()

    def _read_header(self, split: Any) -> None:
        parser = digital.packet_headerparser_b(framing.header_format(self._modulation).formatter())
        self.connect(
            (split, 0),
            fft.fft_vcc(FFT_LENGTH, True, (), True),
            digital.ofdm_chanest_vcvc(*framing.sync_words(), 1, 0, _MOST_OFFSET_CARRIERS),
            digital.ofdm_frame_equalizer_vcvc(self._equaliser("bpsk", 0), PREFIX_LENGTH, SYMBOLS, True, 1),
            digital.ofdm_serializer_vcc(FFT_LENGTH, CARRIERS, SYMBOLS),
            digital.constellation_decoder_cb(framing.constellation("bpsk").base()),
            parser,
        )
        self.msg_connect(parser, "header_data", self._gate, "in")
        self.msg_connect(self._gate, "out", split, "header_data")

    def _judge(self, header: Any) -> Any:
        """An 8-bit CRC lets one false header in 256 through, which would blind the receiver for up to 110 ms."""
        found = None
        if pmt.is_dict(header) and (symbols := pmt.to_long(pmt.dict_ref(header, _SYMBOLS, _ZERO))):
            time = pmt.dict_ref(header, _START, _ZERO)
            seconds = pmt.to_uint64(pmt.tuple_ref(time, 0)) + pmt.to_double(pmt.tuple_ref(time, 1))
            found = round(seconds * SAMPLE_RATE) - LATENCY, (PREAMBLE_SYMBOLS + symbols) * SYMBOL_US
        return header if self._on_header(found) else pmt.PMT_F

    def _read_payload(self, split: Any) -> None:
        carriers, modulation = len(DATA_CARRIERS), self._modulation
        frames = pdu.tagged_stream_to_pdu(gr.types.byte_t, LENGTH)
        self.connect(
            (split, 1),
            roomy(fft.fft_vcc(FFT_LENGTH, True, (), True), 1),
            roomy(
                digital.ofdm_frame_equalizer_vcvc(self._equaliser(modulation, 1), PREFIX_LENGTH, SYMBOLS), 1
            ),
            roomy(digital.ofdm_serializer_vcc(FFT_LENGTH, CARRIERS, SYMBOLS, LENGTH, 1), carriers),
            digital.constellation_decoder_cb(framing.constellation(modulation).base()),
            blocks.repack_bits_bb(BITS_PER_CARRIER[modulation], 8, LENGTH, True),
            framing.scrambler(),
            frames,
        )
        self.msg_connect(frames, "pdus", self._outlet, "in")


def calm_demultiplexer() -> None:
    """Its thread spins while it waits for a header, on a core that the header's own blocks need.

    Call this once samples have flowed, when the threads have their names.
    """
    for name in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):
            if name.read_text().startswith("header_payload"):
                os.setpriority(os.PRIO_PROCESS, int(name.parent.name), os.nice(0) + 10)
