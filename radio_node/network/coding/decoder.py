"""Decoding one generation (section V-B)."""

from radio_node.network.coding import rank_deficient
from radio_node.network.coding.echelon import Echelon
from radio_node.network.coding.field import Field

DECODERS = ("full_rank", "earliest", "rank_deficient")


def matching_bits(guess: bytes, truth: bytes) -> int:
    return 8 * len(truth) - (int.from_bytes(guess, "big") ^ int.from_bytes(truth, "big")).bit_count()


class Decoder:
    def __init__(self, field: Field, size: int, kind: str) -> None:
        self._kind = kind
        self._rows = Echelon(field, size)
        self.size = size
        # Payloads that are certain, as bytes on the air, by position in the block.
        self.decoded: dict[int, bytes] = {}

    @property
    def rank(self) -> int:
        return self._rows.rank

    def add(self, row: bytes) -> list[bytes]:
        """Take a row in, and return the payloads that it lets this decoder deliver."""
        if not self._rows.add(row) or (self._kind == "full_rank" and self.rank < self.size):
            return []
        solved = self._rows.solved()
        to_air = self._rows.field.to_air
        new = {
            position: to_air(solved[position]) for position in sorted(solved) if position not in self.decoded
        }
        self.decoded.update(new)
        return list(new.values())

    def guesses(self) -> dict[int, bytes]:
        """Give the guessed packets, which are never among the `decoded`. Only the rank-deficient decoder has any."""
        return rank_deficient.guess(self._rows) if self._kind == "rank_deficient" and self.rank else {}
