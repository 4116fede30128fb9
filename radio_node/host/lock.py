"""One campaign to a host at a time, whoever its user is. The kernel holds the lock, so it dies with its holder.

It is held twice: on a file, and on Linux by the name of an abstract socket, which no cleaner of /tmp can delete.
"""

import errno
import fcntl
import hashlib
import json
import os
import socket
import stat
import sys
import threading
from contextlib import suppress
from typing import Any

_UNKNOWN = {"who": "someone", "since": "an unknown time"}


def lock_path() -> str:
    """Shared by all users of a host. Each SSH server on a machine counts as a host of its own."""
    _, _, address, port = (os.environ.get("SSH_CONNECTION") or "- - - 22").split()
    rehearsal = f"-{address}" if address.startswith("127.") and address != "127.0.0.1" else ""
    return os.environ.get("TNE_LOCK") or f"/tmp/tne{rehearsal}-{port}.lock"


def _open(path: str) -> int:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL)
        os.fchmod(descriptor, 0o666)
    except FileExistsError:
        # In /tmp, O_CREAT fails on another user's file, and a link could point at anything of ours.
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW)
    found = os.fstat(descriptor)
    if not stat.S_ISREG(found.st_mode) or found.st_nlink != 1:
        raise OSError(0, "not a plain file", path)
    return descriptor


def _holder(text: bytes) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):
        return _UNKNOWN


def _tell_callers(listener: socket.socket, text: bytes) -> None:
    while True:
        with suppress(OSError), listener.accept()[0] as caller:
            caller.sendall(text)


def _take_name(path: str, text: bytes | None) -> dict[str, Any] | None:
    if sys.platform != "linux":
        return None
    name = "\0tne-lock-" + hashlib.sha256(os.fsencode(path)).hexdigest()
    if text:
        listener = socket.socket(socket.AF_UNIX)
        try:
            listener.bind(name)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            return _take_name(path, None) or _UNKNOWN
        listener.listen()
        threading.Thread(target=_tell_callers, args=(listener, text), daemon=True).start()
        return None
    with socket.socket(socket.AF_UNIX) as caller:
        caller.settimeout(1)
        try:
            caller.connect(name)
            return _holder(caller.recv(4096))
        except ConnectionError:
            return None
        except OSError:  # it is frozen
            return _UNKNOWN


def take(holder: dict[str, Any] | None, radio: str = "") -> dict[str, Any] | None:
    """Lock for as long as this process lives, or return the present holder. With no `holder`, only look.

    With the name of a `radio`, it is that radio's lock instead of the host's.
    """
    path = lock_path() + (f".{radio}" if radio else "")
    text = json.dumps(holder).encode() if holder else None
    descriptor = _open(path)
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_EX if text else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        present = _take_name(path, text)
    except BlockingIOError:
        present = _holder(os.read(descriptor, 4096))
    if text and not present:
        os.ftruncate(descriptor, 0)
        os.write(descriptor, text)
    else:
        os.close(descriptor)
    return present
