"""Holding all that a folder publishes against what a new run of it publishes."""

import csv
import json
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

from reports.summary.conditions import some
from tne.store import outputs

# Sums of floats may round differently on another machine.
_TOLERANCE = 1e-9
_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?", re.ASCII)
# These say where and how fast a run went, and digests are counted apart.
_NO_FIGURES = ("wall_s", "hosts", "digest")
_ABSENT = object()
_MOST_LINES = 10


@dataclass
class Agreement:
    """`other_events` has the runs whose digests differ, and `other_figures` the runs or cases for each figure that does."""

    folder: str
    runs: int = 0
    figures: int = 0
    other_events: list[str] = field(default_factory=list)
    other_figures: dict[str, list[str]] = field(default_factory=dict)
    # The CSV and LaTeX files that differ from their twins.
    other_tables: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    # Each thing that could not be checked, with the reason.
    unchecked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def differs(self) -> bool:
        return bool(self.other_events or self.other_figures or self.other_tables or self.failed)

    @property
    def agrees(self) -> bool:
        return not (self.differs or self.unchecked)

    def lines(self) -> Iterator[str]:
        same = self.runs - len(self.other_events) - len(self.failed)
        differing = sum(map(len, self.other_figures.values()))
        figures = f"{self.figures - differing:,} of {self.figures:,} figures"
        yield f"{self.folder}: {same:,} of {self.runs:,} digests agree, and {figures}."
        if self.other_events:
            yield f"Other events: {some(self.other_events)}."
        if self.other_figures:
            yield f"Other figures: {some(list(self.other_figures))}."
        if self.other_tables:
            yield f"Other numbers in: {some(self.other_tables)}."
        yield from (f"Not checked: {each}" for each in self.unchecked[:_MOST_LINES])
        if len(self.unchecked) > _MOST_LINES:
            yield f"--json lists {len(self.unchecked) - _MOST_LINES:,} more that are not checked."
        yield from (*self.failed[:_MOST_LINES], *self.notes)


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=1e-12)
    return bool(old == new)


def _pairs(old: Any, new: Any, ignored: Collection[str], key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Give each value of the old record with its path and its twin. A later release may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in (name for name in old if name not in ignored):
            yield from _pairs(old[name], new.get(name, _ABSENT), ignored, f"{key}.{name}")
    elif isinstance(old, list) and isinstance(new, list):
        for number, (a, b) in enumerate(zip_longest(old, new, fillvalue=_ABSENT), 1):
            yield from _pairs(
                a, b, ignored, f"{key}.{a.get('id', number) if isinstance(a, dict) else number}"
            )
    else:
        yield key.removeprefix(".totals").removeprefix("."), old, new


def _was_written_like(path: Path, twin: Path) -> bool:
    """Say whether a file is unchanged since tne wrote it, at one time with the files that its twin was written with."""
    old = outputs.as_written(path)
    new = outputs.as_written(twin)
    if old is None or new is None or old.kind != new.kind:
        return False
    together = (
        name for name, entries in outputs.ledger(twin.parent).items() if entries[-1].output == new.output
    )
    listed = outputs.ledger(path.parent)
    return all(listed[name][-1].output == old.output for name in together if name in listed)


@dataclass(frozen=True)
class Check:
    """A check enters what it finds in `found`. The wording of notes counts only if the same code wrote both."""

    found: Agreement
    # The runs that were complete and could not be made again.
    lacking: Collection[str] = ()
    is_same_code: bool = False

    @property
    def _ignored(self) -> tuple[str, ...]:
        return _NO_FIGURES if self.is_same_code else (*_NO_FIGURES, "notes")

    def _record(self, owner: str, old: Any, new: Any) -> None:
        for key, a, b in _pairs(old, new, self._ignored):
            is_same = _is_same(a, b)
            self.found.figures += isinstance(a, int | float) or not is_same
            if not is_same:
                self.found.other_figures.setdefault(key, []).append(owner)

    def _summary(self, path: Path, twin: Path) -> None:
        new = json.loads(twin.read_bytes())
        try:
            old = json.loads(path.read_bytes())
            runs = {run["name"]: run for run in old["runs"]}
            cases = list(old["topologies"])
        except (ValueError, KeyError, TypeError, RecursionError):
            self.found.unchecked.append(f"{path} is damaged. Delete it, and `tne report` rebuilds it.")
            return
        again = {run["name"]: run for run in new["runs"]}
        if (
            len(old["runs"]) != len(again)
            or runs.keys() != again.keys()
            or len(cases) != len(new["topologies"])
        ):
            self.found.unchecked.append(f"{path} lists other runs or cases than campaign.json does.")
        self._record("the result", {key: old[key] for key in ("command", "requirements") if key in old}, new)
        for name in (name for name in again if name in runs and name not in self.lacking):
            self._record(name, runs[name], again[name])
            if runs[name].get("digest") != again[name]["digest"] and name not in self.found.other_events:
                self.found.other_events += [name] * (again[name]["status"] == "complete")
        for case, other in () if self.lacking else zip(cases, new["topologies"], strict=False):
            self._record(f"the means of {other['topology']}", {"means": case}, {"means": other})

    def _rows(self, path: Path) -> list[dict[str, Any]]:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return [
                {key: float(cell) if _NUMBER.fullmatch(str(cell)) else cell for key, cell in row.items()}
                for row in csv.DictReader(file)
                if row.get("run") not in self.lacking
            ]

    def _is_same_table(self, path: Path, twin: Path) -> bool:
        if path.suffix == ".tex":
            return path.read_bytes().splitlines() == twin.read_bytes().splitlines()
        try:
            pairs = _pairs(self._rows(path), self._rows(twin), self._ignored)
        except csv.Error:
            return False
        return all(_is_same(a, b) for _, a, b in pairs)

    def files(self, paths: Iterable[Path], folder: Path, again: Path) -> None:
        """Check files of one folder against their twins in another.

        A page has wall times, and a picture depends on the library that drew it. One that differs from its twin is
        therefore taken to show the tables beside it, if tne wrote it together with them and it is unchanged.
        """
        for path in paths:
            twin = again / path.relative_to(folder)
            if (entry := outputs.as_written(path)) and entry.kind == "gate":
                self.found.notes.append(f"{path} holds this result against another, and is left out.")
            elif not twin.is_file():
                self.found.unchecked.append(
                    f"{path} is no part of what was made again. Move it out of the folder."
                )
            elif path.name == "summary.json":
                self._summary(path, twin)
            elif path.suffix in (".csv", ".tex"):
                self.found.other_tables += [str(path)] * (not self._is_same_table(path, twin))
            elif not _was_written_like(path, twin) and path.read_bytes() != twin.read_bytes():
                self.found.unchecked.append(
                    f"{path} is not as tne wrote it with the rest, or is from an earlier release. Move it out of the folder."
                )


def published_in(folder: Path, usual: Iterable[Path], without: Collection[Path]) -> list[Path]:
    """List a folder's `usual` files that are there, and all else that tne wrote under it but not `without`."""
    found = list(usual)
    for place, inner, _ in os.walk(folder):
        inner[:] = [name for name in inner if Path(place, name) not in without]
        found += [Path(place, name) for name in outputs.ledger(Path(place)) if Path(name).name == name]
    return sorted({path for path in found if path.is_file()})
