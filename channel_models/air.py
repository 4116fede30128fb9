"""What the packet channel and the mesh share: half-duplex radios, and the signals that reach each."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from channel_models.propagation import Path
from radio_node.settings import NodeSettings, microseconds

# A receiver's list of signals is tidied when it grows past this.
_TIDY_AT = 8
# Longer than sensing looks back, and than any echo rings.
_REMEMBERED_US = 2000


class RadioMisuse(RuntimeError):
    """A node asked for something that a half-duplex radio cannot do."""


class Transmission(NamedTuple):
    """`content` is a frame on the packet channel, and samples on the mesh. So is a reception's."""

    sender: int
    channel: int
    start_us: int
    end_us: int
    power_mw: float
    content: bytes


class Reception(NamedTuple):
    receiver: int
    content: bytes
    power_dbm: float = 0.0  # not given with samples, where the node measures it


class Antenna:
    def __init__(self, node: int, channels: int) -> None:
        self.node = node
        self.channel = -1
        # The end of its last retune or transmission. It hears only frames that start after that.
        self.deaf_until_us = 0
        self.reach: list[tuple[Antenna, Path]] = []
        self.signals: list[list[tuple[Transmission, Path]]] = [[] for _ in range(channels)]


class Air(ABC):
    def __init__(
        self, nodes: Iterable[int], paths: Iterable[tuple[int, int, Path]], settings: NodeSettings
    ) -> None:
        self._noise_mw = 10 ** (settings.radio_noise_dbm / 10)
        self._retune_us = microseconds(settings.radio_retune_ms / 1000)
        self._turnaround_us = microseconds(settings.radio_turnaround_ms / 1000)
        self._antennas = {node: Antenna(node, len(settings.radio_channels_ghz)) for node in nodes}
        for a, b, path in paths:
            self._antennas[a].reach.append((self._antennas[b], path))
            self._antennas[b].reach.append((self._antennas[a], path))

    def _idle_antenna(self, now_us: int, node: int) -> Antenna:
        antenna = self._antennas[node]
        if now_us < antenna.deaf_until_us:
            raise RadioMisuse(f"node {node} used its radio at {now_us} µs, while it was sending or retuning")
        return antenna

    def tune(self, now_us: int, node: int, channel: int) -> None:
        antenna = self._idle_antenna(now_us, node)
        antenna.channel, antenna.deaf_until_us = channel, now_us + self._retune_us

    def transmit(self, now_us: int, node: int, content: bytes, power_dbm: float) -> Transmission:
        """Start a frame. Call `finish` with the result at its `end_us`."""
        antenna = self._idle_antenna(now_us, node)
        start_us = now_us + self._turnaround_us
        antenna.deaf_until_us = end_us = start_us + self._length_us(content)
        sent = Transmission(node, antenna.channel, start_us, end_us, 10 ** (power_dbm / 10), content)
        for other, path in antenna.reach:
            signals = other.signals[sent.channel]
            if len(signals) >= _TIDY_AT:
                # What ended before every frame that is still on the air began can disturb nothing more.
                on_air_us = min([s.start_us for s, _ in signals if s.end_us >= now_us], default=now_us)
                needed_us = min(on_air_us, now_us) - _REMEMBERED_US
                signals[:] = [signal for signal in signals if signal[0].end_us > needed_us]
            signals.append((sent, path))
        return sent

    def _listeners(self, sent: Transmission) -> Iterator[tuple[Antenna, Path]]:
        """Those that were on its channel, and neither sending nor retuning, throughout."""
        for antenna, path in self._antennas[sent.sender].reach:
            if antenna.channel == sent.channel and antenna.deaf_until_us <= sent.start_us:
                yield antenna, path

    def preview(self, sent: Transmission) -> list[Reception]:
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
