"""`tne.load`: a result folder as pandas tables.

Like the rest of the public API, this imports none of the sibling packages, whose names a user's modules may have.
"""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tne.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

TABLES = ("runs", "flows", "nodes", "links", "channels", "recoveries", "occupants")
KEYS = ["run", "topology", "seed"]
# A scenario may have none of these, and a script still asks for their columns.
_OPTIONAL = {
    "recoveries": ["at_s", "change", "flow", "recovery_s", "pause_s"],
    "occupants": ["id", "kind", "ghz", "busy_s", "overlap_s"],
}
_NEWEST_FORMAT = 1


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update(_flat(value, f"{prefix}{key}."))
        elif key != "coding":  # null for an uncoded flow, whose `coding.*` cells are then empty
            flat[prefix + key] = value
    return flat


def rows(summary: dict[str, Any], table: str) -> list[dict[str, Any]]:
    """One of `TABLES`, with nested keys joined by dots."""
    if table == "runs":
        nested = {*TABLES, "name", "swept", "totals", "steady", "bound", "hosts", "settings"}
        return [
            {"run": run["name"]}
            | {key: value for key, value in run.items() if key not in nested}
            | (run["totals"] or {})
            | _flat(run.get("steady") or {}, "steady.")
            | run["settings"]
            for run in summary["runs"]
        ]
    return [
        {"run": run["name"], "topology": run["topology"], "seed": run["seed"], **run["swept"], **_flat(row)}
        for run in summary["runs"]
        for row in run.get(table, ())
    ]


class Results:
    """A campaign's results, from `tne.run` or `tne.load`. The tables join on their `run` column."""

    def __init__(self, path: Path, summary: dict[str, Any]) -> None:
        self.path = path.absolute()
        self.report = self.path / "report.html"
        self.summary = summary

    def __repr__(self) -> str:
        return f"<tne.Results: {len(self.summary['runs'])} runs in {self.path}>"

    def _table(self, table: str) -> "DataFrame":
        import pandas as pd

        found = rows(self.summary, table)
        return pd.DataFrame(found) if found else pd.DataFrame(columns=KEYS + _OPTIONAL.get(table, []))

    @cached_property
    def runs(self) -> "DataFrame":
        """A row per run, complete or not, with its headline figures and settings."""
        return self._table("runs")

    @cached_property
    def flows(self) -> "DataFrame":
        """A row per complete run and flow."""
        return self._table("flows")

    @cached_property
    def nodes(self) -> "DataFrame":
        """A row per complete run and node."""
        return self._table("nodes")

    @cached_property
    def links(self) -> "DataFrame":
        """A row per complete run and direction that DATA was sent in."""
        return self._table("links")

    @cached_property
    def channels(self) -> "DataFrame":
        """A row per complete run and channel."""
        return self._table("channels")

    @cached_property
    def recoveries(self) -> "DataFrame":
        """A row per complete run, time at which a link or node changed, and flow."""
        return self._table("recoveries")

    @cached_property
    def occupants(self) -> "DataFrame":
        """A row per complete run and primary user or jammer."""
        return self._table("occupants")

    def events(self, log: str, run: str | None = None) -> "DataFrame":
        """One event log of one run, in time order. `run` defaults to the first that is complete."""
        import pandas as pd

        complete = [entry["name"] for entry in self.summary["runs"] if entry["status"] == "complete"]
        if not complete or (run is not None and run not in complete):
            raise InputError(f"{self.path}: no complete run {run or ''}. The `runs` table lists them.")
        logs = {
            path.stem: path for path in sorted((self.path / "runs" / (run or complete[0])).glob("*.parquet"))
        }
        if log not in logs:
            raise InputError(f"{self.path}: no log {log!r}. Use one of: {', '.join(logs)}.")
        return pd.read_parquet(logs[log]).sort_values("t_us", kind="stable", ignore_index=True)


def load(path: str | os.PathLike[str]) -> Results:
    """Open a result folder. Raises `InputError` if it is not one."""
    folder = Path(path)
    file, cure = folder / "summary.json", f"`tne report {folder}` rebuilds it from the logs."
    if not file.is_file():
        if (folder / "campaign.json").is_file():
            raise InputError(f"{file}: missing, as the campaign has not ended. {cure}")
        raise InputError(f"{folder}: not a result folder. Name one that `tne run` wrote.")
    try:
        summary = json.loads(file.read_bytes())
        if summary["format"] > _NEWEST_FORMAT:
            raise InputError(f"{file}: written in format {summary['format']}, which is newer. Upgrade tne.")
        rows(summary, "runs")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{file}: damaged. {cure}") from error
    return Results(folder, summary)
