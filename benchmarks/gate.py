"""The nightly's own error rates, with its defaults on the packet channel.

Each trial is a baseline and a night, drawn from pools of real runs. They share no run, but their seeds are renumbered
to match, as if a change to the code had shuffled every random draw. Name a folder to keep the pools in.
"""

import sys
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory

import tne
from reports.summary import campaign
from reports.summary.campaign import Campaign
from reports.summary.group import Group
from reports.summary.headlines import THROUGHPUT
from reports.verdicts import sequential
from reports.verdicts.gate import Limits, gate
from tne.store.metrics import measured_before
from topologies.names import BUILT_IN

_MOST, _TRIALS = 60, 300
_STEPS = sequential.ladder(5, _MOST)
_LIMITS = Limits(looks=len(_STEPS))
# Real faults, which cost about a twentieth and a tenth of the throughput.
_TURNAROUNDS_MS = (1.0, 1.85)


def pool(folder: Path, repeat: int, **settings: float) -> Campaign:
    if not (folder / "summary.json").exists():
        given = {key.replace("_", ".", 1): value for key, value in settings.items()}
        tne.run(BUILT_IN, repeat=repeat, settings=given, out=folder)
    return campaign.read(folder, measured_before)


def _drawn(source: Campaign, groups: Sequence[Group], order: Sequence[int]) -> sequential.Repeat:
    counts: dict[str, int] = {}

    def repeat(labels: Collection[str] | None, runs: int) -> Campaign:
        counts.update(
            {group.case.label: runs for group in groups if labels is None or group.case.label in labels}
        )
        some = []
        for group in groups:
            chosen = [group.measured[at] for at in order[: counts[group.case.label]]]
            renumbered = [
                replace(run, figures=run.figures | {"seed": seed}) for seed, run in enumerate(chosen)
            ]
            some.append(replace(group, measured=renumbered))
        return replace(source, groups=some)

    return repeat


def trials(what: str, source: Campaign, before: Sequence[Group], after: Sequence[Group]) -> None:
    rng, verdicts, sizes = Random(1), Counter[str](), []
    for _ in range(_TRIALS):
        order = rng.sample(range(2 * _MOST), 2 * _MOST)
        baseline = sequential.run_baseline(_drawn(source, before, order[:_MOST]), _STEPS, _LIMITS)
        night = sequential.run_until_decided(_drawn(source, after, order[_MOST:]), _STEPS, baseline, _LIMITS)
        verdicts[gate(baseline, night, _LIMITS).verdict] += 1
        sizes.append([fmean(len(group.measured) for group in side.groups) for side in (baseline, night)])
    changes = [
        (new.headline(THROUGHPUT).mean or 0) / (old.headline(THROUGHPUT).mean or 1) - 1
        for old, new in zip(before, after, strict=True)
    ]
    shares = ", ".join(
        f"{word} {verdicts[word] / _TRIALS:.1%}" for word in ("passed", "regressed", "undecided")
    )
    runs = "{:.0f} in the baseline, {:.0f} in the night".format(*map(fmean, zip(*sizes, strict=True)))
    print(f"{what} (throughput {fmean(changes):+.1%}): {shares}; runs of a case: {runs}", flush=True)


def main(folder: Path) -> None:
    source = pool(folder / "clean", 2 * _MOST)
    clean = source.groups
    small, large = (
        pool(folder / f"{ms}", 2 * _MOST, radio_turnaround_ms=ms).groups for ms in _TURNAROUNDS_MS
    )
    trials("No change", source, clean, clean)
    trials("A small loss in all four", source, clean, small)
    trials("A small gain in all four", source, small, clean)
    trials("A large gain in all four", source, large, clean)
    for good, bad in zip(clean, large, strict=True):
        trials(f"No change, {good.case.label} alone", source, [good], [good])
        trials(f"A large loss, {good.case.label} alone", source, [good], [bad])
        trials(f"A large gain, {good.case.label} alone", source, [bad], [good])
        mixed = [bad if group is good else group for group in clean]
        trials(f"A large loss in the {good.case.label}, of four", source, clean, mixed)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
