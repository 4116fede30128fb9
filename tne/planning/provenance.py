"""Which code ran, on what."""

import hashlib
import json
import platform
import re
import subprocess
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parents[2]
_PACKAGES = ("channel_models", "radio_node", "reports", "tne", "topologies")
# Code that only reads scenarios, or measures and shows what was logged. All other code may change a run's events.
_NO_EVENTS = (
    *(
        "reports/",
        "tne/api/",
        "tne/cli/",
        "tne/experiments/",
        "tne/explain/",
        "tne/learn/",
        "tne/studies/",
        "topologies/exchange/",
    ),
    *("tne/__init__.py", "tne/exchange.py", "tne/planning/bound.py", "tne/request.py"),
    *(
        f"tne/campaigns/{name}.py"
        for name in (
            "comparisons",
            "expected",
            "nightly",
            "plots",
            "requests",
            "single",
            "tracing",
            "untried",
        )
    ),
    *(
        f"tne/store/{name}.py"
        for name in (
            "baseline",
            "folder",
            "growth",
            "metrics",
            "outputs",
            "pages",
            "pcap",
            "publish",
            "tables",
        )
    ),
    "topologies/files/writing.py",
)
# A docstring, any other string, or a comment. Parsing the source instead would add half a second to every command.
_PROSE = re.compile(
    rb'''(?:\A|(?P<colon>:\n))\s*""".*?"""(?=\n)'''
    rb"""|(?P<text>(?P<quote>"{3}|'{3}|"|')(?:\\.|[^\\])*?(?P=quote))|#[^\n]*""",
    re.DOTALL,
)


def _sources() -> Iterator[tuple[str, bytes]]:
    paths = (path for package in _PACKAGES for path in (ROOT / package).rglob("*.py"))
    for name in sorted(path.relative_to(ROOT).as_posix() for path in paths):
        yield name, (ROOT / name).read_bytes().replace(b"\r\n", b"\n")


@cache
def code_hash() -> str:
    """The same for the same source, wherever it is installed and whatever its line endings."""
    digest = hashlib.sha256()
    for name, source in _sources():
        digest.update(f"{name}\0{len(source)}\0".encode() + source)
    return digest.hexdigest()


@cache
def event_code() -> dict[str, str]:
    """A hash of each file that can change a run's events. Comments, docstrings and empty lines are no part of it."""
    found = {}
    for name, source in _sources():
        if not name.startswith(_NO_EVENTS):
            lines = filter(None, map(bytes.rstrip, _PROSE.sub(rb"\g<colon>\g<text>", source).splitlines()))
            found[name] = hashlib.sha256(b"\n".join(lines)).hexdigest()[:16]
    return found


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
