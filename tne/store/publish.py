"""The files at the top of a result folder: the CSV tables, the report and summary.json."""

from pathlib import Path

from reports import stored
from reports.exports.spreadsheet import as_csv
from reports.html.page import render
from reports.summary import campaign
from reports.summary.campaign import Campaign
from tne.store import files
from tne.store.folder import locked
from tne.store.metrics import from_logs
from tne.store.tables import KEYS, TABLES, rows


def publish(result: Campaign) -> None:
    summary = result.summary()
    for table in TABLES:
        if (found := rows(summary, table)) or table not in ("recoveries", "occupants"):
            files.write(result.folder / f"{table}.csv", as_csv(found, KEYS))
    files.write(result.folder / "report.html", render(result).encode())
    files.write(result.folder / "summary.json", files.as_json(summary))


def rebuild(folder: Path) -> Campaign:
    """Measure every run again from its logs."""
    stored.read_campaign(folder)
    with locked(folder):
        result = campaign.read(folder, from_logs)
        # summary.json may hold the last figures of a run whose logs were deleted.
        for name in sorted(stored.once_complete(folder) & {run["name"] for run in result.unfinished()}):
            raise stored.damaged(folder / "runs" / name, "summary.json lists it as complete")
        publish(result)
    return result
