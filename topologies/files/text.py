"""Reading a user's file as text, however an editor saved it."""

import codecs
from pathlib import Path

from topologies.errors import BadInput, location

MOST_BYTES = 50_000_000

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe or a device reports no size, so the read is bounded too.
            content = b"" if (large := path.stat().st_size > MOST_BYTES) else file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise BadInput(f"{path}: cannot be read ({reason}). Check the path.") from error
    if large or len(content) > MOST_BYTES:
        raise BadInput(f"{path}: the file is over the limit of 50 MB. Use a smaller one.")
    return content


def read_text(path: Path) -> str:
    raw = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        where = location(str(path), raw.count(b"\n", 0, error.start) + 1)
        raise BadInput(
            f"{where}: byte 0x{raw[error.start]:02x} is not {encoding or 'UTF-8'} text, and the file does not "
            "say which code page it uses. Save it as UTF-8."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
