"""Rayleigh and Rician fading with Doppler, as a sum of sinusoids (Clarke's model)."""

import cmath
import math
from random import Random

import numpy as np
from numpy.typing import NDArray

_PATHS = 32


class Fading:
    """A power gain of mean 1. It is a function of time alone, so what the radios do cannot change it."""

    def __init__(self, doppler_hz: float, k_factor: float, rng: Random) -> None:
        """`k_factor` is the direct path's power over the scattered power; 0 is Rayleigh."""
        turn_per_us = 2 * math.pi * doppler_hz / 1e6
        scattered = math.sqrt(1 / (_PATHS * (1 + k_factor)))
        # One angle from each slice of a half circle gives Clarke's spectrum with no two paths alike.
        angles = [math.pi * (path + rng.random()) / _PATHS for path in range(_PATHS)]
        rays = [(scattered, angle) for angle in angles]
        rays.append((math.sqrt(k_factor / (1 + k_factor)), math.pi * rng.random()))
        self._rays = [
            (size, turn_per_us * math.cos(angle), 2 * math.pi * rng.random()) for size, angle in rays
        ]
        # The gain hardly moves in a twentieth of a Doppler period.
        self.steady_us = round(0.05e6 / doppler_hz) if doppler_hz else 1 << 62

    def field(self, t_us: float) -> complex:
        field = 0j
        for size, turn_per_us, phase in self._rays:
            field += cmath.rect(size, turn_per_us * t_us + phase)
        return field

    def gain(self, t_us: float) -> float:
        return abs(self.field(t_us)) ** 2

    def gains(self, t_us: NDArray[np.float64]) -> NDArray[np.float64]:
        field = sum(
            size * np.exp(1j * (turn_per_us * t_us + phase)) for size, turn_per_us, phase in self._rays
        )
        return np.asarray(np.abs(field) ** 2)
