"""How the Python API calls a command: in a child process.

So the caller needs no `__main__` guard, and its own modules named `reports` or `topologies` cannot hide ours.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from tempfile import TemporaryFile
from typing import Any

from tne.errors import InputError, RunError


def path_of(argument: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not isinstance(text := os.fspath(value), str):
        raise InputError(f"{argument}: give a name or a path, not {type(value).__name__}.")
    if "\0" in text:
        raise InputError(f"{argument}: it has a null character in it. Remove that.")
    return text


def several(value: Any) -> list[Any]:
    """Give a list, whether this is one thing or several."""
    is_one = (
        isinstance(value, str | bytes | Mapping) or hasattr(value, "edges") or not isinstance(value, Iterable)
    )
    return [value] if is_one else list(value)


def pairs_of(argument: str, value: object) -> Iterable[tuple[Any, Any]]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{argument}: give a dictionary, not {type(value).__name__}.")
    return value.items() if value else ()


def call(command: str, options: Sequence[tuple[str, Any]], arguments: Sequence[str] = ()) -> Any:
    """Give what a command prints with `--json`. An option that is None is left out."""
    words = [f"--{name}={value}" for name, value in options if value is not None]
    if any("\0" in word for word in [*words, *arguments]):
        raise InputError("An argument has a null character in it. Remove that.")
    status, printed, complaint = _run([command, "--json", *words, "--", *arguments])
    if status:
        message = complaint.strip().removeprefix("Error: ")
        raise (InputError if status == 2 else RunError)(message or f"tne ended with status {status}")
    return json.loads(printed)


def _run(words: Sequence[str]) -> tuple[int, str, str]:
    """Give a command's exit status, and what it wrote to its two streams."""
    line = [sys.executable, "-P", "-m", "tne", *words]
    with (
        TemporaryFile() as out,
        TemporaryFile() as err,
        subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=out, stderr=err) as child,
    ):
        try:
            status = child.wait()
        except BaseException:
            child.terminate()
            child.wait()
            raise
        out.seek(0)
        err.seek(0)
        return status, out.read().decode(errors="replace"), err.read().decode(errors="replace")
