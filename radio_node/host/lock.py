"""One campaign to a host at a time, whoever its user is. The kernel holds the lock, so it dies with its holder."""

import fcntl
import json
import os
import stat
from typing import Any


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


def take(holder: dict[str, Any] | None, radio: str = "") -> dict[str, Any] | None:
    """Lock for as long as this process lives, or return the present holder. With no `holder`, only look.

    With the address of a `radio`, it is that radio's lock instead of the host's.
    """
    descriptor = _open(lock_path() + (f".{radio}" if radio else ""))
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_EX if holder else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        try:
            return dict(json.loads(os.read(descriptor, 4096)))
        except (ValueError, TypeError):
            return {"who": "someone", "since": "just now"}
        finally:
            os.close(descriptor)
    if holder:
        os.ftruncate(descriptor, 0)
        os.write(descriptor, json.dumps(holder).encode())
    else:
        os.close(descriptor)
    return None
