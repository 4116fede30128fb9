"""Reading result folders to compare or gate them, and writing what comes of it."""

from collections.abc import Sequence
from pathlib import Path

from reports import campaign
from reports.comparison import Comparison
from reports.export import exports
from reports.gate import Gate, gate
from tne.measuring import from_logs
from tne.store import files
from topologies.errors import BadInput


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        files.write(path, content)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written ({error.strerror}). Name another file.") from error


def write_comparison(folders: Sequence[Path], out: Path, command: str) -> tuple[Comparison, Path]:
    """Also returns the folder of the exports."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise BadInput(
            f"--out {out}: the report is HTML, and the CSV, LaTeX and SVG go beside it. End the name in .html."
        )
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [f"{number}: {folder}" for number, folder in enumerate(folders, 1)]
    comparison, exported = (
        Comparison([campaign.read(folder, from_logs) for folder in folders], names),
        out.with_name(f"{out.stem}-export"),
    )
    _write(out, comparison.page(command).encode())
    for name, content in exports(comparison).items():
        _write(exported / name, content)
    return comparison, exported


def write_gate(baseline: Path, folder: Path, tolerance_percent: float, page: Path, junit: Path) -> Gate:
    found = gate(
        campaign.read(baseline, from_logs, strict=False),
        campaign.read(folder, from_logs, strict=False),
        tolerance_percent,
    )
    _write(page, found.page().encode())
    _write(junit, found.junit())
    return found
