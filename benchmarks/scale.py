"""How the packet channel's cost grows with a network of positions, at one node for each 2,500 square metres."""

import json
import math
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import Cost, show, tne_run


def scattered(folder: str, nodes: int, speed_mps: float = 0) -> Path:
    rng = Random(nodes)
    side_m = 50 * math.sqrt(nodes)

    def places() -> list[dict[str, float]]:
        return [
            {"node": n + 1, "x_m": rng.uniform(0, side_m), "y_m": rng.uniform(0, side_m)}
            for n in range(nodes)
        ]

    scenario = {
        "positions": places(),
        "flows": [{"source": 1, "destinations": [2]}],
        "events": [{"at_s": 0, "speed_mps": speed_mps, **place} for place in places() if speed_mps],
        "settings": {"channel.path_loss": "log_distance"},
    }
    (path := Path(folder, f"{nodes}-{speed_mps}.json")).write_text(json.dumps(scenario))
    return path


def frame_us(cost: Cost) -> float:
    return 1e6 * cost.total("wall_s") / cost.total("frames")


def main() -> None:
    with TemporaryDirectory() as folder:

        def run(nodes: int, duration_s: float, speed_mps: float = 0) -> Cost:
            return tne_run("--topology", scattered(folder, nodes, speed_mps), "--duration", duration_s)

        small, large = zip(*((frame_us(run(100, 5)), frame_us(run(300, 5))) for _ in range(3)), strict=True)
        show(
            "A frame among 300 nodes / among 100, over 5 s", median(large), median(small), "µs", "at most 1.5"
        )
        still = run(300, 1)
        moving = run(300, 1, 2)
        start = run(1000, 0.001)
        whole = run(1000, 1)
    show("300 nodes for 1 s, moving / still, whole command", moving.wall_s, still.wall_s, "s")
    show("1,000 nodes for 1 ms / 300 for 1 s, whole command", start.wall_s, still.wall_s, "s")
    show("  peak memory", start.memory_mb, still.memory_mb, "MB")
    show("1,000 nodes / 300, for 1 s, whole command", whole.wall_s, still.wall_s, "s")
    show("  peak memory", whole.memory_mb, still.memory_mb, "MB")


if __name__ == "__main__":
    main()
