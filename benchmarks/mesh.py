"""The mesh beside a streaming mesh of stock GNU Radio receivers, and its memory over many runs."""

import subprocess

from benchmarks.measuring import PEERS, show, tne_run
from tne.hosts.subprocesses import gnuradio_python


def peer_speed() -> float:
    command = [gnuradio_python(None), "-I", str(PEERS / "gnuradio_stock.py")]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[-1])


def main() -> None:
    before = peer_speed()
    line = ("--topology", "line", "--channel", "mesh")
    costs = [tne_run(*line), tne_run(*line, "--set", "traffic.rate_pps=2")]
    theirs = (before + peer_speed()) / 2
    for cost, load, target in zip(
        costs, ("Saturated line", "Line at 2 packets a second"), (2.5, 3), strict=True
    ):
        ours = cost.total("duration_s") / cost.total("wall_s")
        show(f"{load}, tne / stock", ours, theirs, "times real time", f"at least {target}")
    short = ("--topology", "line:2", "--channel", "mesh", "--duration", 1, "--jobs", 1)
    many, few = (tne_run(*short, "--repeat", repeat) for repeat in (20, 2))
    show("Peak memory, 20 runs / 2", many.memory_mb, few.memory_mb, "MB")


if __name__ == "__main__":
    main()
