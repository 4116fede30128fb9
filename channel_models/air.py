"""What the packet channel and the mesh share: half-duplex radios, and the signals that reach each."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from channel_models.propagation import Path
from radio_node.actions import Hop
from radio_node.mac.radio import RadioMisuse
from radio_node.settings import NodeSettings
from radio_node.transport.source import NEVER
from topologies.dynamics import occupancy
from topologies.dynamics.world import World

# A receiver's list of signals is tidied when it grows past this.
_TIDY_AT = 8
# Longer than sensing looks back, and than any echo rings.
_REMEMBERED_US = 4000


class Transmission(NamedTuple):
    """`content` is a frame on the packet channel, and samples on the mesh. So is a reception's."""

    sender: int
    channel: int
    start_us: int
    end_us: int
    power_mw: float
    content: bytes
    reached: Sequence[tuple["Antenna", Path]]


class Reception(NamedTuple):
    receiver: int
    content: bytes
    power_dbm: float = 0.0  # not given with samples, where the node measures it


class Interferer(NamedTuple):
    """A primary user or jammer, as one radio receives it: noise that starts and stops at these times in turn."""

    edges_us: list[int]
    power_mw: float


class Antenna:
    def __init__(self, node: int, channels: int) -> None:
        self.node = node
        self.channel = -1
        # The end of its last retune or transmission. It hears only frames that start after that.
        self.deaf_until_us, self.sent_until_us = 0, -1
        # While it hops by itself: how, and its next step.
        self.hop: Hop | None = None
        self.hop_us = NEVER
        # By channel.
        self.signals: list[list[tuple[Transmission, Path]]] = [[] for _ in range(channels)]
        self.interferers: list[list[Interferer]] = [[] for _ in range(channels)]

    def interference(self, from_us: int, to_us: int) -> Iterator[tuple[int, int, float]]:
        """The start, end and power of each burst on its channel, cut to this stretch."""
        for edges_us, power_mw in self.interferers[self.channel]:
            for at in range(bisect_right(edges_us, from_us) // 2 * 2, bisect_left(edges_us, to_us), 2):
                yield max(from_us, edges_us[at]), min(to_us, edges_us[at + 1]), power_mw


class Air(ABC):
    def __init__(self, world: World, settings: NodeSettings) -> None:
        self._world, self._seed = world, world.seed or 0
        self._noise_mw = 10 ** (settings.radio_noise_dbm / 10)
        self._retune_us, self._turnaround_us = settings.retune_us, settings.turnaround_us
        self._frame_gap_us = settings.frame_gap_us
        self._antennas = {node: Antenna(node, len(world.channels_ghz)) for node in world.nodes}
        self._reach: dict[tuple[int, int], tuple[list[tuple[Antenna, Path]], bool]] = {}
        schedules = occupancy.edges_us(world.scenario, self._seed, world.duration_us)
        for occupant, edges_us in zip(world.scenario.occupants, schedules, strict=True):
            interferer = Interferer(edges_us, 10 ** (occupant.received_dbm / 10))
            for node in set(occupant.near or world.nodes):
                self._antennas[node].interferers[world.channels_ghz.index(occupant.channel_ghz)].append(
                    interferer
                )

    def _reached(self, node: int, channel: int, t_us: int) -> list[tuple[Antenna, Path]]:
        if (node, channel) not in self._reach:
            world = self._world
            paths = [
                (self._antennas[other], Path(world, node, other, channel)) for other in world.neighbours[node]
            ]
            paths = [(antenna, path) for antenna, path in paths if path.changes or path.mean_gain]
            self._reach[node, channel] = paths, any(path.changes for _, path in paths)
        paths, changes = self._reach[node, channel]
        if changes:
            found = ((antenna, path.at(t_us) if path.changes else path) for antenna, path in paths)
            return [(antenna, path) for antenna, path in found if path.mean_gain]
        return paths

    def _idle_antenna(self, now_us: int, node: int) -> Antenna:
        antenna = self._antennas[node]
        if now_us < antenna.deaf_until_us:
            raise RadioMisuse(f"node {node} used its radio at {now_us} µs, while it was sending or retuning")
        return antenna

    def tune(self, now_us: int, node: int, channel: int) -> None:
        antenna = self._idle_antenna(now_us, node)
        antenna.channel, antenna.deaf_until_us = channel, now_us + self._retune_us

    def hop(self, now_us: int, node: int, hop: Hop | None) -> None:
        """From now on; with None it stays where it is."""
        antenna = self._antennas[node]
        self._catch_up(antenna, now_us)
        antenna.hop, antenna.hop_us = hop, hop.dwell_at(now_us)[1] if hop else NEVER

    def _catch_up(self, antenna: Antenna, now_us: int) -> None:
        if antenna.hop and antenna.hop_us < now_us:
            antenna.channel, antenna.hop_us = antenna.hop.dwell_at(now_us - 1)
            antenna.deaf_until_us = antenna.hop_us - antenna.hop.dwell_us + self._retune_us

    def transmit(self, now_us: int, node: int, content: bytes, power_dbm: float) -> Transmission:
        """Start a frame. Call `finish` with the result at its `end_us`."""
        antenna = self._idle_antenna(now_us, node)
        start_us = now_us + (self._frame_gap_us if now_us == antenna.sent_until_us else self._turnaround_us)
        antenna.deaf_until_us = antenna.sent_until_us = end_us = start_us + self._length_us(content)
        reached = self._reached(node, antenna.channel, start_us)
        sent = Transmission(node, antenna.channel, start_us, end_us, 10 ** (power_dbm / 10), content, reached)
        for other, path in reached:
            signals = other.signals[sent.channel]
            if len(signals) >= _TIDY_AT:
                # What ended before every frame that is still on the air began can disturb nothing more.
                on_air_us = min([s.start_us for s, _ in signals if s.end_us >= now_us], default=now_us)
                needed_us = min(on_air_us, now_us) - _REMEMBERED_US
                signals[:] = [signal for signal in signals if signal[0].end_us > needed_us]
            signals.append((sent, path))
        return sent

    def _listeners(self, sent: Transmission, now_us: int) -> list[tuple[Antenna, Path]]:
        """Those that have been on its channel, and neither sending nor retuning, since it began."""
        found = []
        for reached in sent.reached:
            antenna = reached[0]
            if antenna.hop_us < now_us:
                self._catch_up(antenna, now_us)
            if antenna.channel == sent.channel and antenna.deaf_until_us <= sent.start_us:
                found.append(reached)
        return found

    def preview(self, now_us: int, sent: Transmission) -> list[Reception]:
        """What the listeners will get if nothing else happens, where that is worth working on early.

        Where it holds, `finish` then gives a reception with no content.
        """
        return []

    @abstractmethod
    def _length_us(self, content: bytes) -> int: ...

    @abstractmethod
    def sense(self, now_us: int, node: int) -> float | bytes:
        """The sensing time that ends now, as its mean power in dBm or as samples."""

    @abstractmethod
    def finish(self, sent: Transmission) -> list[Reception]: ...
