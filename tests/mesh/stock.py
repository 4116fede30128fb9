"""Run under GNU Radio's Python: its stock transmitter, or its encoder, from standard input to standard output."""

import os
import sys
from pathlib import Path

os.environ["GR_CONF_DEFAULT_BUFFER_SIZE"] = "1048576"
import numpy as np
from gnuradio import blocks, digital, fec, gr

gr.logging().set_default_level(gr.log_levels.err)
given, top = sys.stdin.buffer.read(), gr.top_block()
source = blocks.vector_source_b(list(given))
if sys.argv[1] == "encode":
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from radio_node.phy.ofdm.convolutional import encode

    sink = blocks.vector_sink_b()
    encoder = fec.cc_encoder_make(len(given), 7, 2, [109, 79], 0, fec.CC_TERMINATED)
    top.connect(source, fec.encoder(encoder, 1, 1), sink)
    top.run()
    sys.stdout.buffer.write(bytes(sink.data()) + encode(np.frombuffer(given, np.uint8)).tobytes())
else:
    pilots = list(range(-90, 91, 20))
    transmitter = digital.ofdm_tx(
        fft_len=512,
        cp_len=128,
        bps_payload=int(sys.argv[1]),
        scramble_bits=True,
        packet_length_tag_key="len",
        occupied_carriers=([k for k in range(-100, 101) if k and k not in pilots],),
        pilot_carriers=(pilots,),
        pilot_symbols=([1, -1] * 5,),
    )
    sink = blocks.vector_sink_c()
    top.connect(source, blocks.stream_to_tagged_stream(1, 1, len(given), "len"), transmitter, sink)
    top.run()
    sys.stdout.buffer.write(np.array(sink.data(), np.complex64).tobytes())
