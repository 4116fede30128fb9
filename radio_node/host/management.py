"""What a host does besides running a node. A method that takes a message answers the one of its name."""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from . import lock, processes
from .wire import PIECE_BYTES, Fields, Message

# Importing these opens no device.
_VERSIONS = {
    "numpy": "import numpy; print(numpy.__version__)",
    "gnuradio": "from gnuradio import gr, digital; print(gr.version())",
    "uhd": "from gnuradio import uhd; print(getattr(uhd, 'get_version_string', lambda: 'present')())",
}


def sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while piece := file.read(PIECE_BYTES):
            digest.update(piece)
    return digest.hexdigest()


class Management:
    def __init__(self, workdir: str) -> None:
        self.workdir = Path.home() / Path(workdir).expanduser()
        self._registered: Path | None = None

    def bundle_path(self, digest: str) -> Path:
        return self.workdir / "code" / f"{digest}.pyz"

    def log_path(self, name: str) -> Path:
        return self.workdir / "logs" / Path(name).name

    def clock(self, fields: Fields, blob: bytes) -> Message:
        return {"time": time.time()}, b""

    def probe(self, fields: Fields, blob: bytes) -> Message:
        nearest = next(path for path in (self.workdir, *self.workdir.parents) if path.exists())
        writable = nearest.is_dir() and os.access(nearest, os.W_OK)
        facts = {"python": platform.python_version(), "free_bytes": shutil.disk_usage(nearest).free}
        for name in ("rmem_max", "wmem_max"):
            with suppress(OSError):
                facts[name] = int(Path("/proc/sys/net/core", name).read_text())
        return {**facts, "workdir": str(self.workdir), "writable": writable}, b""

    def version(self, fields: Fields, blob: bytes) -> Message:
        """Find a library's version in a process of its own, since a broken library can crash on import."""
        isolated = [] if fields["of"] == "numpy" else ["-I"]
        command = [sys.executable, *isolated, "-c", _VERSIONS[fields["of"]]]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=8
            )
        except subprocess.TimeoutExpired:
            return {"version": None}, b""
        return {"version": done.stdout.split()[-1] if done.returncode == 0 else None}, b""

    def has_image(self, fields: Fields, blob: bytes) -> Message:
        """Look for one of UHD's images in the folders that its builds search."""
        folders = [
            Path(folder) for folder in os.environ.get("UHD_IMAGES_DIR", "").split(os.pathsep) if folder
        ]
        for prefix in (os.environ.get("UHD_PKG_PATH", "/usr"), "/usr/local", sys.prefix):
            folders += Path(prefix, "share/uhd").glob("**/images")
        return {"has": any((folder / fields["name"]).is_file() for folder in folders)}, b""

    def status(self, fields: Fields, blob: bytes) -> Message:
        return {
            "holder": lock.take(None),
            "processes": processes.running(self.workdir),
            "logs": sorted(path.name for path in self.workdir.glob("logs/*")),
        }, b""

    def lock(self, fields: Fields, blob: bytes) -> Message:
        return {"holder": lock.take(fields["holder"])}, b""

    def register(self, fields: Fields, blob: bytes) -> Message:
        self._registered = processes.register(self.workdir, fields["token"])
        return {}, b""

    def unregister(self) -> None:
        if self._registered:
            self._registered.unlink(missing_ok=True)

    def stop(self, fields: Fields, blob: bytes) -> Message:
        return {"stopped": processes.stop(self.workdir, fields["token"])}, b""

    def has(self, fields: Fields, blob: bytes) -> Message:
        path = self.bundle_path(fields["hash"])
        return {"has": path.is_file() and sha256(path) == fields["hash"]}, b""

    def install(self, fields: Fields, blob: bytes) -> Message:
        path = self.bundle_path(fields["hash"])
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".partial-{os.getpid()}")
        try:
            partial.write_bytes(blob)
            if sha256(partial) != fields["hash"]:
                raise OSError(0, "the copy differs from what was sent", str(path))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        return {}, b""

    def describe_log(self, fields: Fields, blob: bytes) -> Message:
        path = self.log_path(fields["name"])
        return (
            {"hash": sha256(path), "bytes": path.stat().st_size} if path.is_file() else {"hash": None}
        ), b""

    def read_log(self, fields: Fields, blob: bytes) -> Message:
        with self.log_path(fields["name"]).open("rb") as file:
            file.seek(fields["at"])
            return {}, file.read(PIECE_BYTES)

    def remove_log(self, fields: Fields, blob: bytes) -> Message:
        self.log_path(fields["name"]).unlink()
        return {}, b""
