"""GF(2^m) for m from 1 to 8, by table look-up on byte strings.

In memory, a symbol never straddles two bytes: for m = 1, 2, 4 and 8 a byte is packed as on the air, and for other
m it holds one symbol. Scaling a row is then one `bytes.translate`, and adding two is one XOR of integers.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

# The Conway polynomials. x is a generator under each.
_POLYNOMIALS = (0b11, 0b111, 0b1011, 0b10011, 0b100101, 0b1011011, 0b10000011, 0b100011101)


class Field:
    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.order = 1 << bits
        self._packed = 8 % bits == 0
        powers = [1]
        for _ in range(self.order - 2):
            doubled = powers[-1] << 1
            powers.append(doubled ^ _POLYNOMIALS[bits - 1] if doubled & self.order else doubled)
        exp = np.array(powers * 2)
        log = np.zeros(self.order, dtype=np.intp)
        log[powers] = range(len(powers))
        products = exp[log[:, None] + log]
        products[0, :] = products[:, 0] = 0
        self.inverse: list[int] = [0, *exp[len(powers) - log[1:]].tolist()]
        shifts = range(0, 8, bits) if self._packed else [0]
        tables = np.sum(
            [products[:, np.arange(256) >> shift & self.order - 1] << shift for shift in shifts], axis=0
        )
        # `row.translate(times[c])` is c × row.
        self.times = [table.astype(np.uint8).tobytes() for table in tables]

    def whole_symbols(self, length: int) -> int:
        """The least number of bytes, from `length` up, that is a whole number of symbols."""
        while 8 * length % self.bits:
            length += 1
        return length

    def from_air(self, raw: bytes) -> bytes:
        return raw if self._packed else self.split(raw).tobytes()

    def to_air(self, row: bytes) -> bytes:
        return row if self._packed else self.join(np.frombuffer(row, np.uint8))

    def symbols(self, row: bytes) -> NDArray[np.uint8]:
        """Give a row in memory as an array with one symbol to an element."""
        return self.split(row) if self._packed else np.frombuffer(row, np.uint8)

    def split(self, raw: bytes) -> NDArray[np.uint8]:
        bits = np.unpackbits(np.frombuffer(raw, np.uint8)).reshape(-1, self.bits)
        return np.asarray(bits @ (1 << np.arange(self.bits - 1, -1, -1)).astype(np.uint8))

    def join(self, symbols: NDArray[np.uint8]) -> bytes:
        return np.packbits(np.unpackbits(symbols[:, None], axis=1)[:, 8 - self.bits :]).tobytes()


@cache
def field(bits: int) -> Field:
    return Field(bits)
