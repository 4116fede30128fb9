"""What a host is told about its radio."""

from typing import NamedTuple

# The types of radio on USB. Each is loaded with an image by its host, and UHD does not find one whose image is missing.
FIRMWARE = {"b200": "usrp_b200_fw.hex", "b100": "usrp_b100_fw.ihx", "usrp1": "usrp1_fw.ihx"}


class Setup(NamedTuple):
    """`name` is its address or serial number, and `args` are UHD's device arguments."""

    name: str
    args: str
    rx_antenna: str
    tx_antenna: str
    subdev: str | None
    clock: str
