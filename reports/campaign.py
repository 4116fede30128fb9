"""A whole result folder, measured: every run's figures, grouped by case."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reports import stored
from reports.metrics.measure import Measured
from reports.statistics import Interval, interval
from reports.stored import CampaignRecord, CaseRecord, RunLogs, RunRecord
from topologies.errors import BadInput


class Headline(NamedTuple):
    key: str
    title: str
    unit: str
    meaning: str
    factor: float = 1


BOUND_SHARE = Headline(
    "bound_share", "Share of bound", "%", "of the most that a protocol could carry; slowest flow", 100
)
HEADLINES = (
    Headline("throughput_pps", "Throughput", "packets/s", "reached every destination intact; all flows"),
    BOUND_SHARE,
    Headline("delivered_share", "Delivered", "%", "of the packets offered; the rest are queued or lost", 100),
    Headline("delay_s", "Delay", "s", "mean, from offer to the last destination"),
    Headline("control_frames", "Overhead", "frames", "control frames sent; all nodes"),
    Headline("energy_mj", "Energy", "mJ", "radiated; all nodes"),
    Headline("backlog_mean", "Backlog", "packets", "time-weighted mean; all nodes"),
)


_OVERLOADED = "Host overload: a host fell behind its radio, so not every loss may be the air's."
_ABOVE_BOUND = "Throughput is above the bound, whose model loses a frame wherever two signals are heard."
_UNLIKE_RATES = (
    "The flows' rates are far apart. The bound gives them all one rate, and the run's share of it is the slowest "
    "flow's, so it does not show how full the network is."
)


@dataclass
class Group:
    """The runs of one case. `first` is the first that is complete."""

    case: CaseRecord
    runs: list[dict[str, Any]] = field(default_factory=list)
    complete: list[dict[str, Any]] = field(default_factory=list)
    first: RunLogs | None = None
    provenance: list[dict[str, Any]] = field(default_factory=list)
    _sums: dict[str, NDArray[np.float64]] = field(default_factory=dict)

    def add_series(self, series: dict[str, list[list[float]]]) -> None:
        for name, rows in series.items():
            self._sums[name] = self._sums.get(name, 0.0) + np.array(rows, dtype=float)

    def mean_series(self, name: str) -> NDArray[np.float64]:
        return self._sums[name] / len(self.complete)

    def over_runs(self, *path: str | int) -> Interval:
        """The interval of the figure at a path into each complete run's summary."""
        values: list[Any] = self.complete
        for step in path:
            values = [None if value is None else value[step] for value in values]
        return interval(values)

    def headline(self, headline: Headline) -> Interval:
        return self.over_runs("totals", headline.key).scaled(headline.factor)

    def about_bound(self) -> str:
        bounds = [run["bound"] for run in self.complete]
        text = f"The bound is of {bounds[0]['of']}."
        if not all(bound["exact"] for bound in bounds):
            text += " It is a relaxation, so the true capacity may be lower."
        if len(self.complete[0]["flows"]) > 1:
            text += " It gives all flows one rate, so one flow can pass it at another's cost."
        return text

    def notes(self) -> list[str]:
        """What a reader must know before trusting the figures."""
        notes: dict[str, int] = {}
        for run in self.complete:
            for flow in run["flows"]:
                corrupt = ["Packets arrived with the wrong bytes."] if flow["corrupt"] else []
                for note in flow["notes"] + corrupt:
                    text = f"Flow {flow['id']}: {note}"
                    notes[text] = notes.get(text, 0) + 1
            rates_pps = [flow["throughput_pps"] for flow in run["flows"] if flow["bound_pps"]]
            found = {
                _UNLIKE_RATES: max(rates_pps, default=0) > 2 * min(rates_pps, default=0),
                _ABOVE_BOUND: (run["totals"]["bound_share"] or 0) > 1,
                _OVERLOADED: run["totals"]["overloads"],
            }
            for note in [*run["notes"], *(note for note, holds in found.items() if holds)]:
                notes[note] = notes.get(note, 0) + 1
        if self.first and (late := len(self.first.scenario.events) - len(self.first.world.events)):
            notes[f"{late:,} of the scenario's events lie past the end of the run."] = len(self.complete)
        total = len(self.complete)
        return [
            note if runs == total else f"{note} (In {runs} of {total} runs.)" for note, runs in notes.items()
        ]


@dataclass(frozen=True)
class Campaign:
    folder: Path
    record: CampaignRecord
    groups: list[Group]

    def unfinished(self) -> list[dict[str, Any]]:
        return [run for group in self.groups for run in group.runs if run["status"] != "complete"]

    def summary(self) -> dict[str, Any]:
        topologies = [
            {
                "topology": group.case.topology,
                "swept": group.case.swept,
                "runs": len(group.runs),
                "complete": len(group.complete),
                **{line.key: group.over_runs("totals", line.key)._asdict() for line in HEADLINES},
            }
            for group in self.groups
        ]
        runs = [run for group in self.groups for run in group.runs]
        return {
            "format": stored.FORMAT,
            "command": self.record.command,
            "topologies": topologies,
            "runs": runs,
        }


def read(folder: Path, measured: Callable[[RunLogs], Measured], strict: bool = True) -> Campaign:
    """A damaged run raises BadInput or, if not `strict`, counts as failed."""
    record = stored.read_campaign(folder)
    groups = [Group(case) for case in record.cases]
    for group in groups:
        for name, seed in group.case.runs.items():
            try:
                _add_run(group, folder / "runs" / name, seed, measured)
            except BadInput as error:
                if strict:
                    raise
                group.runs[-1].update(status="failed", error=str(error))
    return Campaign(folder, record, groups)


def _add_run(group: Group, folder: Path, seed: int, measured: Callable[[RunLogs], Measured]) -> None:
    case = group.case
    run: dict[str, Any] = {
        "name": folder.name,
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
        "bound": None,
        "notes": [],
        "hosts": [],
        **{table: [] for table in ("flows", "nodes", "links", "channels", "recoveries", "occupants")},
    }
    group.runs.append(run)
    if not folder.exists():
        return
    record = stored.read_record(folder / "run.json", RunRecord)
    run.update(record.model_dump(include={"status", "error", "digest", "wall_s", "notes", "hosts"}))
    if record.provenance not in group.provenance:
        group.provenance.append(record.provenance)
    if record.status == "complete":
        stored.verify(folder, record)
        logs = RunLogs.open(folder, seed)
        result = measured(logs)
        run.update(result["figures"])
        group.complete.append(run)
        group.add_series(result["series"])
        group.first = group.first or logs
