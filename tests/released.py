"""What a program may rely on in this release: imports, commands, flags, settings and the keys of results.

`python -m tests.released` prints it. tests/data/released-*.json has that of earlier releases.
"""

import inspect
import json
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import click

import tne
from tne.cli.main import cli

MODULES = (
    "tne",
    "tne.learn",
    "radio_node.plugin",
    "radio_node.network.policies",
    "channel_models.emulators.seam",
)
SCENARIO = {
    "links": [{"between": pair} for pair in ((1, 2), (2, 3), (2, 4))],
    "flows": [{"source": 1, "destinations": [3, 4]}, {"source": 3, "destinations": [1], "rate_pps": 5}],
    "events": [{"at_s": 4, "link": (1, 2), "quality": "weak"}],
    "primary_users": [{"channel_ghz": 2.41, "busy_s": 1, "idle_s": 1}],
}


def _members(name, value):
    yield name
    if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception)):
        for at, parameter in enumerate(inspect.signature(value).parameters.values()):
            position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{at}: "
            yield f"{name}({position}{parameter.name})"
    if inspect.isclass(value):
        for key in {
            key
            for kind in value.__mro__
            if kind.__module__.startswith(("tne", "radio_node", "channel_models"))
            for key in (*vars(kind), *inspect.get_annotations(kind))
        }:
            yield from (
                ()
                if key.startswith("_")
                else _members(f"{name}.{key}", inspect.getattr_static(value, key, None))
            )


def _imports():
    for module in map(import_module, MODULES):
        own = [
            name
            for name, value in vars(module).items()
            if name[0].isupper() and getattr(value, "__module__", module.__name__) == module.__name__
        ]
        for name in getattr(module, "__all__", own):
            yield from _members(f"{module.__name__}.{name}", getattr(module, name))


def _commands(command, name):
    yield name
    for option in (each for each in command.params if isinstance(each, click.Option)):
        yield from (f"{name} {flag}" for flag in option.opts)
    for parameter in command.params:
        yield from (f"{name} {parameter.opts[0]} {word}" for word in getattr(parameter.type, "choices", ()))
    for word, each in getattr(command, "commands", {}).items():
        yield from () if each.hidden else _commands(each, f"{name} {word}")


def _keys(data, path):
    yield path
    if isinstance(data, dict):
        for key, value in data.items():
            yield from _keys(value, f"{path}.{key}")
    for item in data if isinstance(data, list) else ():
        yield from _keys(item, path)


def surface(folder):
    (folder / "all.json").write_text(json.dumps(SCENARIO))
    out = tne.run(folder / "all.json", duration=8, out=folder / "out").path
    summary, (run,) = json.loads((out / "summary.json").read_text()), out.glob("runs/*")
    settings = summary["runs"][0].pop("settings")
    tables = {path.name: path.read_text().splitlines()[0].split(",") for path in out.glob("*.csv")}
    found = {
        "imports": _imports(),
        "commands": _commands(cli, "tne"),
        "settings": settings,
        "files": (str(path.relative_to(out)) for path in [*out.glob("[a-z]*"), *run.iterdir()]),
        "keys": [*_keys(summary, "summary"), *_keys(json.loads((run / "run.json").read_text()), "run")],
        "columns": (f"{name}: {key}" for name, keys in tables.items() for key in keys if key not in settings),
    }
    return {kind: sorted(set(names)) for kind, names in found.items()}


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        json.dump(surface(Path(scratch)), sys.stdout, indent=1)
