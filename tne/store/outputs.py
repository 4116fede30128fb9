"""The one rule for outputs: tne removes or replaces only a file that it wrote, and that is unchanged since.

Each folder that gets an output has a hidden ledger, with a line for each file that tne has written there. A
line is added before its file is, and none is taken out, so a crash or a second command in the folder loses nothing.
"""

import hashlib
import logging
import os
import re
import shutil
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple, TypeVar
from urllib.parse import quote, unquote

from tne.errors import InputError
from tne.store import files

K = TypeVar("K")
LEDGER = ".tne-written"
SET_ASIDE = "tne-earlier"
# Earlier releases kept no ledger. Each of their outputs has a page, a table or JUnit XML that begins like this.
_EARLIER = re.compile(
    "<!doctype html>.*· tne</title>|(run,topology|line,x,mean|reference,folder),|.*name=.tne regress".encode(),
    re.DOTALL,
)
_BEGINNING_BYTES = 4096


def _hash(content: bytes | Path) -> str:
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Entry(NamedTuple):
    """A file as tne wrote it. `kind` is that of its output, such as a plot, and `output` a hash of all that one's files."""

    hash: str
    kind: str
    output: str


def ledger(folder: Path) -> dict[str, list[Entry]]:
    """Give by name what tne has written in a folder, the latest last."""
    found: dict[str, list[Entry]] = {}
    with suppress(OSError):
        for line in (folder / LEDGER).read_text(encoding="ascii", errors="replace").splitlines():
            if len(words := line.split()) == len(Entry._fields) + 1:
                found.setdefault(unquote(words[0], errors="surrogateescape"), []).append(Entry(*words[1:]))
    return found


def _enter(folder: Path, entries: Mapping[str, Entry]) -> None:
    known = ledger(folder)
    with (folder / LEDGER).open("a", encoding="ascii") as file:
        file.writelines(
            " ".join([quote(os.fsencode(name)), *entry]) + "\n"
            for name, entry in entries.items()
            if known.get(name, [])[-1:] != [entry]
        )


def _entries(contents: Mapping[K, bytes | Path], kind: str) -> dict[K, Entry]:
    hashes = {key: _hash(content) for key, content in contents.items()}
    output = _hash("".join(hashes.values()).encode())[:8]
    return {key: Entry(digest, kind, output) for key, digest in hashes.items()}


def _has(path: Path, hashes: Collection[str]) -> bool:
    return bool(hashes) and path.is_file() and not path.is_symlink() and _hash(path) in hashes


def as_written(path: Path) -> Entry | None:
    """Give a file's entry, if the file is just what tne last wrote under its name."""
    return next(
        (entry for entry in ledger(path.parent).get(path.name, [])[-1:] if _has(path, [entry.hash])), None
    )


def _is_own(path: Path, kind: str | None = None) -> bool:
    entries = ledger(path.parent).get(path.name, [])
    return _has(path, [entry.hash for entry in entries if kind in (None, entry.kind)])


def _is_listed(path: Path) -> bool:
    return path.name in ledger(path.parent)


def _of_an_earlier_release(paths: Collection[Path]) -> bool:
    """Say whether the files of one output seem to be from a release that kept no ledger."""
    if any(map(_is_listed, paths)) or any(path.is_dir() for path in paths):
        return False
    for path in filter(Path.is_file, paths):
        with suppress(OSError), path.open("rb") as file:
            if _EARLIER.match(file.read(_BEGINNING_BYTES)):
                return True
    return False


def _in_the_way(contents: Mapping[Path, bytes | Path | None], kind: str | None) -> list[Path]:
    """List the files whose content would be lost. An empty one, as from `mktemp`, has none."""
    return [
        path
        for path, content in contents.items()
        if os.path.lexists(path)
        and not _is_own(path, kind)
        and not _has(path, [_hash(b""), _hash(content or b"")])
    ]


def _refusal(path: Path) -> InputError:
    if path.is_dir():
        return InputError(f"{path}: cannot be written (it is a folder). Name another file.")
    why = "it has changed since tne wrote it" if _is_listed(path) else "did not write it"
    if entry := as_written(path):
        why = f"it is part of another output ({entry.kind})"
    return InputError(
        f"{path}: this command would replace it, but {why}. It is left as it is. "
        "Move or delete it, or name another output."
    )


def _set_aside(paths: Collection[Path]) -> None:
    for path in paths:
        names = (path.name if number == 1 else f"{number}-{path.name}" for number in count(1))
        (folder := path.with_name(SET_ASIDE)).mkdir(exist_ok=True)
        path.rename(next(folder / name for name in names if not os.path.lexists(folder / name)))
    for folder in dict.fromkeys(path.with_name(SET_ASIDE) for path in paths):
        logging.getLogger("tne").warning(
            "Earlier files, which may have been edited, are moved to %s.", folder
        )


def refuse_foreign(paths: Collection[Path], kind: str | None = None) -> None:
    """Raise InputError if `write` would refuse the files of this output. A command asks before it does anything."""
    if (taken := _in_the_way(dict.fromkeys(paths), kind)) and not _of_an_earlier_release(paths):
        raise _refusal(taken[0])


def write(kind: str, contents: Mapping[Path, bytes | Path]) -> None:
    """Write the files of one output, or refuse them all. They replace only their own kind. A path is copied."""
    if taken := _in_the_way(contents, kind):
        if not _of_an_earlier_release(contents):
            raise _refusal(taken[0])
        with files.writing(taken[0]):
            _set_aside(taken)
    for path, entry in _entries(contents, kind).items():
        with files.writing(path):
            _enter(path.parent, {path.name: entry})
            files.write(path, contents[path])


def remove(paths: Collection[Path]) -> None:
    """Remove those files of an output that are tne's own, and leave the others."""
    if _of_an_earlier_release(paths):
        _set_aside([path for path in paths if path.exists()])
    for path in filter(_is_own, paths):
        path.unlink()


def _files_in(folder: Path) -> Iterable[str]:
    paths = (path for path in folder.rglob("*") if not path.is_dir() and path.name != LEDGER)
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def put_run(partial: Path, final: Path) -> None:
    """Give a run's folder its name. Of an earlier attempt there, only what tne wrote and nobody changed is deleted."""
    # Its record says that the rest is there, so that comes last.
    entries = _entries(
        {name: partial / name for name in sorted(_files_in(partial), key="run.json".__eq__)}, "run"
    )
    if not final.exists():
        _enter(partial, entries)
        files.move_into_place(partial, final)
        return
    known = ledger(final)
    for name in (
        name for name in _files_in(final) if _has(final / name, [entry.hash for entry in known.get(name, [])])
    ):
        (final / name).unlink()
    _set_aside(_in_the_way({final / name: partial / name for name in entries}, "run"))
    _enter(final, entries)
    for name in entries:
        (final / name).parent.mkdir(parents=True, exist_ok=True)
        files.move_into_place(partial / name, final / name)
    shutil.rmtree(partial)
