"""Running a campaign again from its folder alone, and finding which digests and figures agree."""

import csv
import math
import re
import shlex
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from reports import stored
from reports.stored import CampaignRecord, CaseRecord, RunRecord
from reports.summary import campaign
from reports.verdicts.conditions import some
from tne.campaigns.campaign import Runner
from tne.campaigns.process_pool import Watch
from tne.planning.plan import Plan, Run, hash_of, make_plan, stored_plugins
from tne.planning.plugins import Plugin
from tne.planning.provenance import event_code
from tne.store import files
from tne.store.folder import kept_plugins, locked, remove_partials
from tne.store.growth import now, without
from tne.store.metrics import measured_before
from tne.store.publish import publish
from tne.store.tables import rows
from topologies.errors import BadInput

# Sums of floats may round differently on another machine.
_TOLERANCE = 1e-9
_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?", re.ASCII)
_NO_FIGURES = ("wall_s", "error", "digest", "notes")


@dataclass
class Agreement:
    """`other_events` has the runs whose digests differ, and `other_figures` the runs for each figure that does."""

    folder: str
    runs: int = 0
    figures: int = 0
    other_events: list[str] = field(default_factory=list)
    other_figures: dict[str, list[str]] = field(default_factory=dict)
    # The CSV files whose numbers differ from those of their twins.
    other_tables: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return not (self.other_events or self.other_figures or self.other_tables or self.failed)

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
        yield from (*self.failed[:5], *self.notes)


@dataclass(frozen=True)
class Original:
    """A campaign with only the runs that were complete, each planned as it ran."""

    folder: Path
    record: CampaignRecord
    runs: list[Run]
    notes: list[str]

    @property
    def plan(self) -> Plan:
        return Plan([run.case for run in self.runs], range(1))


def _own_plugins(folder: Path, case: CaseRecord, plugins: Sequence[Plugin]) -> list[Plugin]:
    """Choose those of the user's plugins that the campaign ran with."""
    kept = kept_plugins(folder)
    own = [
        plugin for plugin in plugins if (folder / "inputs" / next(iter(stored_plugins([plugin])))).exists()
    ]
    wanted = case.inputs.get("plugins")
    if (
        wanted in (None, hash_of([])[:16])
        or (own and len(own) >= len(kept))
        or wanted == hash_of(list(stored_plugins(own)))[:16]
    ):
        return own
    options = " ".join(f"--plugin {shlex.quote(str(path))}" for path in kept)
    raise BadInput(
        f"{folder}: it ran with plugins{', and not with these' if plugins else ''}. A result never runs code by itself. "
        f"Read its copies, and if you trust them, add: {options}"
    )


def original(folder: Path, plugins: Sequence[Plugin]) -> Original:
    record = stored.read_campaign(folder)
    runs = []
    skipped = set()
    for case in record.cases:
        if case.channel == "rf":
            raise BadInput(
                f"{folder}: it ran on radios, which never repeat. Run it again, and use `tne compare`."
            )
        own = _own_plugins(folder, case, plugins)
        for name, seed in case.runs.items():
            path = folder / "runs" / name
            if (
                not path.exists()
                or (was := stored.read_record(path / "run.json", RunRecord)).status != "complete"
            ):
                skipped.add(name)
                continue
            # Its logs are not needed, and may have been left out to save room.
            stored.verify(
                path,
                was.model_copy(
                    update={"files": {key: own for key, own in was.files.items() if key == "scenario.json"}}
                ),
            )
            if any(flow.is_real for flow in stored.RunLogs.open(path, seed).scenario.flows):
                raise BadInput(
                    f"{folder}: it carried real traffic, whose times are not stored. Run it again, and use `tne compare`."
                )
            (planned,) = make_plan(
                [str(path / "scenario.json")],
                seed=seed,
                profile=case.profile,
                channel=case.channel,
                plugins=own,
            ).cases
            runs.append(Run(replace(planned, folder=name.rpartition("-seed")[0]), seed))
    if not runs:
        raise BadInput(f"{folder}: it has no complete run to repeat.")
    notes = [f"{len(skipped):,} runs were not complete, and are left out."] * bool(skipped)
    return Original(folder, without(record, skipped) if skipped else record, runs, notes)


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=1e-12)
    return bool(old == new)


def _figures(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Give by run its figures, and those of its flows and nodes."""
    settings = {key for run in summary["runs"] for key in (*run["settings"], *run["swept"])}
    found: dict[str, dict[str, Any]] = {}
    for table in ("runs", "flows", "nodes"):
        for row in rows(summary, table):
            prefix = "" if table == "runs" else f"{table}.{row['id']}."
            found.setdefault(row["run"], {}).update(
                (prefix + key, value)
                for key, value in row.items()
                if key not in (*_NO_FIGURES, "id", "seed")
                and key not in settings
                and not isinstance(value, str | list)
            )
    return found


def _agreement(was: Original, summary: dict[str, Any]) -> Agreement:
    found = Agreement(str(was.folder), len(was.runs), notes=list(was.notes))
    old = _figures(stored.read_json(was.folder / "summary.json", "rebuild it with `tne report`"))
    new = _figures(summary)
    for run in summary["runs"]:
        name = run["name"]
        if run["status"] != "complete":
            found.failed.append(f"{name} failed: {run['error']}")
            continue
        if run["digest"] != stored.read_record(was.folder / "runs" / name / "run.json", RunRecord).digest:
            found.other_events.append(name)
        for key in (key for key in old.get(name, ()) if key in new[name]):
            found.figures += 1
            if not _is_same(old[name][key], new[name][key]):
                found.other_figures.setdefault(key, []).append(name)
    if not found.agrees and (files_changed := was.record.other_code(event_code())) and was.record.event_code:
        found.notes.append(f"This tne differs from the one that made it, in {some(files_changed)}.")
    elif not found.agrees and not was.record.event_code:
        found.notes.append("An earlier release of tne made it.")
    return found


def reproduce(was: Original, out: Path, runner: Runner, watch: Watch) -> Agreement:
    """Repeat a campaign into a new result folder."""
    out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        record = was.record.model_copy(update={"event_code": event_code(), "created": now()})
        files.write(out / "campaign.json", files.as_json(record.model_dump()))
        if (was.folder / "inputs").is_dir():
            shutil.copytree(was.folder / "inputs", out / "inputs", symlinks=True)
        (out / "runs").mkdir()
        watch(was.runs[0].name, 0.0)
        runner(was.runs, out / "runs", watch)
        remove_partials(out)
        result = campaign.read(out, measured_before)
        publish(result)
    found = _agreement(was, result.summary())
    # Tables that have rows for runs which were not complete are bound to differ.
    found.other_tables = [] if was.notes else other_tables(was.folder, out)
    return found


def _numbers(path: Path) -> list[dict[str, float]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return [
            {
                key: float(cell)
                for key, cell in row.items()
                if key not in _NO_FIGURES and _NUMBER.fullmatch(str(cell))
            }
            for row in csv.DictReader(file)
        ]


def other_tables(folder: Path, again: Path) -> list[str]:
    """Name the CSV files of one folder in which some number differs from that in another's."""
    found = []
    for path in sorted(path for path in again.glob("*.csv") if (folder / path.name).is_file()):
        old, new = map(_numbers, (folder / path.name, path))
        cells = ((a[key], b[key]) for a, b in zip(old, new, strict=False) for key in a.keys() & b.keys())
        if len(old) != len(new) or not all(_is_same(*pair) for pair in cells):
            found.append(str(folder / path.name))
    return found
