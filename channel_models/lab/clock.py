"""A radio's own oscillator, and the time that it counts."""

import math

NOMINAL_HZ = 100e6


class Clock:
    """A radio's clock counts ticks from `started_s`, until the host sets it."""

    def __init__(self, offset_ppm: float, started_s: float) -> None:
        # The true frequency of anything that it drives, over the nominal one.
        self.pace = 1 + offset_ppm / 1e6
        self._zero_s = started_s
        self._next_zero: tuple[float, float] | None = None

    def ticks(self, at_s: float) -> int:
        if self._next_zero and at_s >= self._next_zero[0]:
            self._zero_s = self._next_zero[1]
            self._next_zero = None
        return math.floor((at_s - self._zero_s) * NOMINAL_HZ * self.pace)

    def time_s(self, ticks: int) -> float:
        return self._zero_s + self.length_s(ticks)

    def length_s(self, ticks: int) -> float:
        return ticks / (NOMINAL_HZ * self.pace)

    def set(self, ticks: int, at_s: float) -> None:
        """Have it read so many ticks at a time, which may be that of the next pulse."""
        self._next_zero = at_s, at_s - self.length_s(ticks)
