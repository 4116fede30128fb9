"""`tne.run` and `tne.compare`: the commands of those names, from Python."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tne import scenarios
from tne.child import call, pairs_of, path_of, several
from tne.products import Comparison
from tne.results import Results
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
) -> Results:
    """Run a campaign, write its report, and return its tables.

    Each argument is the `tne run` option of that name; `settings` holds the pairs of `--set`, and `sweep` each
    swept setting's values. `topology` is a name, a file, a scenario as a dictionary, a networkx graph, or a list of those.
    Raises `InputError` for bad input and `RunError` if a run fails.
    """
    options: list[tuple[str, Any]] = [("plugin", path_of("plugin", name)) for name in several(plugin)]
    options += [("set", f"{key}={_as_text(value)}") for key, value in pairs_of("settings", settings)]
    options += [
        ("sweep", f"{key}={';'.join(map(_as_text, several(values)))};")
        for key, values in pairs_of("sweep", sweep)
    ]
    options += [("repeat", repeat), ("seed", seed), ("duration", duration), ("profile", profile)]
    options += [("channel", channel), ("capture", capture), ("scheduler", scheduler), ("jobs", jobs)]
    options += [] if testbed is None else [("testbed", path_of("testbed", testbed))]
    options += [
        (flag, ()) for flag, is_on in (("realtime", realtime), ("pcap", pcap), ("quiet", True)) if is_on
    ]
    with TemporaryDirectory(prefix="tne-") as scratch:
        for at, each in enumerate(several(topology), 1):
            if scenarios.is_scenario(each):
                text, each = scenarios.as_text(each), Path(scratch, f"scenario{at}.json")
                each.write_text(text, encoding="utf-8")
            options.append(("topology", path_of("topology", each)))
        folder = new_result_path() if out is None else Path(path_of("out", out))
        try:
            return Results(folder, call("run", [*options, ("out", folder)]))
        finally:
            if out is None:
                with suppress(OSError):
                    folder.rmdir()  # only if nothing was written


def compare(*results: Results | _Name, by: str | None = None, out: _Name = "comparison.html") -> Comparison:
    """Compare campaigns, or the values of the swept setting `by` in one, each against the first."""
    folders = [path_of("results", each.path if isinstance(each, Results) else each) for each in results]
    return Comparison(call("compare", [("by", by), ("out", path_of("out", out))], folders))


def _as_text(value: Any) -> str:
    return ",".join(map(str, several(value)))
