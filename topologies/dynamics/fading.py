"""Rayleigh and Rician fading with Doppler, as a sum of sinusoids (Clarke's model)."""

import cmath
import math
from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PATHS = 32
_NEVER_US = 1 << 62


class Doppler:
    """The greatest Doppler shift of a link. Each shift holds from its time until the next."""

    def __init__(self, shifts_hz: Sequence[float], times_us: Sequence[float] = (0,)) -> None:
        self.most_hz = max(shifts_hz)
        self._varies = min(shifts_hz) < self.most_hz
        self._times_us = np.array([*times_us, _NEVER_US], float)
        self._paces = np.array(shifts_hz) / (self.most_hz or 1)
        self._clock_us = np.concatenate([[0], np.cumsum(self._paces * np.diff(self._times_us))])

    def clock_us(self, t_us: Any) -> Any:
        """Give the time in which the greatest shift would fade the link as far as it has faded by then."""
        if not self._varies:
            return t_us
        step = self._step(t_us)
        return self._clock_us[step] + self._paces[step] * (t_us - self._times_us[step])

    def pace(self, t_us: Any) -> Any:
        """Give the shift at a time, as a share of the greatest."""
        return self._paces[self._step(t_us)] if self._varies else 1.0

    def _step(self, t_us: Any) -> Any:
        return self._times_us[1:].searchsorted(t_us, side="right")


class Fading:
    """A power gain of mean 1. It is a function of time alone, so what the radios do cannot change it."""

    def __init__(self, doppler: Doppler, k_factor: float, rng: Random) -> None:
        """`k_factor` is the direct path's power over the scattered power; 0 is Rayleigh."""
        self._doppler = doppler
        turn_per_us = 2 * math.pi * doppler.most_hz / 1e6
        scattered = math.sqrt(1 / (_PATHS * (1 + k_factor)))
        # One angle from each slice of a half circle gives Clarke's spectrum with no two paths alike.
        angles = [math.pi * (path + rng.random()) / _PATHS for path in range(_PATHS)]
        rays = [(scattered, angle) for angle in angles]
        rays.append((math.sqrt(k_factor / (1 + k_factor)), math.pi * rng.random()))
        self._rays = [
            (size, turn_per_us * math.cos(angle), 2 * math.pi * rng.random()) for size, angle in rays
        ]
        self._sizes, self._turns_per_us, self._phases = np.array(self._rays).T
        # The gain hardly moves in a twentieth of a Doppler period.
        self.steady_us = round(0.05e6 / doppler.most_hz) if doppler.most_hz else _NEVER_US

    def gain(self, t_us: float) -> float:
        clock_us = float(self._doppler.clock_us(t_us))
        field = 0j
        for size, turn_per_us, phase in self._rays:
            field += cmath.rect(size, turn_per_us * clock_us + phase)
        return abs(field) ** 2

    def fields(self, t_us: NDArray[Any]) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Give the complex gain at some times, and its change in a microsecond."""
        turns = self._doppler.clock_us(t_us)[..., None] * self._turns_per_us + self._phases
        rays = self._sizes * np.exp(1j * turns)
        return rays.sum(axis=-1), 1j * (rays * self._turns_per_us).sum(axis=-1) * self._doppler.pace(t_us)

    def gains(self, t_us: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.abs(self.fields(t_us)[0]) ** 2)
