"""An N210's control port, through which UHD finds it, reads its EEPROMs and reaches the FPGA."""

import socket
import struct
from collections.abc import Callable

from channel_models.lab.ports import Address, Datagram, Port
from radio_node.phy.usrp.setup import CONTROL_BYTES, CONTROL_VERSION, SOFTWARE_NAME

_MINOR_VERSION = 4
_MOST_PACKET_BYTES = 1472
_N210_R4 = 0x0A11
# The I²C addresses of the motherboard's EEPROM and of the SBX's two, which hold these ids.
_MOTHERBOARD = 0x50
_SBX = {0x54: 0x55, 0x55: 0x54}
_READ_FPGA, _WRITE_FPGA, _READ_WORD, _WRITE_WORD = 1, 3, 5, 6
_READ_BASE = 0x5C00
_WRITE_BASE = 0x7000


def _motherboard(address: str, serial: str) -> bytes:
    ip = socket.inet_aton(address)
    network = struct.pack("<H6s4s4s", _N210_R4, b"\2\0" + ip, socket.inet_aton("255.0.0.0"), ip)
    return struct.pack("24s9s32s", network, serial.encode(), SOFTWARE_NAME.encode())


def _daughterboard(board_id: int, serial: str) -> bytes:
    content = struct.pack("<BH6x22s", 0xDB, board_id, serial.encode())
    return content + bytes([-sum(content) & 0xFF])


class Firmware:
    def __init__(
        self,
        address: Address,
        serial: str,
        read: Callable[[int, float], int],
        write: Callable[[int, int, float], None],
    ) -> None:
        """`read` and `write` take the index of one of the FPGA's registers, and last the time."""
        self._address = address[0]
        self._read = read
        self._write = write
        self.port = Port(address, self._answer)
        self._eeproms = {place: _daughterboard(board_id, serial) for place, board_id in _SBX.items()}
        self._eeproms[_MOTHERBOARD] = _motherboard(self._address, serial)
        self._eeprom_offset = 0
        # The first two are a lock, which UHD writes but, on an N210, never honours.
        self._words = [0] * 7 + [_MINOR_VERSION]

    def _answer(self, datagram: Datagram) -> None:
        """A question has a letter, and its answer the capital one."""
        version, code, sequence, asked = struct.unpack_from(">III24s", datagram.data)
        letter = chr(code & 0xFF) if version == CONTROL_VERSION else "a"
        length = CONTROL_BYTES
        body = b""
        if letter == "a":
            body = socket.inet_aton(self._address)
        elif letter == "l":
            body = struct.pack(">I", len(datagram.data))
            length = min(int.from_bytes(asked[:4]), _MOST_PACKET_BYTES)
        elif letter == "h":
            self._eeprom_offset = asked[2]
            body = asked[:2]
        elif letter == "i":
            stored = self._eeproms.get(asked[0], b"")[self._eeprom_offset :]
            body = asked[:2] + stored[: asked[1]].ljust(asked[1], b"\xff")
        elif letter == "r":
            place, value, action = struct.unpack_from(">IIB", asked)
            body = struct.pack(">II", place, self._access(place, value, action, datagram.at_s))
        else:
            letter = " "
        answer = struct.pack(">III", CONTROL_VERSION, ord(letter.upper()), sequence) + body
        self.port.send(answer.ljust(max(length, CONTROL_BYTES), b"\0"), datagram.sender)

    def _access(self, place: int, value: int, action: int, at_s: float) -> int:
        if action == _READ_FPGA:
            return self._read((place - _READ_BASE) // 4, at_s)
        if action == _READ_WORD:
            return self._words[place & 7]
        if action == _WRITE_FPGA:
            self._write((place - _WRITE_BASE) // 4 & 0xFF, value, at_s)
        elif action == _WRITE_WORD:
            self._words[place & 7] = value
        return 0
