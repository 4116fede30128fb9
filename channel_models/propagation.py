"""From a scenario's links to the power gain between two radios, on a channel, at a time."""

import cmath
import math
from collections.abc import Iterator
from functools import cached_property

from channel_models.fading import Fading
from radio_node.seeds import stream
from topologies.scenario import Link, Scenario


class Path:
    """One link, the same in both directions. Each channel fades on its own."""

    def __init__(self, link: Link, loss_db: float, seed: int) -> None:
        self._link, self._seed = link, seed
        self._fading: dict[tuple[int, int], Fading] = {}
        self.mean_gain = 10 ** (-loss_db / 10)
        self.fades = link.fading != "none"

    @cached_property
    def echoes(self) -> list[tuple[int, complex]]:
        """For the mesh: delay and amplitude of the direct path and each echo, whose powers sum to the mean gain."""
        link, rng = self._link, stream(self._seed, "phases", *sorted(self._link.between))
        powers = [(0, 1.0), *((echo.delay_us, 10 ** (echo.gain_db / 10)) for echo in link.multipath)]
        scale = self.mean_gain / math.fsum(power for _, power in powers)
        return [
            (link.delay_us + us, cmath.rect(math.sqrt(scale * power), math.tau * rng.random()))
            for us, power in powers
        ]

    def offset_hz(self, sender: int) -> float:
        return self._link.offset_hz if sender == self._link.between[0] else -self._link.offset_hz

    def fading(self, channel: int, echo: int = 0) -> Fading:
        if (channel, echo) not in self._fading:
            link = self._link
            k_factor = 10 ** (link.k_factor_db / 10) if link.fading == "rician" and not echo else 0.0
            rng = stream(self._seed, "fading", *sorted(link.between), channel, echo)
            self._fading[channel, echo] = Fading(link.doppler_hz, k_factor, rng)
        return self._fading[channel, echo]

    def gain(self, channel: int, t_us: float) -> float:
        return self.mean_gain * self.fading(channel).gain(t_us) if self.fades else self.mean_gain


def paths(scenario: Scenario, seed: int) -> Iterator[tuple[int, int, Path]]:
    """The links that are up, in an order that the file's does not affect."""
    for link in sorted(scenario.links, key=lambda link: sorted(link.between)):
        loss_db = link.mean_loss_db(scenario.settings)
        if loss_db is not None:
            yield (*link.between, Path(link, loss_db, seed))
