"""One random stream per purpose, so that a change in one leaves the others as they were."""

from collections.abc import Iterable
from random import Random
from typing import TypeVar

T = TypeVar("T")


def stream(seed: int, *purpose: str | int) -> Random:
    # A text seed goes through SHA-512, so neither PYTHONHASHSEED nor the Python version changes the stream.
    return Random("/".join(map(str, (seed, *purpose))))


class Dice:
    """The random choices of a MAC, all from one stream."""

    def __init__(self, rng: Random) -> None:
        self.random = rng.random
        # It draws a whole number below its argument.
        self.pick = rng.randrange

    def up_to(self, span: int) -> int:
        return int(self.random() * span)

    def about(self, mean_us: int) -> int:
        """Draw a time between half and one and a half of the mean, so that nodes do not fall into step."""
        return mean_us // 2 + self.up_to(mean_us)

    def shuffled(self, items: Iterable[T]) -> list[T]:
        return sorted(items, key=lambda _: self.random())

    def some(self, items: list[T], most: int) -> list[T]:
        """Give all the items if they fit, and else as many as do, at random."""
        return items if len(items) <= most else self.shuffled(items)[:most]
