"""The mesh beside a streaming mesh of stock GNU Radio receivers, and its memory over many runs."""

import subprocess
from functools import partial

from benchmarks.measuring import PEERS, in_turns, show, tne_run
from tne.hosts.subprocesses import gnuradio_python


def peer_speed() -> float:
    command = [gnuradio_python(None), "-I", str(PEERS / "gnuradio_stock.py")]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[-1])


def line_speed(*arguments: str) -> float:
    """Time one run of the line, with the start of its nodes' processes. The peer's time leaves its own start out."""
    cost = tne_run("--topology", "line", "--channel", "mesh", *arguments)
    return cost.total("duration_s") / cost.total("wall_s")


def main() -> None:
    unit = "times real time"
    in_turns("Saturated line, tne / stock", line_speed, peer_speed, 3, unit, "at least 2.5")
    light = partial(line_speed, "--set", "traffic.rate_pps=2")
    in_turns("Line at 2 packets a second, tne / stock", light, peer_speed, 1, unit, "at least 3")
    short = ("--topology", "line:2", "--channel", "mesh", "--duration", 1, "--jobs", 1)
    many, few = (tne_run(*short, "--repeat", repeat) for repeat in (20, 2))
    show("Peak memory, 20 runs / 2", many.memory_mb, few.memory_mb, "MB")


if __name__ == "__main__":
    main()
