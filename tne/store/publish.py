"""The files at the top of a result folder: the CSV tables, the report and summary.json."""

from pathlib import Path

from reports import stored
from reports.exports.junit import requirements_junit
from reports.exports.spreadsheet import as_csv
from reports.html.page import render
from reports.summary import campaign
from reports.summary.campaign import Campaign
from reports.verdicts.gate import faults_of
from reports.verdicts.requirements import findings
from tne.store import files, outputs
from tne.store.folder import REQUIREMENTS, locked, published
from tne.store.growth import without
from tne.store.metrics import from_logs, measured_before
from tne.store.pages import page_for
from tne.store.tables import KEYS, TABLES, rows
from topologies.errors import BadInput


def publish(result: Campaign) -> None:
    required = findings(result.groups)
    summary = result.summary() | {"requirements": [each.as_data() for each in required]}
    tables = {table: rows(summary, table) for table in TABLES}
    contents = {
        result.folder / f"{table}.csv": as_csv(found, KEYS)
        for table, found in tables.items()
        if found or table not in ("recoveries", "occupants")
    }
    page = result.folder / "report.html"
    contents[page] = page_for(page, render(result))
    contents[result.folder / "summary.json"] = files.as_json(summary)
    if required:
        contents[result.folder / REQUIREMENTS] = requirements_junit(required, faults_of(result))
    elif outputs.as_written(result.folder / REQUIREMENTS):
        (result.folder / REQUIREMENTS).unlink()
    outputs.write("result", contents)


def _drop_unfinished(result: Campaign) -> Campaign:
    """Take the runs that were interrupted or never started out of the plan. One that failed or is missing stays."""
    names = {run["name"] for run in result.unfinished() if run["status"] == "interrupted"}
    if len(names) == sum(len(case.runs) for case in result.record.cases):
        raise BadInput(
            f"{result.folder}: no run has ended, so nothing would be left. Delete the folder instead."
        )
    files.write(result.folder / "campaign.json", files.as_json(without(result.record, names).model_dump()))
    return campaign.read(result.folder, measured_before)


def rebuild(folder: Path, drop_unfinished: bool = False) -> Campaign:
    """Measure every run again from its logs."""
    stored.read_campaign(folder)
    outputs.refuse_foreign(published(folder), "result")
    with locked(folder):
        result = campaign.read(folder, from_logs)
        # summary.json may hold the last figures of a run whose logs were deleted.
        for name in sorted(stored.once_complete(folder) & {run["name"] for run in result.unfinished()}):
            raise stored.damaged(folder / "runs" / name, "summary.json lists it as complete")
        result = _drop_unfinished(result) if drop_unfinished else result
        publish(result)
    return result
