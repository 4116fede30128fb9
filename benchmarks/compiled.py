"""The mypyc build of the last commit: that it gives plain Python's digests, and its speed beside that and ns-3.

Needs what `benchmarks.packet_channel` does. Name a folder to keep the build in.
"""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import show, tne_run
from benchmarks.packet_channel import build_ns3_line, frames_per_s, ns3_frames_per_s
from topologies.names import BUILT_IN, SUITE

_ROOT = Path(__file__).parent.parent
_PAPERS = [f"--topology={name}" for name in BUILT_IN]
_CAMPAIGNS = (
    [f"--topology={name}" for name in SUITE],
    [*_PAPERS, "--duration=30", "--sweep=mac.protocol=dsa,csma,common_channel,tdma"],
    [*_PAPERS, "--duration=240", "--profile=paper"],
)


def build(site: Path) -> None:
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(site)]
    environment = os.environ | {"HATCH_BUILD_HOOKS_ENABLE": "1"}
    subprocess.run([*install, f"git+{_ROOT.as_uri()}"], env=environment, check=True)


def digests(site: Path | None) -> dict[tuple[int, str], str]:
    return {
        (at, run["name"]): run["digest"]
        for at, arguments in enumerate(_CAMPAIGNS)
        for run in tne_run(*arguments, site=site).runs
    }


def main(folder: str, site: Path) -> None:
    if not site.exists():
        build(site)
    if not any(site.glob("radio_node/node.*.so")):
        raise SystemExit(f"{site} holds no compiled build.")
    expected = digests(None)
    if differing := [run for run, digest in digests(site).items() if digest != expected[run]]:
        raise SystemExit(f"The compiled build gives other digests in {differing}.")
    print(f"All {len(expected)} digests are equal.", flush=True)

    peer = build_ns3_line(folder)
    rounds = [
        (frames_per_s("line", 600, seed, site), frames_per_s("line", 600, seed), ns3_frames_per_s(peer))
        for seed in range(1, 6)
    ]
    compiled, plain, ns3 = map(median, zip(*rounds, strict=True))
    show("Saturated line, compiled / plain", compiled, plain, "frames per wall second")
    show("Saturated line, compiled / ns-3", compiled, ns3, "frames per wall second", "at least 1")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(scratch, Path(sys.argv[1]).absolute() if sys.argv[1:] else Path(scratch, "site"))
