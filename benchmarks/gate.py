"""The nightly's own error rates, with its defaults on the packet channel.

Each trial is a baseline and a night, drawn from pools of real runs. They share no run, but their seeds are renumbered
to match, as if a change to the code had shuffled every random draw. Name a folder to keep the pools in.
"""

import sys
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory

import tne
from benchmarks.patched import patch, tne_in
from reports.summary import campaign
from reports.summary.campaign import Campaign
from reports.summary.group import CompleteRun
from reports.verdicts import sequential
from reports.verdicts.gate import Limits
from tne.store.metrics import measured_before
from topologies.names import BUILT_IN, SUITE

_MOST = 60
_POOL = 2 * _MOST + sequential.FRESH_RUNS
_STEPS = sequential.ladder(5, _MOST)
_LIMITS = Limits(looks=len(_STEPS))
_STOPS = (
    "radio_node/node.py",
    "iter(config.outages)",
    "iter([(9_000_000, NEVER)] if config.id == 2 else config.outages)",
)

# By a case's label, the runs to draw from.
Pools = Mapping[str, Sequence[CompleteRun]]


def _suite(folder: Path) -> Campaign:
    if not (folder / "summary.json").exists():
        tne.run([*BUILT_IN, *SUITE], repeat=_POOL, out=folder)
    return campaign.read(folder, measured_before)


def _collapsed(folder: Path) -> Sequence[CompleteRun]:
    """Give runs of the line in which its first relay stops for good."""
    if not (folder / "runs").exists():
        patch(folder / "site", *_STOPS)
        tne_in(folder / "site", "run", "--topology", "line", "--repeat", 20, "--out", folder / "runs")
    return campaign.read(folder / "runs", measured_before).groups[0].measured


def _drawn(source: Campaign, pools: Pools, order: Sequence[int], code: str) -> sequential.Repeat:
    counts: dict[str, int] = {}

    def repeat(labels: Collection[str] | None, runs: int) -> Campaign:
        counts.update(dict.fromkeys(pools if labels is None else labels, runs))
        groups = []
        for group in (group for group in source.groups if group.case.label in counts):
            chosen = [pools[group.case.label][at] for at in order[: counts[group.case.label]]]
            renumbered = [
                replace(run, figures=run.figures | {"seed": seed}) for seed, run in enumerate(chosen)
            ]
            groups.append(replace(group, measured=renumbered, event_code={"all": code}))
        return replace(source, groups=groups)

    return repeat


def trials(what: str, count: int, source: Campaign, collapsed: Sequence[CompleteRun] = ()) -> None:
    """Print the verdicts of many nights. Each of their runs of the line is one of `collapsed` one time in five."""
    pools = {group.case.label: group.measured for group in source.groups}
    rng = Random(1)
    verdicts = Counter[str]()
    sizes = []
    for _ in range(count):
        order = rng.sample(range(_POOL), _POOL)
        tonight = dict(pools)
        if collapsed:
            tonight["line"] = [rng.choice(collapsed) if rng.random() < 0.2 else run for run in pools["line"]]
        baseline = sequential.run_baseline(_drawn(source, pools, order[:_MOST], "old"), _STEPS, _LIMITS)
        repeat = _drawn(source, tonight, order[_MOST : 2 * _MOST], "new")
        fresh = _drawn(source, tonight, order[2 * _MOST :], "new")
        night, found = sequential.run_until_decided(repeat, _STEPS, baseline, _LIMITS, fresh)
        verdicts[found.verdict] += 1
        sizes.append([fmean(len(group.measured) for group in side.groups) for side in (baseline, night)])
        if not collapsed and (found.reasons or found.doubts):
            print(f"  {[*found.reasons, *found.doubts][0]}", flush=True)
    shares = ", ".join(
        f"{word} {verdicts[word] / count:.1%}" for word in ("passed", "regressed", "undecided")
    )
    runs = "{:.0f} in the baseline, {:.0f} in the night".format(*map(fmean, zip(*sizes, strict=True)))
    print(f"{what}, {count} trials: {shares}; runs of a case: {runs}", flush=True)


def main(folder: Path) -> None:
    source = _suite(folder / "clean")
    trials("No change", 300, source)
    trials("The line collapses in one run of five", 200, source, _collapsed(folder / "collapsed"))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch).absolute())
