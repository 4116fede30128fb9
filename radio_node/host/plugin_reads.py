"""Recording what plugins read beyond themselves: the hashes of the user's files, and the versions of libraries.

Python's audit hooks show it, so a file that a library opens from C is missed.
"""

import hashlib
import os
import site
import stat
import sys
import sysconfig
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from radio_node.extensions.loading import IMPORTED, PLUGIN_MODULE

# The hash of each file by the path that it was opened with, or None if it was not there.
Reads = dict[str, str | None]

_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib", "/usr/share/")
_OURS = ("channel_models", "radio_node", "reports", "tne", "topologies")
# These read for purposes of their own: to hash, to show a line of source, or to search for packages.
_NO_INPUT = (__name__, "linecache", "importlib.metadata", "importlib_metadata")
_WRITES = os.O_WRONLY | os.O_APPEND | os.O_TRUNC | os.O_EXCL

_imported: dict[str, ModuleType] = {}
_read: Reads = {}
# The user's other modules are imported once in a process, so they and what they read count for every later run too.
_read_for_good: Reads = {}
_written: set[str] = set()


@cache
def _libraries() -> tuple[str, ...]:
    root = Path(__file__).parents[2]
    paths = [sysconfig.get_paths()[key] for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    paths += [*site.getsitepackages(), site.getusersitepackages(), *(str(root / name) for name in _OURS)]
    paths += [path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")]
    # On a host, our own code is one archive.
    archive = [os.path.realpath(root)] if root.is_file() else []
    return (*_SYSTEM, *archive, *(os.path.realpath(path) + os.sep for path in paths))


@lru_cache(maxsize=4096)
def is_installed(path: str) -> bool:
    return (os.path.realpath(path) + os.sep).startswith(_libraries())


@lru_cache(maxsize=4096)
def _content_hash(path: str, version: tuple[int, ...]) -> str:
    digest = hashlib.sha256()
    with Path(path).open("rb") as file:
        while piece := file.read(1 << 20):
            digest.update(piece)
    return digest.hexdigest()


def hash_now(path: str) -> str | None:
    """Hash a file, or the names in a folder. Give None if there is neither."""
    with suppress(OSError, ValueError):
        about = Path(path).stat()
        if stat.S_ISDIR(about.st_mode):
            names = sorted(os.fsencode(each.name) for each in Path(path).iterdir())
            return hashlib.sha256(b"/".join(name for name in names if name != b"__pycache__")).hexdigest()
        if stat.S_ISREG(about.st_mode):
            return _content_hash(path, (about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns))
    return None


def _record_for(frame: FrameType | None) -> Reads | None:
    """Give the record that a read belongs in, or None if no plugin led to it."""
    record = _read
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(PLUGIN_MODULE):
            return record
        if module.startswith(_NO_INPUT):
            return None
        file = frame.f_code.co_filename
        if not file.startswith("<") and not is_installed(file):
            record = _read_for_good
        elif frame.f_code.co_name == "<module>":
            return None  # A library that is being imported may read its own settings.
        frame = frame.f_back
    return None


def _note(path: str, record: Reads) -> None:
    if path in record or "__pycache__" in path or is_installed(path):
        return
    whole = Path(path).absolute()
    if _written.isdisjoint(map(str, (whole, *whole.parents))):
        record[path] = hash_now(path)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == IMPORTED:
        _imported[arguments[0].__name__] = arguments[0]
    if event not in (
        "exec",
        "import",
        "open",
        "os.listdir",
        "os.scandir",
        "sqlite3.connect",
        "tempfile.mkdtemp",
    ):
        return
    caller = sys._getframe().f_back
    if caller is None or (record := _record_for(caller)) is None:
        return
    is_importing = caller.f_code.co_filename.startswith("<frozen importlib")
    if event in ("exec", "import"):
        file = getattr(arguments[0], "co_filename", None) if event == "exec" else arguments[1]
        if is_importing and file:
            _note(file, _read_for_good)
    elif not is_importing and not isinstance(arguments[0], int):
        path = os.fsdecode(arguments[0] or ".")
        if event == "sqlite3.connect":
            path = path.removeprefix("file:").partition("?")[0]
        if event == "open" and Path(path).is_dir():
            return
        if event == "tempfile.mkdtemp" or (event == "open" and arguments[2] & _WRITES):
            _written.add(str(Path(path).absolute()))
        else:
            _note(path, record)


@cache
def _listen() -> None:
    """Python cannot take such a hook away again."""
    sys.addaudithook(_audit)


def begin() -> None:
    """Start the record of one run, or of one loading."""
    _listen()
    for record in (_imported, _read, _written):
        record.clear()


def files_read() -> Reads:
    return _read_for_good | _read


@cache
def _version(name: str) -> str:
    try:
        return str(getattr(sys.modules.get(name), "__version__", None) or metadata.version(name))
    except metadata.PackageNotFoundError:
        return "unknown"


def libraries_used() -> dict[str, str]:
    """Give the version of each installed library that plugins have imported."""
    installed = {
        name for name, module in _imported.items() if is_installed(getattr(module, "__file__", None) or "")
    }
    names = sorted(installed - sys.stdlib_module_names - set(_OURS))
    return {name: _version(name) for name in names}
