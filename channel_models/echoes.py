"""A link's direct path and its echoes, each with its own fading, and what they make of every carrier."""

import cmath
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.waveform import DATA_CARRIERS, FFT_LENGTH
from radio_node.seeds import stream
from topologies.dynamics.fading import Fading
from topologies.dynamics.world import World
from topologies.model.scenario import Link

Fields = NDArray[np.complex128]

_NEVER_US = 1 << 62


class Echoes:
    """The mean powers of its paths add up to 1. Nothing is worked out early, as most links are never heard."""

    def __init__(self, world: World, link: Link, low: int, high: int, channel: int) -> None:
        self._world = world
        self._link = link
        self._ends = low, high
        self._channel = channel
        self.fades = link.fading != "none"
        self.delays_us = [0, *(echo.delay_us for echo in link.multipath)]

    @cached_property
    def amplitudes(self) -> Fields:
        rng = stream(self._world.seed or 0, "phases", *self._ends)
        powers = [1.0, *(10 ** (echo.gain_db / 10) for echo in self._link.multipath)]
        total = math.fsum(powers)
        return np.array([cmath.rect(math.sqrt(power / total), math.tau * rng.random()) for power in powers])

    @cached_property
    def _fadings(self) -> list[Fading]:
        link = self._link
        doppler = self._world.doppler(*self._ends, self._channel)
        direct = 10 ** (link.k_factor_db / 10) if link.fading == "rician" else 0.0
        return [
            Fading(
                doppler,
                0.0 if echo else direct,
                stream(self._world.seed or 0, "fading", *self._ends, self._channel, echo),
            )
            for echo in range(len(self.delays_us))
        ]

    @cached_property
    def steady_us(self) -> int:
        """The time in which no gain moves much."""
        return self._fadings[0].steady_us if self.fades else _NEVER_US

    @cached_property
    def delays(self) -> NDArray[np.float64]:
        """Each path's delay in samples."""
        samples_per_us: float = self._world.scenario.settings.get("radio.sample_rate_ksps", 1000) / 1000
        return np.array([delay_us * samples_per_us for delay_us in self.delays_us])

    @cached_property
    def turns(self) -> Fields:
        """By path: what its delay does to each carrier. With no echo, one carrier stands for all."""
        carriers = DATA_CARRIERS if len(self.delays_us) > 1 else (0,)
        return np.exp(-2j * np.pi * np.outer(self.delays, carriers) / FFT_LENGTH)

    def field(self, path: int, t_us: NDArray[Any]) -> Fields:
        """Give one path's complex gain at some times."""
        fading = self._fadings[path].fields(t_us)[0] if self.fades else np.ones(t_us.shape)
        return np.asarray(self.amplitudes[path] * fading)

    def fields(self, t_us: NDArray[Any]) -> tuple[Fields, Fields]:
        """Give each path's complex gain at some times, by path on the last axis, and its change in a microsecond."""
        if not self.fades:
            return np.broadcast_to(self.amplitudes, (*t_us.shape, len(self.amplitudes))), np.zeros(
                (*t_us.shape, 1), complex
            )
        fields, slopes = zip(*(fading.fields(t_us) for fading in self._fadings), strict=True)
        return np.stack(fields, -1) * self.amplitudes, np.stack(slopes, -1) * self.amplitudes

    def gain(self, t_us: float) -> float:
        """Give the power gain over the whole band."""
        if len(self.delays_us) == 1:
            return self._fadings[0].gain(t_us)
        return float(np.mean(np.abs(self.fields(np.array([t_us]))[0] @ self.turns) ** 2))
