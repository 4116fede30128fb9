"""Messages between controller and host: a JSON object and raw bytes, framed so that other output cannot pass for one."""

import json
import struct
from collections.abc import Callable
from typing import Any
from zlib import crc32

VERSION = 1
MOST_BYTES = 32_000_000
# Files cross in pieces of this size.
PIECE_BYTES = 500_000
_MAGIC = b"\0tne\xfe"
_HEAD = struct.Struct("!5sBIII")
_MOST_NOISE = 10_000_000
_CHECKED_BYTES = 4096
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)

Fields = dict[str, Any]
Message = tuple[Fields, bytes]


class WireError(Exception):
    pass


def _checksum(text: bytes, blob: bytes) -> int:
    """The stream itself is reliable. Other output in the middle shifts all that follows, so a long blob's end shows it."""
    return crc32(blob[-_CHECKED_BYTES:], crc32(text))


def pack(fields: Fields, blob: bytes = b"") -> bytes:
    text = _ENCODER.encode(fields).encode()
    if len(text) + len(blob) > MOST_BYTES:
        raise WireError(f"a message of {len(text) + len(blob):,} bytes is over the limit")
    return b"".join((_HEAD.pack(_MAGIC, VERSION, len(text), len(blob), _checksum(text, blob)), text, blob))


class Reader:
    def __init__(self, read: Callable[[], bytes]) -> None:
        """`read` returns some bytes, or none at the end."""
        self._read = read
        self._buffer = bytearray()

    def _fill(self, length: int) -> None:
        while len(self._buffer) < length:
            if not (data := self._read()):
                raise EOFError
            self._buffer += data

    def _skip_noise(self) -> None:
        """Skip what is not a message, such as what a login script prints."""
        skipped = 0
        while (at := self._buffer.find(_MAGIC)) < 0:
            drop = max(0, len(self._buffer) - len(_MAGIC))
            del self._buffer[:drop]
            if (skipped := skipped + drop) > _MOST_NOISE:
                raise WireError("endless output that is not tne's")
            self._fill(len(self._buffer) + 1)
        del self._buffer[:at]

    def next(self) -> Message:
        self._fill(_HEAD.size)
        if not self._buffer.startswith(_MAGIC):
            self._skip_noise()
            self._fill(_HEAD.size)
        _, version, text_bytes, blob_bytes, checksum = _HEAD.unpack_from(self._buffer)
        if version != VERSION:
            raise WireError(f"a message of version {version}, not {VERSION}")
        if text_bytes + blob_bytes > MOST_BYTES:
            raise WireError(f"a message of {text_bytes + blob_bytes:,} bytes is over the limit")
        blob_at = _HEAD.size + text_bytes
        end = _HEAD.size + text_bytes + blob_bytes
        self._fill(end)
        with memoryview(self._buffer) as view:
            text = bytes(view[_HEAD.size : blob_at])
            blob = bytes(view[blob_at:end])
        del self._buffer[:end]
        if _checksum(text, blob) != checksum:
            raise WireError("a message was damaged, as by other output in the middle of it")
        try:
            fields = json.loads(text.decode())
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise WireError("a message is not one of tne's")
        return fields, blob
