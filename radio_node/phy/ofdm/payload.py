"""From a header or a frame to the points of its symbols, and back from the bits' log-likelihood ratios."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.ofdm.constellation import Reals, constellation
from radio_node.phy.ofdm.convolutional import Decoder, encode, interleaving, kept
from radio_node.phy.ofdm.framing import (
    HEADER_BITS,
    SCRAMBLING,
    Grid,
    Header,
    read_header,
    scrambled,
    unscrambled,
)
from radio_node.phy.schemes import SCHEMES
from radio_node.phy.waveform import DATA_CARRIERS, TAIL_BITS, payload_symbols

_CARRIERS = len(DATA_CARRIERS)
# The header's coded bits are repeated until they fill its symbol. This says which one each carrier has.
_IN_HEADER = interleaving(1, _CARRIERS) % (2 * (HEADER_BITS + TAIL_BITS))


def header_points(header: Header) -> Grid:
    return constellation(1).points(encode(scrambled(header.as_bytes()))[_IN_HEADER])


def header_from(ratios: Reals, decoder: Decoder) -> Header | None:
    return read_header(unscrambled(decoder.decode(np.bincount(_IN_HEADER, ratios).astype(float))))


@lru_cache(maxsize=64)
def _places(header: Header) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Give the encoder's bits that are sent, and the place of each on the air."""
    scheme = SCHEMES[header.scheme]
    sent = kept(scheme, 2 * (8 * header.frame_bytes + TAIL_BITS))
    return sent, interleaving(payload_symbols(*header), _CARRIERS * scheme.bits_per_carrier)[: len(sent)]


def payload_points(frame: bytes, header: Header) -> Grid:
    """The scrambler's own bits fill the last symbol, so that it has the power of any other."""
    scheme = SCHEMES[header.scheme]
    on_air = np.resize(SCRAMBLING, payload_symbols(*header) * _CARRIERS * scheme.bits_per_carrier)
    if scheme.is_coded:
        sent, places = _places(header)
        on_air[places] = encode(scrambled(frame))[sent]
    else:
        on_air[: 8 * len(frame)] = scrambled(frame)
    return constellation(scheme.bits_per_carrier).points(on_air).reshape(-1, _CARRIERS)


def frame_from(ratios: Reals, header: Header, decoder: Decoder) -> bytes:
    if not SCHEMES[header.scheme].is_coded:
        return unscrambled((ratios[: 8 * header.frame_bytes] > 0).view(np.uint8))
    sent, places = _places(header)
    coded = np.zeros(2 * (8 * header.frame_bytes + TAIL_BITS))
    coded[sent] = ratios[places]
    return unscrambled(decoder.decode(coded))
