"""Blocks of data for the coding studies, coded by the node's encoder, and the same in galois's terms."""

from random import Random
from typing import Any

import numpy as np

from radio_node.network.coding.field import Field
from radio_node.network.coding.recoder import Recoder

PACKET_BYTES = 500
BLOCK = 4

_WORDS = """the a of and to in is that each radio node packet queue channel link sends hears waits for its neighbour
when with one no frame on Spectrum Routing relay, destination. source; 2.41 GHz power by from"""


def payload(kind: str, length: int, rng: Random) -> bytes:
    """`uniform` bytes, English `text` in ASCII, or `sparse`: one byte in ten is not zero."""
    if kind == "text":
        return " ".join(rng.choices(_WORDS.split(), k=length)).encode()[:length]
    if kind == "sparse":
        return bytes(rng.randrange(1, 256) if rng.random() < 0.1 else 0 for _ in range(length))
    return rng.randbytes(length)


def coded_rows(field: Field, packets: list[bytes], triangular: bool, rng: Random) -> list[bytes]:
    """Code a block so that each packet raises the rank, as in the paper."""
    size = len(packets)
    recoder = Recoder(field, size, triangular)
    for index, packet in enumerate(packets):
        recoder.add((1 << 8 * index).to_bytes(size, "little") + field.from_air(packet))
    return [recoder.make([0], rng) for _ in packets]


def reference_field(field: Field, compiled: bool = False) -> Any:
    """Compiling takes seconds for each field, and pays only where galois is timed or given much to do."""
    import galois

    return galois.GF(field.order, compile="auto" if compiled else "python-calculate")


def as_matrix(reference: Any, field: Field, rows: list[bytes], size: int) -> Any:
    return reference(np.array([[*row[:size], *field.symbols(row[size:])] for row in rows]))


def as_symbols(reference: Any, field: Field, packets: list[bytes]) -> Any:
    return reference(np.array([field.split(packet) for packet in packets]))
