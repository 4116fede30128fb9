"""What the packet channel and the mesh share: half-duplex radios, and the signals on each channel."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from channel_models.jamming import Jamming
from channel_models.propagation import Path, Reach, Transmission
from radio_node.actions import Hop, RadioMisuse
from radio_node.extensions.loading import Plugins
from radio_node.seeds import stream
from radio_node.settings import NodeSettings
from radio_node.transport.source import NEVER
from topologies.dynamics import occupancy
from topologies.dynamics.occupancy import Edges
from topologies.dynamics.playback import Playback
from topologies.dynamics.sites import Emitter, emitters_of
from topologies.dynamics.world import World
from topologies.model.scenario import TIMETABLED

# Longer than any echo rings.
_REMEMBERED_US = 4000
# A channel's list of transmissions is tidied once it has grown by a quarter, and so many more.
_TIDY_AFTER = 6
# Uncertain noise keeps each level for so long, which no look outlasts.
_NOISE_HOLDS_US = 1_000_000


class Reception(NamedTuple):
    receiver: int
    content: bytes
    # These are not given with samples, from which the node finds them.
    power_dbm: float = 0.0
    scheme: int = 0


class Interferer(NamedTuple):
    """A primary user or jammer on one channel: noise or a recording, which starts and stops at these times in turn."""

    edges_us: list[int]
    emitter: Emitter


# What was on a channel during a look, if not one primary user alone and throughout, whose number then stands for it.
NOTHING = 0
OTHER = -1


class Antenna:
    def __init__(self, node: int, channels: int) -> None:
        self.node = node
        self.channel = -1
        # The end of its last retune or transmission. It hears only frames that start after that.
        self.deaf_until_us = 0
        self.sent_until_us = -1
        # While it hops by itself: how, and its next step.
        self.hop: Hop | None = None
        self.hop_us = NEVER
        # By channel: what it reaches, once it has sent there, and what disturbs it.
        self.reach: dict[int, tuple[Reach, list[Antenna]]] = {}
        self.interferers: list[list[Interferer]] = [[] for _ in range(channels)]

    def interference(self, from_us: int, to_us: int) -> Iterator[tuple[int, int, float, Playback | None]]:
        """Give the start, end, power and any recording of each burst on its channel, cut to this stretch."""
        for edges_us, emitter in self.interferers[self.channel]:
            for at in range(bisect_right(edges_us, from_us) // 2 * 2, bisect_left(edges_us, to_us), 2):
                first_us = max(from_us, edges_us[at])
                last_us = min(to_us, edges_us[at + 1])
                yield (
                    first_us,
                    last_us,
                    emitter.received_mw(self.node, self.channel, (first_us + last_us) / 2),
                    emitter.playback,
                )

    def occupant(self, from_us: int, to_us: int) -> int:
        """Give the strongest primary user that was on for all of this stretch, or else NOTHING or OTHER."""
        found = []
        for edges_us, emitter in self.interferers[self.channel]:
            first = bisect_right(edges_us, from_us)
            if first != bisect_left(edges_us, to_us) or (first % 2 and not emitter.is_primary):
                return OTHER
            if first % 2:
                found.append((emitter.received_mw(self.node, self.channel, from_us), emitter.number))
        return max(found)[1] if found else NOTHING


class Air(ABC):
    # Whether `preview` can give anything.
    has_previews: ClassVar[bool] = False

    def __init__(
        self,
        world: World,
        settings: NodeSettings,
        neighbours: dict[int, list[int]],
        plugins: Plugins,
    ) -> None:
        """The plugins may define jammers."""
        self.world = world
        self._seed = world.seed or 0
        self._noise_mw = 10 ** (settings.radio_noise_dbm / 10)
        self._retune_us = settings.retune_us
        self._turnaround_us = settings.turnaround_us
        self._frame_gap_us = settings.frame_gap_us
        self._antennas = {node: Antenna(node, len(world.channels_ghz)) for node in world.nodes}
        self._neighbours = neighbours
        # By channel: the recent transmissions, the latest of their ends, and the length at which they are next tidied.
        self._on_air: list[list[Transmission]] = [[] for _ in world.channels_ghz]
        self._busy_until_us = [0] * len(world.channels_ghz)
        self._tidy_at = [0] * len(world.channels_ghz)
        self._sensing_us = settings.sensing_us
        self._busy_dbm = settings.busy_dbm
        self._uncertainty_db = settings.radio_noise_uncertainty_db
        # The looks so far: by node, channel, what was on it, and whether it was found busy.
        self.looks: Counter[tuple[int, int, int, bool]] = Counter()
        self._occupancy = occupancy.timetables(world.scenario, self._seed, world.duration_us)
        self.jamming: Jamming | None = None
        for emitter, edges in zip(emitters_of(world), self._occupancy, strict=True):
            if emitter.occupant.strategy not in TIMETABLED:
                self.jamming = self.jamming or Jamming(world, plugins)
                self.jamming.add(emitter, edges)
            for channel in sorted(set(emitter.channels)):
                for node in emitter.reached:
                    self._antennas[node].interferers[channel].append(Interferer(edges[channel], emitter))

    def occupancy(self) -> list[Edges]:
        """Give what each primary user and jammer did, once the run is over."""
        if self.jamming:
            self.jamming.run_until(self.world.duration_us)
        return self._occupancy

    def sense(self, now_us: int, node: int) -> float | bytes:
        """Give the look that ends now, as the detector's reading in dBm or as samples."""
        if self.jamming:
            self.jamming.run_until(now_us)
        antenna = self._antennas[node]
        noise_mw = self._noise_mw
        if self._uncertainty_db:
            rng = stream(self._seed, "noise level", node, antenna.channel, now_us // _NOISE_HOLDS_US)
            noise_mw *= 10 ** (rng.uniform(-1, 1) * self._uncertainty_db / 10)
        sensed, reading_dbm, has_frames = self._look(antenna, now_us - self._sensing_us, now_us, noise_mw)
        on_it = OTHER if has_frames else NOTHING
        if antenna.interferers[antenna.channel] and not has_frames:
            on_it = antenna.occupant(now_us - self._sensing_us, now_us)
        self.looks[node, antenna.channel, on_it, reading_dbm > self._busy_dbm] += 1
        return sensed

    def _reach_of(self, node: int, channel: int) -> tuple[Reach, list[Antenna]]:
        reach = Reach(self.world, node, channel, self._neighbours[node])
        found = reach, [self._antennas[other] for other in reach.paths]
        self._antennas[node].reach[channel] = found
        return found

    def _idle_antenna(self, now_us: int, node: int) -> Antenna:
        antenna = self._antennas[node]
        if now_us < antenna.deaf_until_us:
            raise RadioMisuse(f"node {node} used its radio at {now_us} µs, while it was sending or retuning")
        return antenna

    def tune(self, now_us: int, node: int, channel: int) -> None:
        antenna = self._idle_antenna(now_us, node)
        antenna.channel = channel
        antenna.deaf_until_us = now_us + self._retune_us

    def hop(self, now_us: int, node: int, hop: Hop | None) -> None:
        """Make a node's radio hop from now on or, with None, stay where it is."""
        antenna = self._antennas[node]
        self._catch_up(antenna, now_us)
        antenna.hop = hop
        antenna.hop_us = hop.dwell_at(now_us)[1] if hop else NEVER

    def _catch_up(self, antenna: Antenna, now_us: int) -> None:
        if antenna.hop and antenna.hop_us < now_us:
            antenna.channel, antenna.hop_us = antenna.hop.dwell_at(now_us - 1)
            antenna.deaf_until_us = antenna.hop_us - antenna.hop.dwell_us + self._retune_us

    def transmit(self, now_us: int, node: int, content: bytes, power_dbm: float, scheme: int) -> Transmission:
        """Start a frame. Call `finish` with the result at its `end_us`."""
        antenna = self._idle_antenna(now_us, node)
        start_us = now_us + (self._frame_gap_us if now_us == antenna.sent_until_us else self._turnaround_us)
        antenna.deaf_until_us = antenna.sent_until_us = end_us = start_us + self._length_us(content, scheme)
        channel = antenna.channel
        reach, _ = antenna.reach.get(channel) or self._reach_of(node, channel)
        on_air = self._on_air[channel]
        busy_until_us = self._busy_until_us[channel]
        is_first = busy_until_us <= start_us
        if end_us > busy_until_us:
            self._busy_until_us[channel] = end_us
        if len(on_air) >= self._tidy_at[channel]:
            self._tidy(now_us, channel)
        power_mw = 10 ** (power_dbm / 10)
        sent = Transmission(
            node, channel, start_us, end_us, power_mw, content, scheme, reach.at(start_us), is_first
        )
        on_air.append(sent)
        if self.jamming:
            self.jamming.hear(sent)
        return sent

    def _tidy(self, now_us: int, channel: int) -> None:
        """Forget what ended before every frame that is still on the air began, as it can disturb nothing more."""
        on_air = self._on_air[channel]
        first_us = min([other.start_us for other in on_air if other.end_us >= now_us], default=now_us)
        needed_us = min(first_us, now_us - self._sensing_us) - _REMEMBERED_US
        on_air[:] = [other for other in on_air if other.end_us > needed_us]
        self._tidy_at[channel] = len(on_air) * 5 // 4 + _TIDY_AFTER

    def _signals(self, antenna: Antenna, since_us: int) -> list[tuple[Transmission, Path]]:
        """List the signals on an antenna's channel that end after a time, in the order that they were sent."""
        node = antenna.node
        return [
            (sent, path)
            for sent in self._on_air[antenna.channel]
            if sent.end_us > since_us and (path := sent.path_to(node))
        ]

    def _listeners(self, sent: Transmission, now_us: int) -> list[tuple[Antenna, Path]]:
        """List the antennas that have been on a frame's channel, neither sending nor retuning, since it began."""
        if self.jamming:
            self.jamming.run_until(now_us)
        found = []
        channel = sent.channel
        for antenna in self._antennas[sent.sender].reach[channel][1]:
            if antenna.hop_us < now_us:
                self._catch_up(antenna, now_us)
            if (
                antenna.channel == channel
                and antenna.deaf_until_us <= sent.start_us
                and (path := sent.path_to(antenna.node))
            ):
                found.append((antenna, path))
        return found

    def preview(self, now_us: int, sent: Transmission) -> list[Reception]:
        """What the listeners will get if nothing else happens, where that is worth working on early.

        Where it holds, `finish` then gives a reception with no content.
        """
        return []

    @abstractmethod
    def _length_us(self, content: bytes, scheme: int) -> int: ...

    @abstractmethod
    def _look(
        self, antenna: Antenna, from_us: int, to_us: int, noise_mw: float
    ) -> tuple[float | bytes, float, bool]:
        """Give what the node gets of a look, the reading that it makes of that, and whether any frame was in it."""

    @abstractmethod
    def finish(self, sent: Transmission) -> list[Reception]: ...
