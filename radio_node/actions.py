"""What a node asks of its surroundings. Times are whole microseconds on the driver's clock."""

from collections.abc import Sequence
from typing import NamedTuple


class Tune(NamedTuple):
    """Move to a channel, given as an index into `radio.channels_ghz`."""

    channel: int


class Transmit(NamedTuple):
    """Put a frame on the air, one turnaround time from now. `scheme` is an index into `SCHEMES`."""

    frame: bytes
    power_dbm: float
    scheme: int


class Train(NamedTuple):
    """Put a window of DATA on the air, one frame after another. The timer that follows it ends with the last."""

    frames: Sequence[bytes]
    power_dbm: float
    scheme: int


class Hop(NamedTuple):
    """Step through the channels in order, from channel 0 at `origin_us`. A step comes after all else at its time."""

    origin_us: int
    dwell_us: int
    channels: int

    def dwell_at(self, t_us: int) -> tuple[int, int]:
        """Give the channel of the dwell that holds this time, and when that dwell ends."""
        dwells, into_us = divmod(t_us - self.origin_us, self.dwell_us)
        return dwells % self.channels, t_us - into_us + self.dwell_us


class SetTimer(NamedTuple):
    """Replace the node's one timer. With `sense`, its expiry also reports the power on the channel.

    With `hop`, the radio hops by itself until the timer expires or is replaced, which spares waking an idle node.
    """

    at_us: int
    sense: bool = False
    hop: Hop | None = None


class Deliver(NamedTuple):
    """Hand a checked payload to the application."""

    flow: int
    seq: int
    payload: bytes


Action = Tune | Transmit | Train | SetTimer | Deliver


class PowerOff(BaseException):
    """Thrown into whichever step is waiting. A plugin's `except Exception` does not catch it."""


class RadioMisuse(RuntimeError):
    """A MAC asked for something that its radio cannot do."""
