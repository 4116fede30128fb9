"""From a scenario to the power gain between two radios, on a channel, at a time."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from radio_node.seeds import stream
from topologies.dynamics.fading import Fading
from topologies.dynamics.world import World
from topologies.model.scenario import Link

_PLAIN = Link(between=(1, 2))


class Path:
    """The way from one radio to another on one channel. Its fading and echoes are those of the way back too."""

    def __init__(self, world: World, sender: int, receiver: int, channel: int) -> None:
        self._link = link = world.details(sender, receiver) or _PLAIN
        self._ends = min(sender, receiver), max(sender, receiver)
        self._seed = world.seed or 0
        self._channel = channel
        self._loss = world.loss(sender, receiver, channel)
        self._fading: dict[int, Fading] = {}
        self.mean_gain: float = 10 ** (-self._loss.at(0) / 10)
        self.changes = self._loss.changes
        self.fades = link.fading != "none"
        self.offset_hz = link.offset_hz if sender == link.between[0] else -link.offset_hz

    def at(self, t_us: int) -> "Path":
        """Give the path as a frame that starts at this time finds it, for all its length."""
        found = object.__new__(Path)  # several times quicker than `copy`
        found.__dict__.update(self.__dict__)
        found.mean_gain = 10 ** (-self._loss.at(t_us) / 10)
        return found

    @cached_property
    def echoes(self) -> list[tuple[int, complex]]:
        """List the delay and amplitude of the direct path and each echo, whose powers sum to the mean gain."""
        link = self._link
        rng = stream(self._seed, "phases", *self._ends)
        powers = [(0, 1.0), *((echo.delay_us, 10 ** (echo.gain_db / 10)) for echo in link.multipath)]
        scale = self.mean_gain / math.fsum(power for _, power in powers)
        return [
            (link.delay_us + us, cmath.rect(math.sqrt(scale * power), math.tau * rng.random()))
            for us, power in powers
        ]

    def fading(self, echo: int = 0) -> Fading:
        if echo not in self._fading:
            link = self._link
            k_factor = 10 ** (link.k_factor_db / 10) if link.fading == "rician" and not echo else 0.0
            rng = stream(self._seed, "fading", *self._ends, self._channel, echo)
            self._fading[echo] = Fading(link.doppler_hz, k_factor, rng)
        return self._fading[echo]

    def gain(self, t_us: float) -> float:
        return self.mean_gain * self.fading().gain(t_us) if self.fades else self.mean_gain


class _Moment(dict[int, Path | None]):
    """Paths that change, as one frame finds them. Few of them are ever looked at."""

    def __init__(self, paths: dict[int, Path], t_us: int) -> None:
        self._paths = paths
        self._t_us = t_us

    def __missing__(self, receiver: int) -> Path | None:
        path = self._paths.get(receiver)
        found = path.at(self._t_us) if path and path.changes else path
        self[receiver] = found = found if found and found.mean_gain else None
        return found


class Reach:
    """All that one sender can reach or disturb on one channel."""

    def __init__(self, world: World, sender: int, channel: int, neighbours: list[int]) -> None:
        paths = ((node, Path(world, sender, node, channel)) for node in neighbours)
        self.paths = {node: path for node, path in paths if path.changes or path.mean_gain}
        self._changes = any(path.changes for path in self.paths.values())

    def at(self, t_us: int) -> Callable[[int], Path | None]:
        """Give the path to a receiver, for a frame that starts then."""
        return _Moment(self.paths, t_us).__getitem__ if self._changes else self.paths.get


@dataclass(slots=True, eq=False)
class Transmission:
    """`content` is a frame on the packet channel, and samples on the mesh. So is a reception's."""

    sender: int
    channel: int
    start_us: int
    end_us: int
    power_mw: float
    content: bytes
    scheme: int
    path_to: Callable[[int], Path | None]
    # Whether all that was sent on its channel before it ends before it starts.
    is_first: bool
