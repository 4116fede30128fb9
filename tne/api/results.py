"""`tne.load`: a result folder as pandas tables.

Like the rest of the public API, this imports none of the sibling packages, whose names a user's modules may have.
"""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tne.api.child import call, pairs_of, path_of
from tne.api.products import Plot, as_html, with_margin
from tne.errors import InputError
from tne.store.tables import KEYS, rows

if TYPE_CHECKING:
    from pandas import DataFrame

# A scenario may have none of these, and a script still asks for their columns.
_OPTIONAL = {
    "recoveries": ["at_s", "change", "flow", "recovery_s", "pause_s", "least_recovery_s"],
    "occupants": ["id", "kind", "ghz", "busy_s", "overlap_s", "overlap_share"],
}
_NEWEST_FORMAT = 1
_CURE = "Restore it, or repeat the run with the same --out."


class Results:
    """A campaign's results, from `tne.run` or `tne.load`. The tables join on their `run` column."""

    def __init__(self, path: Path, summary: dict[str, Any]) -> None:
        self.path = path.absolute()
        self.report = self.path / "report.html"
        self.summary = summary

    def __repr__(self) -> str:
        return f"<tne.Results: {len(self.summary['runs'])} runs in {self.path}>"

    def _repr_html_(self) -> str:
        rows = []
        notes = {}
        for case in self.summary["topologies"]:
            name = ", ".join(
                [case["topology"], *(f"{key}={value}" for key, value in case.get("swept", {}).items())]
            )
            figures = [case.get("steady", case)[key] for key in ("throughput_pps", "delay_s")]
            rows.append(
                [
                    name,
                    f"{case['complete']} of {case['runs']}",
                    *(with_margin(f["mean"], f["half_width"]) for f in figures),
                ]
            )
            notes.update(dict.fromkeys(f"{name}: {note}" for note in case.get("notes", ())))
        heads = ["Case", "Complete runs", "Throughput (packets/s)", "Delay (s)"]
        return as_html([*list(notes)[:10], f"± is a 95% interval. The report is {self.report}."], heads, rows)

    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        by: str | None = None,
        *,
        out: str | os.PathLike[str] | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        title: str | None = None,
        labels: Mapping[str, str] | None = None,
        width: float | None = None,
        log: str | None = None,
        cdf: str | None = None,
    ) -> Plot:
        """Each argument is the `tne plot` option of that name. With no `out`, it is an SVG under plots/ in the folder."""
        name = re.sub(
            r"[^\w.]+",
            "-",
            "-".join(str(part) for part in (f"cdf-{cdf}" if cdf else y or "throughput", x, by) if part),
        )
        options: list[tuple[str, Any]] = [("x", x), ("y", y), ("by", by), ("width", width), ("log", log)]
        options += [("xlabel", xlabel), ("ylabel", ylabel), ("title", title), ("cdf", cdf)]
        options += [("label", f"{old}={new}") for old, new in pairs_of("labels", labels)]
        path = self.path / "plots" / f"{name}.svg" if out is None else path_of("out", out)
        return Plot(call("plot", [*options, ("out", path)], [str(self.path)]))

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

    @cached_property
    def requirements(self) -> "DataFrame":
        """A row per case and requirement, with its verdict."""
        import pandas as pd

        found = self.summary.get("requirements")
        return pd.DataFrame(found) if found else pd.DataFrame(columns=["case", "figure", "verdict"])

    def events(self, log: str, run: str | None = None) -> "DataFrame":
        """Give one event log of one run, in time order. `run` defaults to the first that is complete."""
        import pandas as pd

        complete = [entry["name"] for entry in self.summary["runs"] if entry["status"] == "complete"]
        if not complete or (run is not None and run not in complete):
            raise InputError(f"{self.path}: no complete run {run or ''}. The `runs` table lists them.")
        folder = self.path / "runs" / (run or complete[0])
        if not isinstance(log, str) or log not in (logs := _logs_of(folder)):
            raise InputError(f"{self.path}: no log {log!r}. Use one of: {', '.join(_logs_of(folder))}.")
        file = folder / f"{log}.parquet"
        content = file.read_bytes() if file.is_file() else b""
        if hashlib.sha256(content).hexdigest() != logs[log]:
            raise InputError(f"{file}: damaged or missing, as it is not what the run wrote. {_CURE}")
        events = pd.read_parquet(BytesIO(content))
        return events.sort_values("t_us", kind="stable", ignore_index=True) if "t_us" in events else events


def _logs_of(folder: Path) -> dict[str, str]:
    """Give the hash of each log, by its name."""
    try:
        hashes = json.loads((folder / "run.json").read_bytes())["files"]
        return {
            name.removesuffix(".parquet"): own
            for name, own in hashes.items()
            if re.fullmatch(r"\w+\.parquet", name)
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / 'run.json'}: damaged or missing. {_CURE}") from error


def load(path: str | os.PathLike[str]) -> Results:
    """Open a result folder. Raises `InputError` if it is not one."""
    folder = Path(path_of("path", path))
    file = folder / "summary.json"
    cure = f"`tne report {folder}` rebuilds it from the logs."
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
        raise InputError(f"{file}: damaged. Once it is deleted, {cure}") from error
    return Results(folder, summary)
