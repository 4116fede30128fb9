"""The OFDM waveform of Table I, at 1 MS/s, and the airtime that follows from it."""

FFT_LENGTH = 512
PREFIX_LENGTH = 128
OCCUPIED_CARRIERS = 200
PILOT_CARRIERS = 10

SYMBOL_US = FFT_LENGTH + PREFIX_LENGTH
BITS_PER_SYMBOL = OCCUPIED_CARRIERS - PILOT_CARRIERS
PREAMBLE_SYMBOLS = 3  # two to synchronise, one of header
HEADER_BITS = 32

# Spectrum sensing averages the received power over this long.
SENSING_US = SYMBOL_US


def airtime_us(frame_bytes: int) -> int:
    return (PREAMBLE_SYMBOLS - (-8 * frame_bytes // BITS_PER_SYMBOL)) * SYMBOL_US
