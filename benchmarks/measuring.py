"""Timing the `tne` command, and printing a ratio beside its target."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

PEERS = Path(__file__).with_name("peers")
_NS3_MODULES = ("core", "network", "internet", "wifi", "mobility", "propagation")


@dataclass(frozen=True)
class Cost:
    wall_s: float
    processor_s: float
    memory_mb: float
    runs: list[dict[str, Any]]

    def total(self, key: str) -> float:
        return float(sum(run[key] for run in self.runs))


def tne_run(*arguments: object, site: Path | None = None) -> Cost:
    """Time the whole command, with its start-up and report. `site` is a folder with another build of tne to run."""
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "tne", "run", "--quiet", "--out", out, *map(str, arguments)]
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=site).pid, 0)
        wall_s = time.perf_counter() - started
        if status:
            raise SystemExit(f"failed: {' '.join(command)}")
        runs = json.loads(Path(out, "summary.json").read_text())["runs"]
        return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, runs)


def build_ns3(peer: str, modules: Sequence[str], program: Path) -> Path:
    """Compile a peer for ns-3. `modules` are those that it needs beyond a Wi-Fi network's."""
    libraries = [f"-lns3-{module}" for module in (*_NS3_MODULES, *modules)]
    subprocess.run(["g++", "-O2", "-std=c++17", PEERS / f"{peer}.cc", "-o", program, *libraries], check=True)
    return program


def show(what: str, ours: float, theirs: float, unit: str, target: str = "") -> None:
    aim = f" (target: {target})" if target else ""
    print(f"{what}: {ours:,.5g} / {theirs:,.5g} {unit} = {ours / theirs:.3g}{aim}", flush=True)


def in_turns(
    what: str,
    ours: Callable[[], float],
    theirs: Callable[[], float],
    rounds: int,
    unit: str,
    target: str = "",
) -> None:
    """Print the median ratio and its range. A machine's speed drifts, so each of ours stands between two of theirs."""
    before = theirs()
    pairs = []
    for _ in range(rounds):
        own = ours()
        after = theirs()
        pairs.append((own, (before + after) / 2))
        before = after
    ratios = sorted(own / other for own, other in pairs)
    sides = " / ".join(f"{median(side):,.5g}" for side in zip(*pairs, strict=True))
    aim = f"; target: {target}" if target else ""
    print(
        f"{what}: {median(ratios):.3g} ({ratios[0]:.3g} to {ratios[-1]:.3g}; {sides} {unit}{aim})", flush=True
    )
