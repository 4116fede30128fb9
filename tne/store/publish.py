"""The files at the top of a result folder: the CSV tables, the report and summary.json."""

import csv
import io
from pathlib import Path
from typing import Any

from reports import campaign, stored
from reports.campaign import Campaign
from reports.html.page import render
from tne.results import KEYS, TABLES, rows
from tne.store import files
from tne.store.folder import locked
from topologies.errors import BadInput


def cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, list):
        value = " ".join(map(str, value))
    return (
        "'" + value
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def as_csv(table: list[dict[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in table for key in row}) or KEYS)
    writer.writeheader()
    writer.writerows({key: cell(value) for key, value in row.items()} for row in table)
    return text.getvalue().encode()


def publish(result: Campaign) -> None:
    summary = result.summary()
    for table in TABLES:
        files.write(result.folder / f"{table}.csv", as_csv(rows(summary, table)))
    files.write(result.folder / "report.html", render(result).encode())
    files.write(result.folder / "summary.json", files.as_json(summary))


def rebuild(folder: Path) -> Campaign:
    """Measure every run again from its logs."""
    stored.read_campaign(folder)
    with locked(folder):
        result = campaign.read(folder)
        # summary.json may hold the last figures of a run whose logs were deleted.
        for name in sorted(_once_complete(folder) & {run["name"] for run in result.unfinished()}):
            raise stored.damaged(folder / "runs" / name, "summary.json lists it as complete")
        publish(result)
    return result


def _once_complete(folder: Path) -> set[str]:
    try:
        return {
            run["name"]
            for run in stored.read_json(folder / "summary.json")["runs"]
            if run["status"] == "complete"
        }
    except (BadInput, KeyError, TypeError):
        return set()
