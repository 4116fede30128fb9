"""A node's log as a file on its host: pieces of a table's records, each after the table's number and its length."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from radio_node.event_log import STREAMS, EventLog

_PIECE = struct.Struct("<BI")
_NAMES = list(STREAMS)
_WRITE_EVERY_US = 1_000_000


class LogFile:
    def __init__(self, path: Path, log: EventLog) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._log = log
        self._file = path.open("wb")
        self._written_us = 0

    def write_if_due(self, now_us: int) -> None:
        if now_us - self._written_us >= _WRITE_EVERY_US:
            self._written_us = now_us
            self.write()

    def write(self) -> None:
        try:
            for name, records in self._log.drain().items():
                self._file.write(_PIECE.pack(_NAMES.index(name), len(records)) + records)
            self._file.flush()
        except OSError as error:
            raise OSError(
                error.errno, f"the log cannot be written ({error.strerror})", str(self._path)
            ) from error

    def close(self) -> None:
        """Keep what there is, however the run has ended."""
        if not self._file.closed:
            with suppress(OSError), self._file:
                self.write()


def read(path: Path) -> Iterator[dict[str, bytes]]:
    """Give a log's pieces, up to one that is cut short, as the last may be after a failure."""
    with path.open("rb") as file:
        while len(head := file.read(_PIECE.size)) == _PIECE.size:
            table, length = _PIECE.unpack(head)
            if len(records := file.read(length)) < length:
                return
            yield {_NAMES[table]: records}
