"""What an emulator's driver is given, and what it does. It is public, for drivers of other packages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

# By sending and receiving host, in dB. A pair that is not listed is cut.
Losses = Mapping[tuple[int, int], float]


class EmulatorError(Exception):
    """A fault of the emulator, whose text names the cause and the cure."""


@dataclass(frozen=True)
class RadioLink:
    """The path from one host's antenna port to another's. `loss_db` has an entry per channel, None where it is cut.

    `effects` are the scenario's other keys for the pair, such as its fading.
    """

    sender: int
    receiver: int
    loss_db: tuple[float | None, ...]
    effects: Mapping[str, Any]


@dataclass(frozen=True)
class Noise:
    """A primary user or jammer that is on."""

    channel_ghz: float
    hosts: tuple[int, ...]
    received_dbm: float


@dataclass(frozen=True)
class State:
    """The whole air from `at_s` on. Any loss above `unheard_db` leaves a signal under the noise."""

    at_s: float
    hosts: tuple[int, ...]
    channels_ghz: tuple[float, ...]
    links: tuple[RadioLink, ...]
    noise: tuple[Noise, ...]
    unheard_db: float

    def needs(self) -> set[str]:
        """Give what it asks of an emulator beyond one flat loss for each pair."""
        losses = {(link.sender, link.receiver): link.loss_db for link in self.links}
        effects = {key for link in self.links for key in link.effects}
        found = {
            "fading": "fading" in effects,
            "multipath": bool(effects & {"multipath", "delay_us", "offset_hz"}),
            "one_way": any(losses.get((b, a)) != loss_db for (a, b), loss_db in losses.items()),
            "per_channel": any(len(set(loss_db)) > 1 for loss_db in losses.values()),
            "noise": bool(self.noise),
            "events": self.at_s > 0,
        }
        return {name for name, holds in found.items() if holds}


class Emulator(Protocol):
    """A driver is made from the testbed file's `emulator` keys and its folder. Any method may raise EmulatorError."""

    # Those of `State.needs` that it can do.
    can: frozenset[str]

    def check(self, state: State) -> None:
        """Refuse what it cannot do, without touching the emulator."""

    def program(self, state: State) -> None: ...

    def read_back(self) -> Losses | None:
        """The losses on the first channel as the emulator has them, or None if it cannot say."""

    def make_safe(self) -> None:
        """Cut every link."""


@runtime_checkable
class Inspectable(Protocol):
    """What a driver may add, for `tne testbed check`."""

    def inspect(self) -> str:
        """Say in a sentence how the emulator is, or raise EmulatorError. It changes no link."""
