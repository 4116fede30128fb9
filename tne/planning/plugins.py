"""Reading and checking the files of `--plugin`. Only the command line can name one."""

import inspect
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from radio_node.extension import Extension, settings_of
from radio_node.figure import Figure
from radio_node.host.watchdog import watched
from radio_node.parts import FAULTS, STRATEGY, classes_in
from tne.planning.settings import CATALOGUE, Additions, Setting
from topologies.errors import BadInput, location, shown
from topologies.files.text import read_text
from topologies.model.scenario import REACT, TIMETABLED, printable

_MOST_CHARACTERS = 1_000_000
# A large library can take this long to import.
_LOADING_S = 60
_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")


class Plugin(NamedTuple):
    path: Path
    source: str
    # Each of its classes: the setting that chooses it, and its name.
    choices: list[tuple[str, str]]
    settings: dict[str, Setting]


@contextmanager
def restrained(patience_s: float) -> Iterator[None]:
    """Keep a plugin from hanging, and what it prints off the standard output, which may be JSON."""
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
    found = {}
    for name, own in settings_of(kind).items():
        key = f"{kind.name}.{name}"
        value = own.default
        if not _NAME.fullmatch(name) or any(known.startswith(f"{kind.name}.") for known in CATALOGUE):
            raise BadInput(
                f"{path}: {shown(key)} will not do as a setting. Use a-z, digits and _, and a new name."
            )
        try:
            least, most = map(float, own.within)
            if type(value) not in (bool, int, float) or not least <= value <= most:
                raise ValueError
        except (TypeError, ValueError) as error:
            raise BadInput(
                f"{path}: make the default of {key} a bool, or a number that is `within` its range."
            ) from error
        within = None if isinstance(value, bool) else (least, most)
        found[key] = Setting(key, type(value), value, value, str(own.unit), str(own.meaning), within)
    return found


def _load(path: Path) -> Plugin:
    source = read_text(path)
    if len(source) > _MOST_CHARACTERS:
        raise BadInput(f"{path}: over the limit of 1 MB for a plugin. Use a smaller one.")
    try:
        with restrained(_LOADING_S):
            classes = classes_in(str(path), source)
    except FAULTS as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        line, fault = (
            (error.lineno, error.msg) if isinstance(error, SyntaxError) else ([None, *lines][-1], str(error))
        )
        raise BadInput(
            f"{location(str(path), line)}: {type(error).__name__}: {printable(fault)}. Correct the plugin."
        ) from error
    if not classes:
        raise BadInput(
            f"{path}: it defines no policy, MAC, jammer or figure. "
            "Subclass one of radio_node.plugin, and give the class a `name`."
        )
    settings = {key: about for _, kind in classes for key, about in _declared(path, kind).items()}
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


def additions(plugins: Iterable[Plugin]) -> Additions:
    choices = [choice for plugin in plugins for choice in plugin.choices]
    return Additions(choices, {key: about for plugin in plugins for key, about in plugin.settings.items()})
