"""From a scenario to the power gain between two radios, on a channel, at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from channel_models.echoes import Echoes
from topologies.dynamics.world import World
from topologies.model.scenario import Link

_PLAIN = Link(between=(1, 2))


class Path:
    """The way from one radio to another on one channel. Its fading and echoes are those of the way back too."""

    def __init__(self, world: World, sender: int, receiver: int, channel: int) -> None:
        link = world.details(sender, receiver) or _PLAIN
        self._loss = world.loss(sender, receiver, channel)
        self.mean_gain: float = 10 ** (-self._loss.at(0) / 10)
        self.changes = self._loss.changes
        self.delay_us = link.delay_us
        self.offset_hz = link.offset_hz if sender == link.between[0] else -link.offset_hz
        # It is None where the path has the same gain on every carrier, all the time.
        self.echoes = None
        if link.fading != "none" or link.multipath:
            self.echoes = Echoes(world, link, min(sender, receiver), max(sender, receiver), channel)

    def at(self, t_us: int) -> "Path":
        """Give the path as a frame that starts at this time finds it, for all its length."""
        found = object.__new__(Path)  # several times quicker than `copy`
        found.__dict__.update(self.__dict__)
        found.mean_gain = 10 ** (-self._loss.at(t_us) / 10)
        return found

    def gain(self, t_us: float) -> float:
        """Give the power gain over the whole band."""
        return self.mean_gain * self.echoes.gain(t_us) if self.echoes else self.mean_gain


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
