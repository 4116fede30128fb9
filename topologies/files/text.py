"""Reading a user's file as text, however an editor saved it."""

import codecs
import gzip
import logging
import re
import zlib
from contextlib import suppress
from functools import cache
from io import BytesIO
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


class NotText(BadInput):
    pass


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


def _unpacked(path: Path, raw: bytes) -> bytes:
    try:
        raw = gzip.GzipFile(fileobj=BytesIO(raw)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise BadInput(f"{path}: a damaged gzip file ({error}). Fetch or pack it again.") from error
    if len(raw) > MOST_BYTES:
        raise BadInput(f"{path}: unpacked, the file is over the limit of 50 MB. Use a smaller one.")
    return raw


def _declared(path: Path, raw: bytes) -> str | None:
    """Give the encoding that an XML file names. An editor that saves it as UTF-8 leaves that line alone."""
    found = re.match(rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']([\w.-]{1,40})""", raw)
    if found is None or raw.decode(errors="ignore").encode() == raw:
        return None
    try:
        if b"<?xml".decode(name := found[1].decode()) == "<?xml" and "escape" not in name.lower():
            return name
    except (LookupError, ValueError):
        pass
    raise BadInput(
        f"{location(str(path), 1)}: it is not in the encoding that it names, or that is unknown. Save it as UTF-8."
    )


def _code_page(path: Path, raw: bytes) -> str | None:
    """Give Windows-1252, in which Excel and Notepad save, for text that has no UTF-8 in it and reads so."""
    if not raw.isascii() and raw.decode(errors="ignore").isascii() and 0 not in raw[:4096]:
        with suppress(UnicodeError):
            raw.decode("cp1252")
            _note_code_page(path)
            return "cp1252"
    return None


@cache
def _note_code_page(path: Path) -> None:
    logging.getLogger(__name__).warning(
        "%s: it is not UTF-8, so it is read as Windows-1252. If a name looks wrong, save it as UTF-8.", path
    )


def read_text(path: Path) -> str:
    """It may be gzipped."""
    raw = read_bytes(path)
    raw = _unpacked(path, raw) if raw.startswith(b"\x1f\x8b") else raw
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    encoding = encoding or _declared(path, raw) or _code_page(path, raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeError as error:
        if not isinstance(error, UnicodeDecodeError) or (encoding is None and 0 in raw[:4096]):
            raise NotText(f"{path}: it is not text. Save it as UTF-8.") from error
        where = location(str(path), raw.count(b"\n", 0, error.start) + 1)
        raise BadInput(
            f"{where}: byte 0x{raw[error.start]:02x} is not {encoding or 'UTF-8'} text, and the file does not "
            "say which code page it uses. Save it as UTF-8."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
