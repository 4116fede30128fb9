"""Schmidl and Cox's detector: where a frame starts, and its fine frequency offset.

Stock `ofdm_sync_sc_cfb` will not do. Below its threshold of 0.9, which costs 3 dB, the plateau outgrows its
detector's look-ahead, and the timing then depends on how the scheduler cut the stream.
"""

from gnuradio import blocks, gr
from gnuradio import filter as filters

from radio_node.phy.waveform import FFT_LENGTH, SYMBOL_US

_THRESHOLD = 0.5
# Smoothing keeps noise from splitting a plateau in two.
_SMOOTHING = 64
_WIDEST_PLATEAU = 448
# Samples that are delayed by this meet their trigger with the FFT's window in the middle of the prefix.
LATENCY = SYMBOL_US


class Detector(gr.hier_block2):
    """Outputs the phase turned in half a symbol, and a trigger."""

    def __init__(self) -> None:
        outputs = gr.io_signature2(2, 2, gr.sizeof_float, gr.sizeof_char)
        super().__init__("detector", gr.io_signature(1, 1, gr.sizeof_gr_complex), outputs)
        half = FFT_LENGTH // 2
        product, square, metric = blocks.multiply_conjugate_cc(), blocks.multiply_ff(), blocks.divide_ff()
        # Negative, since the first sync word has the odd carriers.
        correlation = filters.fft_filter_ccf(1, [-1.0] * half)
        energy = filters.fft_filter_fff(1, [0.5] * FFT_LENGTH)
        self.connect(self, (product, 0), correlation, blocks.complex_to_mag_squared(), (metric, 0))
        self.connect(self, blocks.delay(gr.sizeof_gr_complex, half), (product, 1))
        # A frame's last symbol may hold little but the pilots, which repeat as a sync word does. Its drop in power
        # gives it away. A trigger there would change the frequency correction in mid-frame.
        level = blocks.max_ff(1, 1)
        self.connect(self, blocks.complex_to_mag_squared(), energy, (level, 0), (square, 0))
        self.connect(
            energy, blocks.delay(gr.sizeof_float, SYMBOL_US), blocks.multiply_const_ff(0.3), (level, 1)
        )
        self.connect(level, (square, 1))
        # The constant keeps silence from being 0/0.
        self.connect(square, blocks.add_const_ff(1e-6), (metric, 1))
        trigger, hold = blocks.plateau_detector_fb(_WIDEST_PLATEAU, _THRESHOLD), blocks.sample_and_hold_ff()
        self.connect(metric, filters.fft_filter_fff(1, [1 / _SMOOTHING] * _SMOOTHING), trigger, (self, 1))
        # By the time of the trigger the correlation has left its plateau, so the phase is taken from before.
        phase = blocks.delay(gr.sizeof_float, _SMOOTHING // 2)
        self.connect(correlation, blocks.complex_to_arg(), phase, (hold, 0), (self, 0))
        self.connect(trigger, (hold, 1))
