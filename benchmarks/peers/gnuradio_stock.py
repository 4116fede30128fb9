"""Peer baseline: GNU Radio's stock ofdm_tx/ofdm_rx at the paper's waveform (FFT 512, CP 128, 200 carriers, BPSK).

Prints the Es/N0 that 500-byte frames need, and the real-time factor of a streaming seven-node line mesh at 1 MS/s.
Run with the Python that has GNU Radio (Debian: python3 from apt, package gnuradio).
"""

import math
import os
import tempfile
import time

os.environ["GR_CONF_DEFAULT_BUFFER_SIZE"] = "1048576"  # the default is too small for a 500-byte BPSK frame
import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr
from gnuradio import filter as grfilter

gr.logging().set_default_level(gr.log_levels.err)
PILOTS = list(range(-90, 91, 20))
WAVEFORM = dict(  # noqa: C408
    fft_len=512,
    cp_len=128,
    bps_header=1,
    bps_payload=1,
    scramble_bits=True,
    packet_length_tag_key="len",
    occupied_carriers=([k for k in range(-100, 101) if k and k not in PILOTS],),
    pilot_carriers=(PILOTS,),
    pilot_symbols=([1, -1] * 5,),
)
FRAMES = 200
rng = np.random.default_rng(0)


def bursts():
    tags = [
        gr.tag_utils.python_to_tag((500 * i, pmt.intern("len"), pmt.from_long(500), pmt.intern("s")))
        for i in range(FRAMES)
    ]
    top = gr.top_block()
    sink = blocks.vector_sink_c()
    top.connect(
        blocks.vector_source_b(list(rng.bytes(500 * FRAMES)), False, 1, tags),
        digital.ofdm_tx(**WAVEFORM),
        sink,
    )
    top.run()
    x = np.array(sink.data()).reshape(FRAMES, -1)
    x /= np.sqrt(np.mean(abs(x) ** 2))
    return np.concatenate([np.hstack([np.zeros((FRAMES, 3000)), x]).ravel(), np.zeros(30000)])


def receiver(top, source):
    low_pass = grfilter.fft_filter_ccf(1, grfilter.firdes.low_pass(1, 1, 0.215, 0.04))
    sink = blocks.vector_sink_b()
    top.connect(source, low_pass, digital.ofdm_rx(**WAVEFORM), sink)
    return sink


def awgn(esn0_db):
    return channels.channel_model(noise_voltage=math.sqrt(512 / 200 / 10 ** (esn0_db / 10)))


with tempfile.NamedTemporaryFile() as iq:
    signal = bursts().astype(np.complex64)
    signal.tofile(iq.name)
    for esn0_db in range(9, 19):
        top = gr.top_block()
        channel = awgn(esn0_db)
        top.connect(blocks.file_source(8, iq.name), channel)
        sink = receiver(top, channel)
        top.run()
        theory = 1 - (1 - math.erfc(math.sqrt(10 ** (esn0_db / 10))) / 2) ** 4032
        print(f"Es/N0 {esn0_db} dB: PER {1 - len(sink.data()) / 500 / FRAMES:.3f}, ideal BPSK {theory:.3f}")

    # Nodes 1, 3 and 5 send all the time on their own channels; all seven receivers run.
    top = gr.top_block()
    sinks = []
    for node in range(1, 8):
        busy = node % 2 == 0
        source = blocks.file_source(8, iq.name) if busy else blocks.null_source(8)
        cut = blocks.head(8, len(signal))
        channel = awgn(25)
        top.connect(source, cut, channel)
        sinks.append(receiver(top, channel))
    start = time.perf_counter()
    top.run()
    wall = time.perf_counter() - start
    print(f"frames {sum(len(s.data()) for s in sinks) // 500} realtime_x {len(signal) / 1e6 / wall:.2f}")
