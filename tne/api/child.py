"""How the Python API calls a command: in a child process.

So the caller needs no `__main__` guard, and its own modules named `reports` or `topologies` cannot hide ours.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from tempfile import TemporaryFile
from threading import Thread
from typing import IO, Any

from tne.errors import InputError, RunError
from tne.request import WAITING

_LAST_WORDS_S = 5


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
    said: list[str] = []
    with TemporaryFile() as out:
        child = subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=out, stderr=subprocess.PIPE)
        listener = Thread(target=_listen, args=(child.stderr, said), daemon=True)
        listener.start()
        try:
            status = child.wait()
        except BaseException:
            child.terminate()
            child.wait()
            raise
        # A process that the command started may hold the stream for longer.
        listener.join(_LAST_WORDS_S)
        out.seek(0)
        return status, out.read().decode(errors="replace"), "".join(said)


def _listen(errors: IO[bytes], said: list[str]) -> None:
    """Keep a command's standard error, but pass on at once whom it waits for."""
    with errors:
        for line in (raw.decode(errors="replace") for raw in errors):
            if line.startswith(WAITING):
                print(line, end="", file=sys.stderr, flush=True)
            else:
                said.append(line)
