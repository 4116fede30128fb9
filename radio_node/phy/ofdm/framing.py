"""What the transmit and receive paths agree on. It is stock `ofdm_tx`'s format, with scrambling on."""

from functools import cache
from typing import Any

from gnuradio import digital, gr

from radio_node.phy.waveform import (
    BITS_PER_CARRIER,
    DATA_CARRIERS,
    FFT_LENGTH,
    MOST_FRAME_BYTES,
    PILOTS,
    PREFIX_LENGTH,
    SYMBOL_US,
    TxVector,
    airtime_us,
)

VERSION: str = gr.version()
LENGTH = "packet_len"
SYMBOLS = "frame_len"
CARRIERS = ([*DATA_CARRIERS],)
PILOT_CARRIERS = ([*PILOTS],)
PILOT_SYMBOLS = ([1, -1] * (len(PILOTS) // 2),)
STOCK = {
    "fft_len": FFT_LENGTH,
    "cp_len": PREFIX_LENGTH,
    "occupied_carriers": CARRIERS,
    "pilot_carriers": PILOT_CARRIERS,
    "pilot_symbols": PILOT_SYMBOLS,
    "scramble_bits": True,
}
# A tagged-stream block needs a whole frame in its buffers, or it hangs.
MOST_SYMBOLS = airtime_us(MOST_FRAME_BYTES, TxVector("bpsk")) // SYMBOL_US


@cache
def sync_words() -> tuple[list[complex], list[complex]]:
    stock = digital.ofdm_tx(**STOCK)
    return list(stock.sync_word1), list(stock.sync_word2)


def constellation(modulation: str) -> Any:
    return digital.constellation_bpsk() if modulation == "bpsk" else digital.constellation_qpsk()


def header_format(modulation: str) -> Any:
    return digital.packet_header_ofdm(
        CARRIERS, 1, LENGTH, SYMBOLS, "packet_num", 1, BITS_PER_CARRIER[modulation], True
    )


def scrambler() -> Any:
    return digital.additive_scrambler_bb(0x8A, 0x7F, 7, 0, bits_per_byte=8, reset_tag_key=LENGTH)


def roomy(block: Any, items_per_symbol: int) -> Any:
    """Port by port, as the call for all ports does nothing to a block that may have any number.

    GNU Radio before 3.10.5.1 ignores the setting for the default size, so nothing may rely on that.
    """
    for port in range(max(1, block.output_signature().max_streams())):
        block.set_min_output_buffer(port, 2 * MOST_SYMBOLS * items_per_symbol)
    return block
