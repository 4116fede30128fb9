"""What the transmit and receive paths agree on.

The sync words, the pilots, the scrambler and an uncoded payload are those of GNU Radio's `ofdm_tx`. The header is not.
"""

import struct
from binascii import crc_hqx
from typing import NamedTuple

import numpy as np
from gnuradio import digital, gr
from numpy.typing import NDArray

from radio_node.phy.schemes import SCHEMES
from radio_node.phy.waveform import DATA_CARRIERS, FFT_LENGTH, MOST_FRAME_BYTES, PILOTS, PREFIX_LENGTH

Bits = NDArray[np.uint8]
# A row for each symbol, and a column for each of `CARRIERS`.
Grid = NDArray[np.complex128]

VERSION: str = gr.version()
# The occupied carriers, with those of the data first.
CARRIERS = np.array([*DATA_CARRIERS, *PILOTS])
DATA = slice(len(DATA_CARRIERS))
PILOT = slice(len(DATA_CARRIERS), None)
PILOT_VALUES = np.resize([1.0, -1.0], len(PILOTS))

# The scheme in four bits and the length in twelve, and then their CRC-16.
_HEADER = struct.Struct("!HH")
HEADER_BITS = 8 * _HEADER.size
_LENGTHS = MOST_FRAME_BYTES + 1
# A frame with its padding has fewer bits than this.
_MOST_BITS = 8 * _LENGTHS + 8 * len(CARRIERS)


def _sync_words() -> Grid:
    stock = digital.ofdm_tx(
        fft_len=FFT_LENGTH,
        cp_len=PREFIX_LENGTH,
        occupied_carriers=([*DATA_CARRIERS],),
        pilot_carriers=([*PILOTS],),
        pilot_symbols=(PILOT_VALUES.tolist(),),
    )
    return np.array([stock.sync_word1, stock.sync_word2], complex)[:, CARRIERS + FFT_LENGTH // 2]


def _scrambling() -> Bits:
    register = digital.lfsr(0x8A, 0x7F, 7)
    return np.array([register.next_bit() for _ in range(_MOST_BITS)], np.uint8)


SYNC_WORDS = _sync_words()
SCRAMBLING = _scrambling()


class Header(NamedTuple):
    frame_bytes: int
    scheme: int

    def as_bytes(self) -> bytes:
        fields = self.scheme * _LENGTHS + self.frame_bytes
        return _HEADER.pack(fields, crc_hqx(fields.to_bytes(2, "big"), 0xFFFF))


def read_header(raw: bytes) -> Header | None:
    scheme, frame_bytes = divmod(_HEADER.unpack(raw)[0], _LENGTHS)
    header = Header(frame_bytes, scheme)
    return header if frame_bytes and scheme < len(SCHEMES) and header.as_bytes() == raw else None


def scrambled(raw: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(raw, np.uint8), bitorder="little") ^ SCRAMBLING[: 8 * len(raw)]


def unscrambled(bits: Bits) -> bytes:
    return np.packbits(bits ^ SCRAMBLING[: len(bits)], bitorder="little").tobytes()
