"""Run the default nightly, on the packet channel, once with each fault of a library."""

import argparse
import json
import os
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from ruamel.yaml import YAML

from benchmarks.patched import patch, tne_in

LIBRARY = Path(__file__).with_name("library.yaml")
_NIGHTLY = ("nightly", "--channel", "packet", "--json")


def faults_in(library: Path) -> list[dict[str, str]]:
    return list(YAML(typ="safe").load(library))


def _night(fault: dict[str, str], history: Path) -> str:
    with TemporaryDirectory(dir=history.parent) as scratch:
        site = Path(scratch)
        patch(site, fault["file"], fault["old"], fault["new"])
        # tne replaces files and never writes into them, so links will do.
        shutil.copytree(
            history, site / "history", copy_function=os.link, ignore=shutil.ignore_patterns(".lock")
        )
        night = json.loads(tne_in(site, *_NIGHTLY, "--history", "history", "--jobs", 1).stdout)
    why = [*night["reasons"], night["finding"]][0]
    print(f"{fault['name']}: {night['verdict']} after {night['runs']} runs. {why[:200]}", flush=True)
    return str(night["verdict"])


def main(faults: list[dict[str, str]], history: Path) -> None:
    if not history.exists():
        tne_in(Path(__file__).parents[2], *_NIGHTLY, "--history", history).check_returncode()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = Counter(pool.map(lambda fault: _night(fault, history), faults))
    print(f"Red on {verdicts['regressed']} of {len(faults)}; undecided on {verdicts['undecided']}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Only the faults with these names.")
    parser.add_argument("--library", type=Path, default=LIBRARY)
    parser.add_argument("--history", type=Path, help="A folder to keep the baseline in.")
    options = parser.parse_args()
    chosen = [
        fault for fault in faults_in(options.library) if fault["name"] in options.names or not options.names
    ]
    with TemporaryDirectory() as folder:
        main(chosen, (options.history or Path(folder) / "history").absolute())
