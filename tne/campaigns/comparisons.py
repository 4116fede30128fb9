"""Reading result folders to compare or gate them, and writing what comes of it."""

from collections.abc import Sequence
from pathlib import Path

from reports.exports.comparison import exports
from reports.exports.junit import junit
from reports.html.differences import comparison_page, gate_page
from reports.summary import campaign
from reports.verdicts.comparison import Comparison, by_setting
from reports.verdicts.gate import Gate, Limits, gate
from tne.store import files
from tne.store.metrics import from_logs
from topologies.errors import BadInput


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        files.write(path, content)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written ({error.strerror}). Name another file.") from error


def write_comparison(
    folders: Sequence[Path], by: str | None, out: Path, command: str
) -> tuple[Comparison, Path]:
    """Also returns the folder of the exports."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise BadInput(
            f"--out {out}: the report is HTML, and the CSV, LaTeX and SVG go beside it. End the name in .html."
        )
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [f"{number}: {folder}" for number, folder in enumerate(folders, 1)]
    campaigns, exported = (
        [campaign.read(folder, from_logs) for folder in folders],
        out.with_name(f"{out.stem}-export"),
    )
    comparison = Comparison(campaigns, names) if by is None else by_setting(campaigns[0], by)
    _write(out, comparison_page(comparison, command).encode())
    for name, content in exports(comparison).items():
        _write(exported / name, content)
    return comparison, exported


def write_gate(baseline: Path, folder: Path, limits: Limits, strict: bool, page: Path, xml: Path) -> Gate:
    before, after = (campaign.read(each, from_logs, strict=False) for each in (baseline, folder))
    found = gate(before, after, limits)
    _write(page, gate_page(found).encode())
    _write(xml, junit(found, strict))
    return found
