"""Running a plugin's modules from memory, afresh for each node, so that no two share anything."""

import builtins
import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache
from io import BytesIO
from types import CodeType, ModuleType
from typing import Any, BinaryIO

PLUGIN_MODULE = "tne_plugin"
# The module of a folder that defines or imports its classes.
ENTRY = "plugin.py"
# The audit event that is raised with each module which a plugin imports from outside itself.
IMPORTED = "tne.plugin_import"
# One plugin's files by their paths. That of a plugin which is one file is empty.
Files = Mapping[str, bytes]
# Each plugin's files, by its name.
Plugins = Mapping[str, Files]
_FILES = "__tne_files__"


@lru_cache(maxsize=256)
def _compiled(source: bytes, file: str) -> CodeType:
    return compile(source, file, "exec", dont_inherit=True)


def path_of(name: str, file: str) -> str:
    return f"{name}/{file}" if file else name


class _Loader:
    def __init__(self, name: str, files: Files) -> None:
        self._name = name
        self._files = files
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}

    def run(self, dotted: str, file: str | None) -> ModuleType:
        """Make a module, and run a file in it. A folder with no __init__.py has none."""
        module = self._modules[dotted] = ModuleType(f"{PLUGIN_MODULE}.{dotted}".rstrip("."))
        is_package = file is None or file.endswith("__init__.py")
        package = module.__name__ if is_package or not dotted else module.__name__.rpartition(".")[0]
        vars(module).update({"__builtins__": self._builtins, "__package__": package, _FILES: self._files})
        # Dataclasses look their module up by name.
        sys.modules[module.__name__] = module
        if file is not None:
            module.__file__ = path_of(self._name, file)
            exec(_compiled(self._files[file], module.__file__), vars(module))
        return module

    def _has(self, dotted: str) -> bool:
        path = dotted.replace(".", "/")
        return any(
            file == f"{path}.py" or (file.startswith(f"{path}/") and file.endswith(".py"))
            for file in self._files
        )

    def _module(self, dotted: str) -> ModuleType:
        if dotted == ENTRY.removesuffix(".py"):
            return self._modules[""]
        if dotted not in self._modules:
            if not self._has(dotted):
                raise ModuleNotFoundError(f"the plugin has no module named {dotted!r}")
            parent, _, own = dotted.rpartition(".")
            around = self._module(parent)
            path = dotted.replace(".", "/")
            file = next((file for file in (f"{path}/__init__.py", f"{path}.py") if file in self._files), None)
            module = self._modules.get(dotted) or self.run(dotted, file)
            if parent:
                setattr(around, own, module)
        return self._modules[dotted]

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        if not level and not self._has(top):
            found = builtins.__import__(name, globals, locals, fromlist or (), 0)
            sys.audit(IMPORTED, sys.modules.get(top, found))
            return found
        around = globals["__package__"].split(".")[1:] if level else []
        dotted = ".".join([*around[: len(around) - level + 1], *filter(None, [name])])
        module = self._module(dotted)
        for part in (part for part in fromlist or () if not hasattr(module, part)):
            if self._has(inner := f"{dotted}.{part}".lstrip(".")):
                setattr(module, part, self._module(inner))
        return module if fromlist else self._module(top)


def load(name: str, files: Files) -> ModuleType:
    return _Loader(name, files).run("", "" if "" in files else ENTRY)


def open_data(path: str) -> BinaryIO:
    """Open one of the files in the calling plugin's folder, for reading in binary."""
    files = sys._getframe(1).f_globals.get(_FILES)
    if files is None:
        raise RuntimeError("open_data works only in a plugin that tne has loaded.")
    if (name := str(path).removeprefix("./")) not in files or not name:
        cure = (
            f"Put it in a folder with the plugin as {ENTRY}, and give --plugin that folder."
            if "" in files
            else ""
        )
        raise FileNotFoundError(f"the plugin has no file {name!r}. {cure}".strip())
    return BytesIO(files[name])
