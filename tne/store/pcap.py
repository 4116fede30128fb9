"""Every frame of a run as pcapng, for Wireshark. `tne.lua` beside this file is its dissector."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from radio_node.phy.schemes import NAMES
from reports.stored import RunLogs

NAME = "capture.pcapng"
# LINKTYPE_USER0, which is kept for private use.
_LINK_TYPE = 147
_SECTION = 0x0A0D0D0A
_INTERFACE = 1
_PACKET = 6
# Before each frame: a version, the channel, the sender, the frequency in kHz, the airtime in µs, the power in 0.01 dBm
# and the scheme, which versions 1 and 2 lack.
_RADIO = struct.Struct("!BBHIIhB")
_VERSION = 3
_PACKET_HEAD = struct.Struct("<5I")
_COLUMNS = ("t_us", "node", "channel", "airtime_us", "power_dbm", "bytes")


class Captured(NamedTuple):
    t_us: int
    sender: int
    airtime_us: int
    frame: bytes


def bytes_path(folder: Path, node: int) -> Path:
    """Give the file of a node's frames, in the order of its rows in the `sent` log. It lasts until `write`."""
    return folder / f"frames{node}.bin"


def _block(kind: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def write(logs: RunLogs) -> None:
    """Times count from the start of the run."""
    parts = [
        [*(batch[name] for name in _COLUMNS), batch.codes("scheme", NAMES)] for batch in logs.batches("sent")
    ]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    nodes = np.unique(columns[1]).tolist() if parts else []
    read_up_to = dict.fromkeys(nodes, 0)
    with (logs.folder / NAME).open("wb") as file:
        file.write(_block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)))
        file.write(_block(_INTERFACE, struct.pack("<HHI", _LINK_TYPE, 0, 0)))
        for row in np.argsort(columns[0], kind="stable") if parts else ():
            t_us, node, channel, airtime_us, power_dbm, size, scheme = (
                column[row].item() for column in columns
            )
            # A network may have more nodes than a process may have open files.
            with bytes_path(logs.folder, node).open("rb", buffering=0) as own:
                own.seek(read_up_to[node])
                frame = own.read(size)
                read_up_to[node] = read_up_to[node] + size
            khz = round(logs.world.channels_ghz[channel] * 1e6)
            packet = (
                _RADIO.pack(_VERSION, channel, node, khz, airtime_us, round(100 * power_dbm), scheme) + frame
            )
            head = _PACKET_HEAD.pack(0, *divmod(t_us, 1 << 32), len(packet), len(packet))
            file.write(_block(_PACKET, head + packet))
    for node in nodes:
        bytes_path(logs.folder, node).unlink()


def read(path: Path) -> Iterator[Captured]:
    """Read the frames of a file that `write` wrote."""
    with path.open("rb") as file:
        while head := file.read(8):
            kind, length = struct.unpack("<II", head)
            body = file.read(length - 8)
            if kind == _PACKET:
                _, high, low, size, _ = _PACKET_HEAD.unpack_from(body)
                packet = body[_PACKET_HEAD.size :][:size]
                version, _, sender, _, airtime_us, *_ = _RADIO.unpack_from(packet)
                yield Captured(high << 32 | low, sender, airtime_us, packet[_RADIO.size - (version < 3) :])
