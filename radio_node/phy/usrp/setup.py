"""What a host is told about its radio."""

from typing import NamedTuple


class Setup(NamedTuple):
    """`name` is its address or serial number, and `args` are UHD's device arguments."""

    name: str
    args: str
    rx_antenna: str
    tx_antenna: str
    subdev: str | None
    clock: str
