"""Files and folders that appear whole or not at all."""

import errno
import json
import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from tne.errors import InputError, RunError

PARTIAL = ".partial-"


class NoRoom(RunError):
    """The disk or the quota is full."""

    def __init__(self, place: object, error: OSError) -> None:
        self.cause = f"{place}: there is no room to write there ({os.strerror(error.errno or 0)})."
        super().__init__(
            f"{self.cause} Make room, and give the same command again. Runs that were complete are kept."
        )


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


def write(path: Path, content: bytes | Path) -> None:
    """Write a file, whatever is there. A path as `content` is copied."""
    partial = partial_path(path)
    try:
        if isinstance(content, Path):
            shutil.copyfile(content, partial)
        else:
            partial.write_bytes(content)
        move_into_place(partial, path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the folder of a file, and say plainly why that or the block's writing fails."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        if is_no_room(error):
            error.filename = str(path)
            raise
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another file.") from error


def as_json(data: Any, indent: int | None = 1) -> bytes:
    return (json.dumps(data, indent=indent, allow_nan=False) + "\n").encode()


@contextmanager
def result_folder(out: Path | None) -> Iterator[Path]:
    """Give `out` or else a new folder, which the same command would not find again after a full disk."""
    folder = out or new_result_path()
    try:
        yield folder
    except NoRoom as error:
        if out:
            raise
        again = f"give the same command with --out {shlex.quote(str(folder))}"
        raise RunError(f"{error.cause} Make room, and {again}. Runs that were complete are kept.") from error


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
