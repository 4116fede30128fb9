"""A whole result folder, measured: every run's figures, grouped by case."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from reports import stored
from reports.metrics.measure import Measured
from reports.stored import CampaignRecord, CaseRecord, RunLogs, RunRecord
from reports.summary.entries import BareEntry
from reports.summary.group import Group
from reports.summary.headlines import FIGURES, WHOLE_BOUND_SHARE
from reports.summary.notes import notes
from topologies.errors import BadInput

# The hash of each file that plugins read, by host and path.
_Reads = dict[tuple[str, str], str | None]


@dataclass(frozen=True)
class Campaign:
    folder: Path
    record: CampaignRecord
    groups: list[Group]

    def unfinished(self) -> list[BareEntry]:
        return [run for group in self.groups for run in group.unfinished]

    def how_to_drop(self) -> list[str]:
        """Give the command that gives up the runs which were interrupted or never started, if there are any."""
        command = f"tne report {shlex.quote(str(self.folder))} --drop-unfinished"
        is_stopped = any(run["status"] == "interrupted" for run in self.unfinished())
        return [f"To give up the runs that were stopped or never started: {command}"] * is_stopped

    def summary(self) -> dict[str, Any]:
        return {
            "format": stored.FORMAT,
            "command": self.record.command,
            "earlier_commands": self.record.earlier_commands,
            "topologies": [_means(group) for group in self.groups],
            "runs": [run for group in self.groups for run in group.runs],
        }


def _means(group: Group) -> dict[str, Any]:
    noted = notes(group)
    found: dict[str, Any] = {
        "topology": group.case.topology,
        "swept": group.case.swept,
        "runs": len(group.runs),
        "complete": len(group.complete),
        "bound_share": WHOLE_BOUND_SHARE.stored(group.complete)._asdict(),
        "delivered_share": group.over_runs(lambda run: run["totals"]["delivered_share"])._asdict(),
        "steady": group.warmup._asdict() | {"settled": group.settled},
        "notes": [note.text for note in noted],
        "note_codes": [note.code.name.lower() for note in noted],
    }
    for headline in (*FIGURES, *group.declared.values()):
        part, _, key = headline.key.rpartition(".")
        (found[part] if part else found)[key] = headline.stored(group.complete)._asdict()
    return found


def read(
    folder: Path,
    measured: Callable[[RunLogs], Measured],
    strict: bool = True,
    record: CampaignRecord | None = None,
) -> Campaign:
    """Read a folder's runs, or those of `record`. A damaged one raises BadInput or, if not `strict`, has failed."""
    record = record or stored.read_campaign(folder)
    groups = [Group(case, record.event_code) for case in record.cases]
    first_reads: _Reads = {}
    for group in groups:
        for name, seed in group.case.runs.items():
            run = not_run(group.case, name, seed)
            try:
                _add_run(group, run, folder / "runs" / name, measured, first_reads)
            except BadInput as error:
                if strict:
                    raise
                run.update({"status": "failed", "error": str(error)})
            if run["status"] != "complete":
                group.unfinished.append(run)
    if absent := [
        run for group in groups for run in group.unfinished if not (folder / "runs" / run["name"]).exists()
    ]:
        listed = stored.once_complete(folder)
        for run in (run for run in absent if run["name"] in listed):
            run.update({"status": "missing", "error": "It was complete, but its folder is gone."})
    return Campaign(folder, record, groups)


def not_run(case: CaseRecord, name: str, seed: int) -> BareEntry:
    return {
        "name": name,
        "topology": case.topology,
        "swept": case.swept,
        "channel": case.channel,
        "profile": case.profile,
        "seed": seed,
        "settings": case.settings,
        "status": "interrupted",
        "error": None,
        "digest": None,
        "duration_s": case.settings["run.duration_s"],
        "wall_s": None,
        "frames": None,
        "totals": None,
        "steady": None,
        "bound": None,
        "notes": [],
        "hosts": [],
        "flows": [],
        "nodes": [],
        "links": [],
        "channels": [],
        "recoveries": [],
        "occupants": [],
    }


def _add_run(
    group: Group,
    run: BareEntry,
    folder: Path,
    measured: Callable[[RunLogs], Measured],
    first_reads: _Reads,
) -> None:
    if not folder.exists():
        return
    record = stored.read_record(folder / "run.json", RunRecord)
    run.update(
        {
            "status": record.status,
            "error": record.error,
            "digest": record.digest,
            "wall_s": record.wall_s,
            "notes": list(record.notes),
            "hosts": record.hosts,
        }
    )
    for (host, path), digest in record.files_read().items():
        if first_reads.setdefault((host, path), digest) != digest:
            run["notes"].append(
                f"A plugin read {path}, which changed between runs. They do not belong together."
            )
    if record.provenance not in group.provenance:
        group.provenance.append(record.provenance)
    if record.status == "complete":
        stored.verify(folder, record)
        # Unless each has its own, the runs of a case share one scenario, which may be large.
        shared = None if group.is_redrawn else group.first
        logs = RunLogs(folder, (shared or RunLogs.open(folder, run["seed"])).scenario, run["seed"])
        # Measuring is given a copy, so that the world which it builds is not kept.
        group.add(run, logs, measured(replace(logs)), record.plugin_figures)
