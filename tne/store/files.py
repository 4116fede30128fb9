"""Files and folders that appear whole or not at all."""

import errno
import json
import os
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from tne.errors import InputError

PARTIAL = ".partial-"
# How the files that tne writes begin. A table or a chart is taken for its own only beside its own CSV.
PAGE_SIGN = "<!doctype html>.*· tne</title>".encode()
TABLE_SIGN = rb"\\begin\{tabular}\{l"
NO_SIGN = rb"(?!)"
_SIGN_BYTES = 4096


def is_no_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def partial_path(path: Path) -> Path:
    return path.with_name(f"{PARTIAL}{os.getpid()}-{path.name}")


def _sync(path: Path) -> None:
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_into_place(partial: Path, path: Path) -> None:
    """Flushed first: after a power cut, a renamed file can otherwise be empty."""
    for part in [*(partial.rglob("*") if partial.is_dir() else []), partial]:
        _sync(part)
    partial.replace(path)


def write(path: Path, content: bytes) -> None:
    partial = partial_path(path)
    try:
        partial.write_bytes(content)
        move_into_place(partial, path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise


def export(path: Path, content: bytes | Path) -> None:
    """Write to a file that the user has named. A path as `content` is copied."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        if isinstance(content, Path):
            move_into_place(shutil.copyfile(content, partial_path(path)), path)
        else:
            write(path, content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another file.") from error


def refuse_foreign(signs: Mapping[Path, bytes]) -> None:
    """Refuse to replace files that the user did not name, unless each starts as the pattern says that tne's do."""
    for path, sign in signs.items():
        if os.path.lexists(path):
            with suppress(OSError), path.open("rb") as file:
                if re.match(sign, file.read(_SIGN_BYTES), re.DOTALL):
                    continue
            raise InputError(
                f"{path}: this command would replace it, but did not write it. Nothing is written. "
                "Move that file, or name another output."
            )


def as_json(data: Any, indent: int | None = 1) -> bytes:
    return (json.dumps(data, indent=indent, allow_nan=False) + "\n").encode()


def new_result_path() -> Path:
    """Make a new, empty folder under runs/."""
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    numbers = count(2)
    path = Path("runs", stamp)
    try:
        path.parent.mkdir(exist_ok=True)
        while True:
            try:
                path.mkdir()
                return path
            except FileExistsError:
                path = path.with_name(f"{stamp}-{next(numbers)}")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be made ({error.strerror}). Choose another place with --out."
        ) from error
