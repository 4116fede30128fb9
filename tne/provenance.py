"""Which code ran, on what."""

import hashlib
import json
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parent.parent
_PACKAGES = ("channel_models", "radio_node", "reports", "tne", "topologies")


@cache
def code_hash() -> str:
    """The same for the same source, wherever it is installed and whatever its line endings."""
    digest = hashlib.sha256()
    names = [
        path.relative_to(ROOT).as_posix() for package in _PACKAGES for path in (ROOT / package).rglob("*.py")
    ]
    for name in sorted(names):
        source = (ROOT / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name}\0{len(source)}\0".encode() + source)
    return digest.hexdigest()


def _commit() -> str | None:
    if not (ROOT / ".git").exists():
        origin = json.loads(metadata.distribution("tne").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id") or None
    try:
        command = ["git", "-C", str(ROOT), "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(command, capture_output=True, text=True, timeout=10, check=True).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return None


@cache
def provenance() -> dict[str, str | None]:
    return {
        "tne": metadata.version("tne"),
        "code_hash": code_hash(),
        "commit": _commit(),
        "python": platform.python_version(),
        **{library: metadata.version(library) for library in ("numpy", "pyarrow", "scipy")},
        "platform": platform.platform(),
    }
