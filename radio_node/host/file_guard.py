"""Keeping a plugin to its own files and to installed libraries, so that its hash covers all that it depends on.

This is against mistakes, and no defence: a plugin is trusted code.
"""

import os
import site
import sys
import sysconfig
from functools import cache
from importlib import metadata
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from radio_node.loading import ENTRY, IMPORTED, PLUGIN_MODULE
from radio_node.parts import OutsideFile

_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib", "/usr/share/")
_OURS = ("channel_models", "radio_node", "reports", "tne", "topologies")
_CODE = (".py", ".pyc")
_CURE = f"Put both in one folder, with the plugin as {ENTRY}, and give --plugin that folder"
_imported: dict[str, ModuleType] = {}


@cache
def _libraries() -> tuple[str, ...]:
    root = Path(__file__).parents[2]
    paths = [sysconfig.get_paths()[key] for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    paths += [*site.getsitepackages(), site.getusersitepackages(), *(str(root / name) for name in _OURS)]
    paths += [path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")]
    # On a host, our own code is one archive.
    archive = [os.path.realpath(root)] if root.is_file() else []
    return (*_SYSTEM, *archive, *(os.path.realpath(path) + os.sep for path in paths))


@cache
def _is_installed(path: str) -> bool:
    return (os.path.realpath(path) + os.sep).startswith(_libraries())


def _is_for_a_plugin(frame: FrameType | None) -> bool:
    """Say whether a plugin led to this call. A library that is being imported may read its own settings."""
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(PLUGIN_MODULE):
            return True
        # Warnings and tracebacks read the source that they show.
        if frame.f_code.co_name == "<module>" or frame.f_globals.get("__name__") == "linecache":
            return False
        frame = frame.f_back
    return False


def _reads(flags: int) -> bool:
    return not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL)


def _imports(name: str) -> OutsideFile:
    return OutsideFile(
        f"it imports {name}, which is neither part of the plugin nor installed, so a change to it would go unseen. {_CURE}"
    )


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == IMPORTED:
        (module,) = arguments
        where = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
        if where and not _is_installed(where):
            raise _imports(module.__name__)
        _imported[module.__name__] = module
    elif event in ("os.listdir", "os.scandir") and not isinstance(arguments[0], int):
        path = os.fsdecode(arguments[0] or ".")
        # The import system lists each folder that it searches.
        caller = sys._getframe().f_back
        if (
            caller
            and "importlib" not in caller.f_code.co_filename
            and _is_for_a_plugin(caller)
            and not _is_installed(path)
        ):
            raise OutsideFile(
                f"it lists the folder {path}, a change to which would go unseen. Read its own files with open_data"
            )
    elif event == "open" and not isinstance(arguments[0], int) and _reads(arguments[2]):
        path = os.fsdecode(arguments[0])
        if _is_for_a_plugin(sys._getframe().f_back) and not _is_installed(path):
            if path.endswith(_CODE):
                raise _imports(Path(path).name.partition(".")[0])
            raise OutsideFile(
                f"it reads {path} from the disk, where a change to it would go unseen. Read it with "
                f"open_data({Path(path).name!r}), from radio_node.plugin. That needs it in the folder which --plugin "
                f"names, with the plugin as {ENTRY}"
            )


@cache
def guard_files() -> None:
    """Watch this process's plugins from now on. Python cannot take such a hook away again."""
    sys.addaudithook(_audit)


@cache
def _version(name: str) -> str:
    try:
        return str(getattr(sys.modules.get(name), "__version__", None) or metadata.version(name))
    except metadata.PackageNotFoundError:
        return "unknown"


def libraries_used() -> dict[str, str]:
    """Give the version of each library that plugins have imported since the last call."""
    names = sorted(_imported.keys() - sys.stdlib_module_names - set(_OURS))
    _imported.clear()
    return {name: _version(name) for name in names}
