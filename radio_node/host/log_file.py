"""A node's log as a file on its host: pieces of a table's records, each after the table's number and its length."""

import struct
from collections.abc import Iterator
from pathlib import Path

from radio_node.event_log import TABLES

_PIECE = struct.Struct("<BI")
_NAMES = list(TABLES)


def pieces(drained: dict[str, bytes]) -> bytes:
    return b"".join(
        _PIECE.pack(_NAMES.index(name), len(records)) + records for name, records in drained.items()
    )


def read(path: Path) -> Iterator[dict[str, bytes]]:
    """It stops at a piece that is cut short, as the last may be after a failure."""
    with path.open("rb") as file:
        while len(head := file.read(_PIECE.size)) == _PIECE.size:
            table, length = _PIECE.unpack(head)
            if len(records := file.read(length)) < length:
                return
            yield {_NAMES[table]: records}
