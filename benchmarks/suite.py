"""What the nightly's suite runs of the node's protocol, and what each case costs.

It runs each case on the packet channel, and prints the lines and branches that none reached.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from coverage import Coverage

from topologies.names import BUILT_IN, SUITE

_NODE = Path(__file__).parents[1] / "radio_node"
_PROTOCOL = [str(_NODE / part) for part in ("mac/*", "network/*", "transport/*", "node.py")]


def _frames_on_the_air(case: str, seeds: int, folder: Path) -> int:
    """Run a case, and count the frames of its mean run."""
    # Lines that run on import count only if the measurement has started by then.
    import pyarrow.parquet as pq

    from tne.campaigns.campaign import run_campaign, runner_for
    from tne.planning.plan import make_plan

    plan = make_plan([case], repeat=seeds)
    with runner_for(plan, jobs=1) as runner:
        run_campaign(plan, folder, "tne run", runner, lambda name, share: None)
    return int(sum(pq.read_metadata(log).num_rows for log in folder.glob("runs/*/sent.parquet")) / seeds)


def main(cases: Sequence[str], seeds: int) -> None:
    coverage = Coverage(data_file=None, branch=True, include=_PROTOCOL, config_file=False)
    total = 0
    with TemporaryDirectory() as scratch, coverage.collect():
        for number, case in enumerate(cases):
            frames = _frames_on_the_air(case, seeds, Path(scratch, str(number)))
            total += frames
            print(f"{case}: {frames:,} frames in a run", flush=True)
    print(f"One run of each case: {total:,} frames")
    coverage.report(show_missing=True, skip_covered=True, precision=1)
    files = coverage.get_data().measured_files()
    analyses = [coverage.analysis2(file) for file in files]
    lines = sum(len(statements) for _, statements, *_ in analyses)
    missed = sum(len(missing) for *_, missing, _ in analyses)
    exits = [counts for file in files for counts in coverage.branch_stats(file).values()]
    branches, taken = map(sum, zip(*exits, strict=True))
    print(f"Lines: {lines - missed:,} of {lines:,}. Branches: {taken:,} of {branches:,}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*BUILT_IN, *SUITE], help="As for --topology.")
    parser.add_argument("--seeds", type=int, default=1, help="The runs of each case.")
    options = parser.parse_args()
    main(options.cases, options.seeds)
