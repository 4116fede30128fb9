"""OLSR's messages (sections 3.3, 6.1 and 9.1), with node ids for addresses. A packet is several in a row."""

import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

_HEAD = struct.Struct("!BHHBHB")
_LINK = struct.Struct("!HB")
_ID = struct.Struct("!H")
_HELLO, _TC = 1, 2
# A message with so many neighbours is about as long as a DATA frame. More are spread over several.
MOST_NEIGHBOURS = 160
MOST_PACKET_BYTES = _HEAD.size + MOST_NEIGHBOURS * _LINK.size


class Link(IntEnum):
    """What a HELLO says of a neighbour. A multipoint relay is symmetric too."""

    LOST = 0
    ASYMMETRIC = 1
    SYMMETRIC = 2
    RELAY = 3


class Hello(NamedTuple):
    links: Sequence[tuple[int, int]]


class Topology(NamedTuple):
    """A TC message: the neighbours that have chosen its originator as a relay, and the number of that set."""

    originator: int
    number: int
    ttl: int
    ansn: int
    selectors: Sequence[int]


def encode(message: Hello | Topology) -> bytes:
    if isinstance(message, Hello):
        return _HEAD.pack(_HELLO, 0, 0, 1, 0, len(message.links)) + b"".join(
            _LINK.pack(*row) for row in message.links
        )
    return _HEAD.pack(_TC, *message[:4], len(message.selectors)) + b"".join(map(_ID.pack, message.selectors))


def decode(packet: bytes) -> Iterator[Hello | Topology]:
    """Give the messages of a packet, up to the first that is none of OLSR's."""
    while len(packet) >= _HEAD.size:
        kind, originator, number, ttl, ansn, count = _HEAD.unpack_from(packet)
        end = _HEAD.size + count * (_LINK if kind == _HELLO else _ID).size
        if kind not in (_HELLO, _TC) or end > len(packet):
            return
        body = packet[_HEAD.size : end]
        packet = packet[end:]
        if kind == _HELLO:
            yield Hello(list(_LINK.iter_unpack(body)))
        else:
            yield Topology(originator, number, ttl, ansn, [node for (node,) in _ID.iter_unpack(body)])
