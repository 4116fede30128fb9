"""`tne.run` and `tne.compare`: the commands of those names, from Python."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tne.api import scenarios
from tne.api.child import call, pairs_of, path_of, several
from tne.api.products import Comparison
from tne.api.results import Results
from tne.errors import InputError
from tne.planning.option_text import as_sweep
from tne.planning.option_text import as_text as as_text
from tne.request import Request
from tne.store.files import new_result_path

_Name = str | os.PathLike[str]


def run(
    topology: Any,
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
    pcap: bool = False,
    redraw: bool = False,
    wait: bool = False,
) -> Results:
    """Run a campaign, write its report, and return its tables.

    Each argument is the `tne run` option of that name; `settings` holds the pairs of `--set`, and `sweep` each
    swept setting's values. `topology` is a name, a file, a scenario as a dictionary, a networkx graph, or a list of those.
    Raises `InputError` for bad input and `RunError` if a run fails. A requirement that is not met raises nothing.
    """
    with TemporaryDirectory(prefix="tne-") as scratch:
        names, texts = scenarios.named(several(topology))
        request = Request(
            topology=names,
            repeat=whole("repeat", repeat),
            seed=whole("seed", seed),
            duration=_text(duration),
            profile=str(profile or "fast").lower(),
            channel=str(channel or "packet").lower(),
            testbed=None if testbed is None else path_of("testbed", testbed),
            set=tuple(f"{key}={as_text(value)}" for key, value in pairs_of("settings", settings)),
            sweep=tuple(as_sweep(key, several(own)) for key, own in pairs_of("sweep", sweep)),
            plugin=tuple(path_of("plugin", name) for name in several(plugin)),
            capture=_text(capture),
            pcap=bool(pcap),
            redraw=bool(redraw),
            wait=bool(wait),
            realtime=bool(realtime),
            jobs=None if jobs is None else whole("jobs", jobs),
            scheduler=_text(scheduler),
        )
        folder = new_result_path() if out is None else Path(path_of("out", out))
        file = Path(scratch, "request.json")
        file.write_text(json.dumps({"request": asdict(request), "out": str(folder), "texts": texts}))
        try:
            return Results(folder, call("run-request", [], [str(file)]))
        finally:
            if out is None:
                with suppress(OSError):
                    folder.rmdir()  # only if nothing was written


def compare(*results: Results | _Name, by: str | None = None, out: _Name = "comparison.html") -> Comparison:
    """Compare campaigns, or the values of the swept setting `by` in one, each against the first."""
    folders = [path_of("results", each.path if isinstance(each, Results) else each) for each in results]
    return Comparison(call("compare", [("by", by), ("out", path_of("out", out))], folders))


def whole(argument: str, value: object) -> int:
    try:
        return 1 if value is None else int(str(value))
    except ValueError as error:
        raise InputError(f"--{argument}: {value!r} is not a whole number.") from error


def _text(value: object) -> str | None:
    return None if value is None else str(value)
