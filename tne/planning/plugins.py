"""Reading and checking the files of `--plugin`. Only the command line can name one."""

import inspect
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from radio_node.extensions.base import SHADOWING, Extension, settings_of
from radio_node.extensions.figure import Figure
from radio_node.extensions.loading import ENTRY, Source
from radio_node.extensions.parts import FAULTS, STRATEGY, classes_in, plugin_line
from radio_node.host import plugin_reads
from radio_node.host.plugin_files import outside_reads
from radio_node.host.watchdog import watched
from reports.summary.headlines import is_built_in
from tne.planning.settings import CATALOGUE, Additions, Given, Setting
from topologies.errors import BadInput, location, shown
from topologies.files.text import read_bytes, read_text
from topologies.model.scenario import REACT, TIMETABLED, printable

# That holds five million weights of 32 bits.
_MOST_BYTES = 20_000_000
_MOST_FILES = 1000
# A folder with one of these is a result or a virtual environment.
_NO_PART = ("campaign.json", "experiment.json", "pyvenv.cfg")
# A large library can take this long to import.
LOADING_S = 60
_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")


class Plugin(NamedTuple):
    path: Path
    source: Source
    # Each of its classes: the setting that chooses it, and its name.
    choices: list[tuple[str, str]]
    settings: dict[str, Setting]


@contextmanager
def restrained(patience_s: float) -> Iterator[None]:
    """Keep a plugin from hanging, and what it prints off the standard output."""
    with watched(patience_s), redirect_stdout(sys.stderr):
        yield


def _declared(path: Path, kind: type[Extension]) -> dict[str, Setting]:
    if not isinstance(kind.name, str) or not _NAME.fullmatch(kind.name):
        raise BadInput(f"{path}: {shown(kind.name)} will not do as a name. Use a-z, digits and _.")
    if inspect.isabstract(kind):
        lacking = ", ".join(sorted(vars(kind)["__abstractmethods__"]))
        raise BadInput(f"{path}: {kind.__name__} lacks {lacking}. Define it.")
    if issubclass(kind, Figure) and kind.better not in ("more", "less", None):
        raise BadInput(
            f"{path}: {kind.__name__}.better is {shown(kind.better)}. Make it 'more', 'less' or None."
        )
    if issubclass(kind, Figure) and is_built_in(kind.name):
        raise BadInput(f"{path}: tne has a figure named {shown(kind.name)} already. Rename this one.")
    found = {}
    for name, own in settings_of(kind).items():
        key = f"{kind.name}.{name}"
        value = own.default
        if not _NAME.fullmatch(name):
            raise BadInput(f"{path}: {shown(key)} will not do as a setting. Use a-z, digits and _.")
        try:
            least, most = map(float, own.within)
            if type(value) not in (bool, int, float) or not least <= value <= most:
                raise ValueError
        except (TypeError, ValueError) as error:
            raise BadInput(
                f"{path}: make the default of {key} a bool, or a number that is `within` its range."
            ) from error
        within = None if isinstance(value, bool) else (least, most)
        key = SHADOWING + key if key in CATALOGUE else key
        found[key] = Setting(key, type(value), value, value, str(own.unit), str(own.meaning), within)
    return found


def _is_own(folder: Path) -> bool:
    return not folder.name.startswith((".", "__pycache__")) and not any(
        (folder / sign).exists() for sign in _NO_PART
    )


def _files_in(path: Path) -> dict[str, bytes]:
    """Read a plugin's files, with its source as UTF-8. Hidden files, results and virtual environments are left out."""
    if path.is_dir() and not (path / ENTRY).is_file():
        raise BadInput(f"{path}: it has no {ENTRY}. Give that name to the file with the plugin's classes.")
    found = {} if path.is_dir() else {"": path}
    for folder, inner, names in os.walk(path, followlinks=True):
        inner[:] = [name for name in inner if _is_own(Path(folder, name))]
        own = (Path(folder, name) for name in names if not name.startswith("."))
        found |= {file.relative_to(path).as_posix(): file for file in own}
        if len(found) > _MOST_FILES:
            raise BadInput(
                f"{path}: over the limit of {_MOST_FILES:,} files in a plugin. Give it a folder of its own."
            )
    if sum(file.stat().st_size for file in found.values() if file.is_file()) > _MOST_BYTES:
        raise BadInput(
            f"{path}: over the limit of {_MOST_BYTES // 10**6} MB for a plugin. Keep only what it needs."
        )
    return {
        name: read_text(file).encode() if not name or name.endswith(".py") else read_bytes(file)
        for name, file in sorted(found.items())
    }


def _load(path: Path) -> Plugin:
    folders = [entry for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    search_path = [str(Path(entry).absolute()) for entry in folders if not plugin_reads.is_installed(entry)]
    source = Source(str(path.absolute()), _files_in(path), {}, search_path)
    plugin_reads.begin()
    try:
        with restrained(LOADING_S):
            classes = classes_in(source)
    except FAULTS as error:
        file, line = plugin_line(error, {"": source}) or (source.path, None)
        where = location(str(path) + file.removeprefix(source.path), line)
        fault = error.msg if isinstance(error, SyntaxError) else str(error)
        cure = " Correct the plugin."
        if isinstance(error, ModuleNotFoundError):
            cure = f" Install it or, if it is your own, give --plugin a folder that has it and the plugin as {ENTRY}."
        raise BadInput(f"{where}: {type(error).__name__}: {printable(fault).rstrip('.')}.{cure}") from error
    if not classes:
        raise BadInput(
            f"{path}: it defines no policy, MAC, jammer or figure. "
            "Subclass one of radio_node.plugin, and give the class a `name`."
        )
    settings = {key: about for _, kind in classes for key, about in _declared(path, kind).items()}
    source = source._replace(reads=outside_reads({"": source}))
    for name, digest in source.reads.items():
        if name.endswith(".py") and plugin_reads.hash_now(name) != digest:
            warnings.warn(
                f"{name} has changed, but this Python keeps what it imported. Start it again.", stacklevel=1
            )
    return Plugin(path, source, [(key, kind.name) for key, kind in classes], settings)


def load_all(paths: Iterable[Path]) -> list[Plugin]:
    plugins = [_load(path) for path in dict.fromkeys(paths)]
    taken = set[tuple[str, str]]()
    for plugin in plugins:
        for key, name in plugin.choices:
            built_in = (
                CATALOGUE[key].choices if key in CATALOGUE else (*TIMETABLED, REACT) * (key == STRATEGY)
            )
            if name in built_in or (key, name) in taken:
                raise BadInput(
                    f"{plugin.path}: there is a {key} named {shown(name)} already. Rename this one."
                )
            taken.add((key, name))
    return plugins


def as_stored(givens: Sequence[Given], added: Additions) -> list[Given]:
    """Give a key that both tne and a plugin have to the plugin, unless the plugin's is named too, as in a stored run."""
    shadowing = added.settings.keys() - {given.key for given in givens}
    return [
        given._replace(key=SHADOWING + given.key) if SHADOWING + given.key in shadowing else given
        for given in givens
    ]


def additions(plugins: Iterable[Plugin]) -> Additions:
    choices = [choice for plugin in plugins for choice in plugin.choices]
    return Additions(choices, {key: about for plugin in plugins for key, about in plugin.settings.items()})
