"""Gaussian elimination, one row at a time. A row is its coefficients, a byte each, and then its payload."""

from collections.abc import Iterable

from radio_node.network.coding.field import Field


def combine(field: Field, weights: Iterable[int], rows: Iterable[bytes], length: int) -> bytes:
    """Equation 6: the weighted sum of rows."""
    total = 0
    times = field.times
    for weight, row in zip(weights, rows, strict=True):
        if weight:
            total ^= int.from_bytes(row.translate(times[weight]), "little")
    return total.to_bytes(length, "little")


class Echelon:
    """Rows in reduced echelon form, by pivot column."""

    def __init__(self, field: Field, size: int) -> None:
        self.field = field
        self.size = size
        self.rows: dict[int, bytes] = {}

    @property
    def rank(self) -> int:
        return len(self.rows)

    def _residue(self, row: bytes) -> bytes:
        weights = [1, *(row[pivot] for pivot in self.rows)]
        return combine(self.field, weights, [row, *self.rows.values()], len(row))

    def spans(self, row: bytes) -> bool:
        return not any(self._residue(row)[: self.size])

    def add(self, row: bytes) -> bool:
        """Take a row in, and say whether it was innovative."""
        row = self._residue(row)
        pivot = self.size - len(row[: self.size].lstrip(b"\0"))
        if pivot == self.size:
            return False
        row = row.translate(self.field.times[self.field.inverse[row[pivot]]])
        for column, other in self.rows.items():
            if other[pivot]:
                self.rows[column] = combine(self.field, (1, other[pivot]), (other, row), len(row))
        self.rows[pivot] = row
        return True

    def solved(self) -> dict[int, bytes]:
        """The payloads that are certain, by position in the block."""
        size = self.size
        return {pivot: row[size:] for pivot, row in self.rows.items() if row.count(0, 0, size) == size - 1}
