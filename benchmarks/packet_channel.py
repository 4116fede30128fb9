"""The packet channel beside ns-3, and how its cost grows with the network and with a run's length.

Needs Debian's g++, libns3-dev, libgsl-dev and libsqlite3-dev.
"""

import subprocess
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import build_ns3, in_turns, show, tne_run

FRAME_RATE = "frames per wall second"


def frames_per_s(topology: str, duration_s: int, site: Path | None = None) -> float:
    cost = tne_run("--topology", topology, "--duration", duration_s, site=site)
    return cost.total("frames") / cost.total("wall_s")


def build_ns3_line(folder: str) -> Path:
    return build_ns3("ns3_line", ["applications"], Path(folder, "ns3_line"))


def ns3_frames_per_s(peer: Path) -> float:
    words = subprocess.run([peer], check=True, capture_output=True, text=True).stdout.split()
    return float(words[words.index("frames_per_s") + 1])


def main() -> None:
    line = partial(frames_per_s, "line", 600)
    with TemporaryDirectory() as folder:
        ns3 = partial(ns3_frames_per_s, build_ns3_line(folder))
        in_turns("Saturated line, tne / ns-3", line, ns3, 5, FRAME_RATE, "at least 1")
    large = partial(frames_per_s, "grid:10x10", 60)
    in_turns("Frames of the line / of grid:10x10", line, large, 1, FRAME_RATE, "at most 2")

    # A shared machine's speed drifts, so the short runs stand on both sides of the long one.
    costs = [
        tne_run("--topology", "line", "--duration", duration_s) for duration_s in (300, 300, 3000, 300, 300)
    ]
    long = costs.pop(2)
    title = "3,000 s / 300 s"
    show(f"{title}, whole command", long.wall_s, median(c.wall_s for c in costs), "s", "at most 11")
    show(
        f"{title}, the run alone",
        long.total("wall_s"),
        median(c.total("wall_s") for c in costs),
        "s",
        "at most 11",
    )
    show(f"{title}, peak memory", long.memory_mb, median(c.memory_mb for c in costs), "MB", "at most 1.5")


if __name__ == "__main__":
    main()
