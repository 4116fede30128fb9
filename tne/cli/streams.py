"""Standard output and error that cannot stop a campaign."""

import errno
import io
import sys
from typing import Any


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # The reader has left, or the terminal has.
            if error.errno not in (errno.EPIPE, errno.EIO):
                raise
            return len(data)


def make_forgiving() -> None:
    """What the encoding lacks is escaped, too."""
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            if isinstance(getattr(stream.buffer, "raw", stream.buffer), io.FileIO):
                raw = _Forgiving(stream.fileno(), "w", closefd=False)
                stream = io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, line_buffering=True)
                setattr(sys, name, stream)
            stream.reconfigure(errors="backslashreplace")
