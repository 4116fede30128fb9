"""AODV's messages (section 5), with node ids for addresses. A hello is a reply whose two ends are its sender."""

import struct
from typing import NamedTuple

_REQUEST = struct.Struct("!BBBIHIHI")
_REPLY = struct.Struct("!BBHIHI")
_LOST = struct.Struct("!HI")
_RREQ, _RREP, _RERR = 1, 2, 3
MOST_LOST = 80


class Request(NamedTuple):
    """A destination's sequence number of 0 is not known."""

    ttl: int
    hops: int
    number: int
    destination: int
    destination_seq: int
    originator: int
    originator_seq: int


class Reply(NamedTuple):
    hops: int
    destination: int
    destination_seq: int
    originator: int
    lifetime_ms: int


class Error(NamedTuple):
    """A route error has each destination that can no longer be reached, with its sequence number."""

    lost: list[tuple[int, int]]


def encode(message: Request | Reply | Error) -> bytes:
    if isinstance(message, Request):
        return _REQUEST.pack(_RREQ, *message)
    if isinstance(message, Reply):
        return _REPLY.pack(_RREP, *message)
    return bytes([_RERR]) + b"".join(_LOST.pack(*row) for row in message.lost)


def decode(payload: bytes) -> Request | Reply | Error | None:
    """Give None for what is no message of AODV's."""
    kind = payload[0] if payload else 0
    if kind == _RREQ and len(payload) == _REQUEST.size:
        return Request(*_REQUEST.unpack(payload)[1:])
    if kind == _RREP and len(payload) == _REPLY.size:
        return Reply(*_REPLY.unpack(payload)[1:])
    if kind == _RERR and len(payload) % _LOST.size == 1:
        return Error(list(_LOST.iter_unpack(payload[1:])))
    return None
