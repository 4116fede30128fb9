"""A jammer that acts on what it hears. It is no node: the channel runs it, on the controller."""

from typing import NamedTuple

from radio_node.extensions.base import Extension


class Signal(NamedTuple):
    """The start of a frame, as a jammer hears it."""

    now_us: int
    channel: int
    power_dbm: float


class Jam(NamedTuple):
    """Send noise on a channel for a time, after a wait. With no channel, only wait."""

    channel: int | None
    for_us: int
    after_us: int = 0


class Jammer(Extension):
    """A jammer has one radio, so a new `Jam` replaces the one under way. None leaves things as they are."""

    # The numbers of the channels that it may use.
    channels: list[int]

    def on_idle(self, now_us: int) -> Jam | None:
        """Decide when it comes, and again whenever a `Jam` has run its time."""
        return None

    def on_signal(self, signal: Signal) -> Jam | None:
        """Decide when a frame starts on one of its channels. It hears none while it sends."""
        return None
