"""What a host is told about its radio."""

from typing import NamedTuple

# The types of radio on USB. Each is loaded with an image by its host, and UHD does not find one whose image is missing.
FIRMWARE = {"b200": "usrp_b200_fw.hex", "b100": "usrp_b100_fw.ihx", "usrp1": "usrp1_fw.ihx"}
# An N210's control port, and the version and length of its packets.
CONTROL_PORT = 49152
CONTROL_VERSION = 12
CONTROL_BYTES = 36
# The name in the EEPROM of a software radio. Only the controller looks at it, so that results can say what they ran on.
SOFTWARE_NAME = "tne software radio"
# The size of a socket's buffer that a host must allow. The driver asks for this much at 1 MS/s.
BUFFER_BYTES = 1 << 20
# It joins a radio's transmitter to its own receiver.
LOOPBACK_ANTENNA = "CAL"


class Setup(NamedTuple):
    """`name` is its address or serial number, and `args` are UHD's device arguments."""

    name: str
    args: str
    rx_antenna: str
    tx_antenna: str
    subdev: str | None
    clock: str

    @property
    def is_on_usb(self) -> bool:
        return any(f"type={kind}" in self.args for kind in FIRMWARE)
