"""The mypyc build of the last commit: that it gives plain Python's digests, and its speed beside that and ns-3.

Needs what `benchmarks.packet_channel` does. Name a folder to keep the build in.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import in_turns, tne_run
from benchmarks.packet_channel import FRAME_RATE, build_ns3_line, frames_per_s, ns3_frames_per_s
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

    compiled = partial(frames_per_s, "line", 600, site)
    in_turns("Saturated line, compiled / plain", compiled, partial(frames_per_s, "line", 600), 3, FRAME_RATE)
    ns3 = partial(ns3_frames_per_s, build_ns3_line(folder))
    in_turns("Saturated line, compiled / ns-3", compiled, ns3, 3, FRAME_RATE, "at least 1")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(scratch, Path(sys.argv[1]).absolute() if sys.argv[1:] else Path(scratch, "site"))
