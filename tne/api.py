"""`tne.run`: the `tne run` command, from Python."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from tne.errors import InputError, RunError
from tne.results import Results
from tne.store.files import new_result_path

_Name = str | os.PathLike[str]


def run(
    topology: _Name | Sequence[_Name],
    *,
    repeat: int = 1,
    seed: int = 1,
    duration: float | None = None,
    profile: str = "fast",
    channel: str = "packet",
    testbed: _Name | None = None,
    capture: int | None = None,
    settings: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    plugin: _Name | Sequence[_Name] = (),
    realtime: bool = False,
    scheduler: str | None = None,
    jobs: int | None = None,
    out: _Name | None = None,
) -> Results:
    """Run a campaign, write its report, and return its tables.

    Each argument is the `tne run` option of that name; `settings` holds the pairs of `--set`, and `sweep` each
    swept setting's values.
    Raises `InputError` for bad input and `RunError` if a run fails.
    """
    folder = new_result_path() if out is None else Path(out)
    options: list[tuple[str, Any]] = [
        (option, os.fspath(name))
        for option, given in (("topology", topology), ("plugin", plugin))
        for name in ([given] if isinstance(given, str | os.PathLike) else given)
    ]
    options += [("set", f"{key}={_as_text(value)}") for key, value in (settings or {}).items()]
    options += [
        ("sweep", f"{key}={';'.join(map(_as_text, values))};") for key, values in (sweep or {}).items()
    ]
    options += [("repeat", repeat), ("seed", seed), ("duration", duration), ("profile", profile)]
    options += [
        ("channel", channel),
        ("testbed", testbed),
        ("capture", capture),
        ("scheduler", scheduler),
        ("jobs", jobs),
        ("out", folder),
    ]
    arguments = [f"--{name}={value}" for name, value in options if value is not None]
    try:
        return Results(
            folder,
            json.loads(_command([*arguments, "--realtime"] if realtime else arguments)),
        )
    finally:
        if out is None:
            with suppress(OSError):
                folder.rmdir()  # only if nothing was written


def _as_text(value: Any) -> str:
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return str(value)
    return ",".join(map(str, value))


def _command(arguments: list[str]) -> bytes:
    """Run in a child process, so that the caller needs no `__main__` guard, and so that its own modules
    named `reports` or `topologies` cannot hide ours."""
    command = [sys.executable, "-P", "-m", "tne", "run", "--json", "--quiet", *arguments]
    with (
        TemporaryFile() as out,
        TemporaryFile() as err,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err) as child,
    ):
        try:
            status = child.wait()
        except BaseException:
            child.terminate()
            child.wait()
            raise
        out.seek(0)
        err.seek(0)
        if status:
            message = err.read().decode(errors="replace").strip().removeprefix("Error: ")
            raise (InputError if status == 2 else RunError)(message or f"tne ended with status {status}")
        return out.read()
