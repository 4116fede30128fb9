"""What a node asks of its surroundings. Times are whole microseconds on the driver's clock."""

from typing import NamedTuple


class Tune(NamedTuple):
    """Move to a channel, given as an index into `radio.channels_ghz`."""

    channel: int


class Transmit(NamedTuple):
    """Put a frame on the air, one turnaround time from now."""

    frame: bytes
    power_dbm: float


class SetTimer(NamedTuple):
    """Replace the node's one timer. With `sense`, its expiry also reports the power on the channel."""

    at_us: int
    sense: bool = False


class Deliver(NamedTuple):
    """Hand a checked payload to the application."""

    flow: int
    seq: int
    payload: bytes


Action = Tune | Transmit | SetTimer | Deliver
