"""This tool's processes in a work folder.

Each holds a lock on a file named by its id. While that lock is held, the id cannot have passed to another program.
"""

import fcntl
import os
import signal
import time
from contextlib import suppress
from pathlib import Path


def register(workdir: Path, token: str) -> Path:
    path = workdir / "processes" / f"{os.getpid()}.{token}"
    path.parent.mkdir(parents=True, exist_ok=True)
    unnamed = path.with_name(f".{path.name}")
    fcntl.flock(os.open(unnamed, os.O_WRONLY | os.O_CREAT, 0o600), fcntl.LOCK_EX)
    return unnamed.rename(path)


def running(workdir: Path, token: str = "") -> list[int]:
    """List the processes of one campaign or of all, and remove the files of those that have ended."""
    found = []
    for path in sorted(workdir.glob(f"processes/[0-9]*.{token or '*'}")):
        with suppress(FileNotFoundError), path.open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                path.unlink()
            except BlockingIOError:
                found.append(int(path.stem))
    return found


def stop(workdir: Path, token: str = "") -> list[int]:
    """Ask them to end, waking any that is frozen, and then insist."""
    found = running(workdir, token)
    for signals in ((signal.SIGTERM, signal.SIGCONT), (signal.SIGKILL,)):
        for pid in running(workdir, token):
            with suppress(ProcessLookupError):
                for number in signals:
                    os.kill(pid, number)
        deadline = time.monotonic() + 1
        while running(workdir, token) and time.monotonic() < deadline:
            time.sleep(0.02)
    return found
