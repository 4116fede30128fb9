"""Running a copy of tne in which a line or two have been changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_PACKAGES = ("channel_models", "radio_node", "reports", "tne", "topologies")


def patch(site: Path, file: str, old: str, new: str) -> None:
    """Copy the packages into `site`, and there replace a text that occurs once in one file."""
    for package in _PACKAGES:
        shutil.copytree(_ROOT / package, site / package)
    source = (site / file).read_text()
    if source.count(old) != 1:
        raise ValueError(f"{file} has {source.count(old)} of {old!r}. Bring the patch up to date.")
    (site / file).write_text(source.replace(old, new))


def tne_in(site: Path, *arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "tne", *map(str, arguments), "--quiet"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(command, cwd=site, env=environment, capture_output=True, text=True, check=False)
