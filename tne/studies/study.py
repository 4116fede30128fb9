"""What every study gives, and where it is written."""

from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from reports.html.article import Article
from tne.errors import RunError
from tne.planning.provenance import ROOT, provenance
from tne.store import files, outputs
from topologies.errors import BadInput


@dataclass(frozen=True)
class Study:
    data: dict[str, Any]
    article: Article
    # More files for its folder, by name.
    files: dict[str, str] = field(default_factory=dict)


def agree(same: bool, what: str) -> None:
    if not same:
        raise RunError(f"{what} differs from galois, the reference. No figure is reported.")


def compute(name: str, seed: int, **options: object) -> Study:
    study: Study = import_module(f"tne.studies.{name.replace('-', '_')}").compute(seed, **options)
    data = {"format": 1, "study": name, "seed": seed, "findings": study.article.findings, **study.data}
    return Study(
        data | {"provenance": provenance()},
        replace(study.article, command=f"tne study {name} --seed {seed}"),
        study.files,
    )


def check_folder(folder: Path, name: str) -> None:
    """Refuse a folder unless it is new, is empty, or holds this study, which is then replaced."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()) and not (folder / f"{name}.json").is_file():
            raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --out.")
    except OSError as error:
        raise BadInput(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from error
    outputs.refuse_foreign([folder / f"{name}.json", folder / "report.html"])


def store(study: Study, folder: Path) -> None:
    contents = {f"{study.data['study']}.json": files.as_json(study.data)}
    contents["report.html"] = study.article.render().encode()
    contents |= {name: text.encode() for name, text in study.files.items()}
    outputs.write("study", {folder / name: content for name, content in contents.items()})


def adopt_calibration(study: Study) -> None:
    """Make a calibration part of the code, so that results from before and after have different code hashes."""
    files.write(ROOT / "radio_node/phy/calibration.py", study.files["calibration.py"].encode())
