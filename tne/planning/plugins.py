"""Reading and checking the files of `--plugin`. Only the command line can name one."""

import re
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from radio_node.network.plugins import policies_in
from radio_node.network.policies import POLICIES
from topologies.errors import BadInput, location, shown
from topologies.files.text import read_text
from topologies.model.scenario import printable

_MOST_CHARACTERS = 1_000_000


class Plugin(NamedTuple):
    path: Path
    source: str
    policies: list[str]


def _load(path: Path) -> Plugin:
    source = read_text(path)
    if len(source) > _MOST_CHARACTERS:
        raise BadInput(f"{path}: over the limit of 1 MB for a plugin. Use a smaller one.")
    try:
        names = [kind(1.0).name for kind in policies_in(str(path), source)]
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        line, fault = (
            (error.lineno, error.msg) if isinstance(error, SyntaxError) else ([None, *lines][-1], str(error))
        )
        raise BadInput(
            f"{location(str(path), line)}: {type(error).__name__}: {printable(fault)}. Correct the plugin."
        ) from error
    if not names:
        raise BadInput(
            f"{path}: it defines no policy. Subclass radio_node.network.policies.Policy, and give the class a `name`."
        )
    return Plugin(path, source, names)


def load_all(paths: Iterable[Path]) -> list[Plugin]:
    plugins, taken = [_load(path) for path in dict.fromkeys(paths)], set(POLICIES)
    for plugin in plugins:
        for name in plugin.policies:
            if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
                raise BadInput(f"{plugin.path}: {shown(name)} will not do as a name. Use a-z, digits and _.")
            if name in taken:
                raise BadInput(
                    f"{plugin.path}: there is a policy named {shown(name)} already. Rename this one."
                )
            taken.add(name)
    return plugins
