"""An application's datagram as packets with consecutive numbers, and back."""

import struct

# Which fragment this is, and how many there are.
_HEADER = struct.Struct("!HH")
HEADER_BYTES = _HEADER.size
# Without ACKs a fragment can be lost for good, so the oldest datagram is given up at this many.
_MOST_OPEN = 1024


def split(datagram: bytes, packet_bytes: int) -> list[bytes]:
    size = packet_bytes - HEADER_BYTES
    parts = [datagram[at : at + size] for at in range(0, len(datagram) or 1, size)]
    return [_HEADER.pack(index, len(parts)) + part for index, part in enumerate(parts)]


class Joiner:
    def __init__(self) -> None:
        self._open: dict[int, dict[int, bytes]] = {}

    def add(self, seq: int, payload: bytes) -> bytes | None:
        """Give the datagram, if this was its last missing fragment."""
        index, count = _HEADER.unpack_from(payload)
        parts = self._open.setdefault(seq - index, {})
        parts[index] = payload[HEADER_BYTES:]
        if len(parts) == count:
            del self._open[seq - index]
            return b"".join(parts[at] for at in range(count))
        if len(self._open) > _MOST_OPEN:
            del self._open[min(self._open)]
        return None
