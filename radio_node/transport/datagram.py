"""The UDP-style datagram: a sequence number, an end-to-end checksum and the payload."""

import struct
from binascii import crc_hqx
from hashlib import blake2b

_HEADER = struct.Struct("!IH")
HEADER_BYTES = _HEADER.size


def _checksum(flow: int, seq: int, payload: bytes) -> int:
    # Like UDP's, it covers the addressing too, so a payload under the wrong flow or number fails.
    return crc_hqx(payload, crc_hqx(struct.pack("!HI", flow, seq), 0xFFFF))


def wrap(flow: int, seq: int, payload: bytes) -> bytes:
    return _HEADER.pack(seq, _checksum(flow, seq, payload)) + payload


def seq_of(datagram: bytes) -> int:
    return int.from_bytes(datagram[:4], "big")


def unwrap(flow: int, datagram: bytes) -> bytes | None:
    """Give the payload, or None if the checksum fails."""
    if len(datagram) < HEADER_BYTES:
        return None
    seq, checksum = _HEADER.unpack_from(datagram)
    payload = datagram[HEADER_BYTES:]
    return payload if checksum == _checksum(flow, seq, payload) else None


def fingerprint(payload: bytes) -> int:
    """Hash a payload. Both ends log this, so that the analysis compares what arrived with what was sent."""
    return int.from_bytes(blake2b(payload, digest_size=8).digest(), "big")
