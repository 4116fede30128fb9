"""Reading result folders to compare or gate them, and writing what comes of it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from reports.exports.comparison import EXPORTS, exports
from reports.exports.junit import junit
from reports.html.differences import comparison_page, gate_page
from reports.html.tables import Cell
from reports.summary import campaign
from reports.summary.campaign import Campaign
from reports.verdicts.comparison import Comparison, by_setting
from reports.verdicts.gate import Gate, Limits, gate
from tne.store import outputs
from tne.store.metrics import from_logs
from topologies.model.scenario import printable


def read_named(folders: Sequence[Path]) -> dict[str, Campaign]:
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [f"{number}: {folder}" for number, folder in enumerate(folders, 1)]
    return {name: campaign.read(folder, from_logs) for name, folder in zip(names, folders, strict=True)}


def _export_folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}-export")


def comparison_files(page: Path) -> list[Path]:
    return [page, *(_export_folder(page) / name for name in EXPORTS)]


def write_comparison(
    named: Mapping[str, Campaign], by: str | None, out: Path, command: str
) -> tuple[Comparison, Path]:
    """Write a comparison's page and exports, and give it with the folder of those."""
    outputs.refuse_foreign(comparison_files(out), "comparison")
    exported = _export_folder(out)
    campaigns = list(named.values())
    names = list(named)
    comparison = Comparison(campaigns, names) if by is None else by_setting(campaigns[0], by)
    beside = {exported / name: content for name, content in exports(comparison).items()}
    page = comparison_page(comparison, command, [side_of(each.folder, out) for each in campaigns])
    outputs.write("comparison", {out: page.encode(), **beside})
    return comparison, exported


def side_of(folder: Path, page: Path) -> Cell:
    """Name a result folder on a page, with a link to its report if it has one."""
    report = folder.resolve() / "report.html"
    href = quote(os.path.relpath(report, page.resolve().parent), errors="replace") if report.exists() else ""
    return Cell(printable(folder.resolve().name), href=href)


def write_gate(baseline: Path, folder: Path, limits: Limits, strict: bool, page: Path, xml: Path) -> Gate:
    before, after = (campaign.read(each, from_logs, strict=False) for each in (baseline, folder))
    found = gate(before, after, limits)
    sides = (side_of(each, page) for each in (baseline, folder))
    outputs.write("gate", {page: gate_page(found, *sides).encode(), xml: junit(found, strict)})
    return found
