"""The ways of sending a frame's payload: a modulation, with or without a convolutional code.

Everywhere else a scheme is its place in `SCHEMES`. Headers, logs and captures carry that number, so the order is fixed.
"""

from typing import Literal, NamedTuple, get_args

SchemeName = Literal[
    "bpsk", "qpsk", "bpsk_1/2", "qpsk_1/2", "qpsk_3/4", "16qam_1/2", "16qam_3/4", "64qam_2/3", "64qam_3/4"
]
NAMES: tuple[str, ...] = get_args(SchemeName)
_BITS_PER_CARRIER = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


class Scheme(NamedTuple):
    """A scheme puts `sent_bits` on the air for every `data_bits` of the frame's own."""

    name: str
    bits_per_carrier: int
    data_bits: int
    sent_bits: int

    @property
    def is_coded(self) -> bool:
        return self.sent_bits > self.data_bits


def _named(name: str) -> Scheme:
    modulation, _, code_rate = name.partition("_")
    data_bits, sent_bits = map(int, (code_rate or "1/1").split("/"))
    return Scheme(name, _BITS_PER_CARRIER[modulation], data_bits, sent_bits)


SCHEMES = tuple(map(_named, NAMES))
# The coded schemes, from the slowest to the fastest. Each uncoded one is slower than a coded one that needs less SNR.
LADDER = tuple(number for number, scheme in enumerate(SCHEMES) if scheme.is_coded)
