"""Run under GNU Radio's Python: its stock transmitter or receiver, from standard input to standard output."""

import os
import sys

os.environ["GR_CONF_DEFAULT_BUFFER_SIZE"] = "1048576"
import numpy as np
from gnuradio import blocks, digital, gr

gr.logging().set_default_level(gr.log_levels.err)
direction, bits = sys.argv[1], int(sys.argv[2])
pilots = list(range(-90, 91, 20))
waveform = {
    "fft_len": 512,
    "cp_len": 128,
    "bps_payload": bits,
    "scramble_bits": True,
    "packet_length_tag_key": "len",
    "occupied_carriers": ([k for k in range(-100, 101) if k and k not in pilots],),
    "pilot_carriers": (pilots,),
    "pilot_symbols": ([1, -1] * 5,),
}
given, top = sys.stdin.buffer.read(), gr.top_block()
if direction == "tx":
    sink, kind = blocks.vector_sink_c(), np.complex64
    tagger = blocks.stream_to_tagged_stream(1, 1, len(given), "len")
    top.connect(blocks.vector_source_b(list(given)), tagger, digital.ofdm_tx(**waveform), sink)
else:
    sink, kind = blocks.vector_sink_b(), np.uint8
    top.connect(
        blocks.vector_source_c(np.frombuffer(given, np.complex64).tolist()), digital.ofdm_rx(**waveform), sink
    )
top.run()
sys.stdout.buffer.write(np.array(sink.data(), kind).tobytes())
