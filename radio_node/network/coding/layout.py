"""A coded packet's bytes: generation number, block size, coding vector (equation 7) and payload."""

import struct
from typing import NamedTuple

from radio_node.network.coding.field import field
from radio_node.network.coding.padding import pad

GENERATIONS = 1 << 16
_HEADER = struct.Struct("!HB")


class Coded(NamedTuple):
    number: int
    size: int
    row: bytes


def nearest(number: int, reference: int) -> int:
    """The generation nearest to `reference` that has this number on the air, where numbers wrap."""
    return reference + (number - reference + GENERATIONS // 2) % GENERATIONS - GENERATIONS // 2


class Layout:
    def __init__(self, field_bits: int, packet_bytes: int) -> None:
        self.field = field(field_bits)
        self._packet_bytes = packet_bytes
        self.payload_bytes = self.field.whole_symbols(packet_bytes + 1)

    def _vector_bytes(self, size: int) -> int:
        return -(-size * self.field.bits // 8)

    def body_bytes(self, size: int) -> int:
        return _HEADER.size + self._vector_bytes(size) + self.payload_bytes

    def overhead_bytes(self, size: int) -> int:
        """Give what coding adds to a full packet."""
        return self.body_bytes(size) - self._packet_bytes

    def source_rows(self, packets: list[bytes]) -> list[bytes]:
        size = len(packets)
        return [
            (1 << 8 * index).to_bytes(size, "little") + self.field.from_air(pad(packet, self.payload_bytes))
            for index, packet in enumerate(packets)
        ]

    def encode(self, generation: int, size: int, row: bytes) -> bytes:
        vector = 0
        for coefficient in reversed(row[:size]):
            vector = vector << self.field.bits | coefficient
        head = _HEADER.pack(generation % GENERATIONS, size) + vector.to_bytes(self._vector_bytes(size), "big")
        return head + self.field.to_air(row[size:])

    def decode(self, body: bytes) -> Coded | None:
        """Decode a frame's body, or give None if it was not made with these settings."""
        if len(body) < _HEADER.size:
            return None
        number, size = _HEADER.unpack_from(body)
        if not size or len(body) != self.body_bytes(size):
            return None
        vector = int.from_bytes(body[_HEADER.size : -self.payload_bytes], "big")
        bits = self.field.bits
        mask = self.field.order - 1
        coefficients = bytes([vector >> bits * index & mask for index in range(size)])
        return Coded(number, size, coefficients + self.field.from_air(body[-self.payload_bytes :]))
