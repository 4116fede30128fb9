"""Reading a user's file as text, however an editor saved it."""

import gzip
import json
import logging
import zlib
from functools import cache
from io import BytesIO
from pathlib import Path

from topologies.errors import BadInput

MOST_BYTES = 50_000_000

# That of Excel and Notepad.
_CODE_PAGE = "windows-1252"
_FIRST_CHARACTERS = 4096
# A file with only these has a byte-order mark and no text, which the library takes for a failure.
_MARK_BYTES = b"\xef\xbb\xbf\xff\xfe"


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


@cache
def _note_code_page(path: Path) -> None:
    logging.getLogger(__name__).warning(
        "%s: it is not UTF-8, so it is read as Windows-1252. If a name looks wrong, save it as UTF-8.", path
    )


def read_text(path: Path) -> str:
    """Read a file that may be gzipped. It is Unicode or, failing that, in the encoding that it names or in Windows-1252."""
    from bs4.dammit import EncodingDetector, UnicodeDammit

    raw = read_bytes(path)
    raw = _unpacked(path, raw) if raw.startswith(b"\x1f\x8b") else raw
    if not raw.strip(_MARK_BYTES):
        return ""
    encodings = [json.detect_encoding(raw), EncodingDetector.find_declared_encoding(raw) or _CODE_PAGE]
    found = UnicodeDammit(raw, encodings)
    text = found.unicode_markup or ""
    # Where neither fits, the library goes on to guess.
    is_guess = found.contains_replacement_characters or found.original_encoding not in encodings
    is_mixed = found.original_encoding == _CODE_PAGE and not raw.decode(errors="ignore").isascii()
    if is_guess or is_mixed or "\0" in text[:_FIRST_CHARACTERS]:
        raise NotText(f"{path}: it is not text, or not all in one encoding that it names. Save it as UTF-8.")
    if found.original_encoding == _CODE_PAGE:
        _note_code_page(path)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
