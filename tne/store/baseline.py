"""A history's baseline: an accepted night, and the cases that later nights added to its folder."""

import shutil
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from reports.summary import campaign
from reports.summary.campaign import Campaign
from tne.store import files
from tne.store.metrics import from_logs

_ADDED = "added"


def read_night(folder: Path) -> Campaign:
    return campaign.read(folder, from_logs, strict=False)


def read_baseline(folder: Path, labels: Collection[str]) -> Campaign:
    """Read a baseline with those of its added cases that have these labels. A night may go without the others."""
    accepted = read_night(folder)
    groups = list(accepted.groups)
    for added in sorted(folder.glob(f"{_ADDED}/[0-9]*")):
        groups += [group for group in read_night(added).groups if group.case.label in labels]
    return replace(accepted, groups=groups)


def add_cases(folder: Path, night: Campaign, labels: Collection[str]) -> None:
    """Copy some of a night's cases into the baseline's folder, so that the night itself may still be deleted."""
    cases = [case for case in night.record.cases if case.label in labels]
    partial = folder / _ADDED / (files.PARTIAL + night.folder.name)
    for name in (name for case in cases for name in case.runs):
        shutil.copytree(night.folder / "runs" / name, partial / "runs" / name)
    if (night.folder / "inputs").exists():
        shutil.copytree(night.folder / "inputs", partial / "inputs")
    record = night.record.model_copy(update={"cases": cases})
    files.write(partial / "campaign.json", files.as_json(record.model_dump()))
    partial.rename(partial.with_name(night.folder.name))
