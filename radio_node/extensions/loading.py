"""Running a plugin's modules from memory, afresh for each node, so that no two share anything."""

import builtins
import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from io import BytesIO
from types import CodeType, FrameType, ModuleType
from typing import Any, BinaryIO, NamedTuple, cast

PLUGIN_MODULE = "tne_plugin"
# The module of a folder that defines or imports its classes.
ENTRY = "plugin.py"
# The audit event that is raised with each module which a plugin imports from outside itself.
IMPORTED = "tne.plugin_import"
# One plugin's files by their paths. That of a plugin which is one file is empty.
Files = Mapping[str, bytes]
_LOADER = "__tne_loader__"


class Source(NamedTuple):
    """A plugin as it was when its command began. Its code runs from `files`, and `path` is where it seems to lie."""

    path: str
    files: Files
    # The hash of each other file of the user's that it read as it loaded on the controller.
    reads: Mapping[str, str | None] = {}
    # The folders of the user's that the controller looks for modules in.
    search_path: Sequence[str] = ()


# Each plugin by the name that it is stored under.
Plugins = Mapping[str, Source]


@lru_cache(maxsize=256)
def _compiled(source: bytes, file: str) -> CodeType:
    return compile(source, file, "exec", dont_inherit=True)


def path_of(name: str, file: str) -> str:
    return f"{name}/{file}" if file else name


def _calling_loader() -> "_Loader | None":
    """Give the loader of the plugin that led to this call, unless a library that is being imported made it."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and _LOADER not in frame.f_globals:
        if frame.f_code.co_name == "<module>":
            return None
        frame = frame.f_back
    return frame.f_globals[_LOADER] if frame else None


class _Alias(ModuleType):
    """A plugin's module as `sys.modules` has it, for `importlib` and `pickle`. Each node finds its own copy behind it."""

    def __init__(self, name: str, module: ModuleType) -> None:
        super().__init__(name)
        super().__setattr__("_first", module)

    def __getattribute__(self, name: str) -> Any:
        return getattr(_behind(self), name)

    def __setattr__(self, name: str, value: object) -> None:
        # The import system would replace a module's own names and submodules with those of aliases.
        if not isinstance(value, ModuleSpec) and type(value) is not _Alias:
            setattr(_behind(self), name, value)


def _behind(alias: _Alias) -> ModuleType:
    own = ModuleType.__getattribute__(alias, "__dict__")
    loader = _calling_loader()
    module: ModuleType = (loader and loader.named(own["__name__"])) or own["_first"]
    return module


class _Finder:
    """This finder lets the import system find the modules of the plugin that is calling it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        loader = _calling_loader()
        if loader is None or name.partition(".")[0] in sys.stdlib_module_names:
            return None
        # A plugin of one file may be named after a library that it imports.
        if "" in loader.files and path is None and PathFinder.find_spec(name):
            return None
        module = loader.named(name)
        return None if module is None else ModuleSpec(name, cast(Any, self), loader_state=module)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        _aliases.add(spec.name)
        return _Alias(spec.name, spec.loader_state)

    def exec_module(self, module: ModuleType) -> None:
        """The plugin's loader has run it."""


_FINDER = _Finder()
_aliases: set[str] = set()


class _Loader:
    def __init__(self, source: Source) -> None:
        self._path = source.path
        self.files = source.files
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}
        # The name by which a script beside it, such as one that trains it, would import it.
        entry = source.path.replace("\\", "/").rpartition("/")[2] if "" in source.files else ENTRY
        self._own_name = entry.removesuffix(".py")

    def run(self, dotted: str, file: str | None) -> ModuleType:
        """Make a module, and run a file in it. A folder with no __init__.py has none."""
        module = self._modules[dotted] = ModuleType(f"{PLUGIN_MODULE}.{dotted}".rstrip("."))
        is_package = file is None or file.endswith("__init__.py") or not dotted
        package = module.__name__ if is_package else module.__name__.rpartition(".")[0]
        vars(module).update({"__builtins__": self._builtins, "__package__": package, _LOADER: self})
        vars(module).update({"__path__": []} if is_package else {})
        # Dataclasses look their module up by name, without importing it.
        sys.modules[module.__name__] = _Alias(module.__name__, module)
        _aliases.add(module.__name__)
        if file is not None:
            module.__file__ = path_of(self._path, file)
            exec(_compiled(self.files[file], module.__file__), vars(module))
        return module

    def named(self, name: str) -> ModuleType | None:
        """Give the plugin's module that has this name, with or without `tne_plugin` before it, if there is one."""
        if name in (PLUGIN_MODULE, self._own_name):
            return self._modules[""]
        dotted = name.removeprefix(f"{PLUGIN_MODULE}.")
        return self._modules.get(dotted) or (self._module(dotted) if self._has(dotted) else None)

    def _has(self, dotted: str) -> bool:
        path = dotted.replace(".", "/")
        return any(
            file == f"{path}.py" or (file.startswith(f"{path}/") and file.endswith(".py"))
            for file in self.files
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
            file = next((file for file in (f"{path}/__init__.py", f"{path}.py") if file in self.files), None)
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
        # C code, such as `pickle`, gives a list, and then looks in `sys.modules`, where only the finder puts a module.
        if not level and (fromlist == [] or not self._has(top)):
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


def load(source: Source) -> ModuleType:
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    # Another plugin's module must not hide an installed one of the same name.
    for name in _aliases:
        if type(sys.modules.get(name)) is _Alias and not name.startswith(PLUGIN_MODULE):
            del sys.modules[name]
    return _Loader(source).run("", "" if "" in source.files else ENTRY)


def open_data(path: str) -> BinaryIO:
    """Open one of the files in the calling plugin's folder, for reading in binary."""
    loader = sys._getframe(1).f_globals.get(_LOADER)
    if loader is None:
        raise RuntimeError("open_data works only in a plugin that tne has loaded.")
    files = loader.files
    if (name := str(path).removeprefix("./")) not in files or not name:
        cure = (
            f"Put it in a folder with the plugin as {ENTRY}, and give --plugin that folder."
            if "" in files
            else ""
        )
        raise FileNotFoundError(f"the plugin has no file {name!r}. {cure}".strip())
    return BytesIO(files[name])
