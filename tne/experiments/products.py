"""An experiment's folder: its record, and the comparisons, figures and index page that are made of its campaigns."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field

from reports.exports.junit import requirements_junit
from reports.exports.plot import draw
from reports.html import requirements
from reports.html.article import Article, Picture, Section
from reports.html.tables import BAD, Cell, Table
from reports.stored import FORMAT, read_campaign, read_record
from reports.summary import campaign
from reports.summary.campaign import Campaign
from reports.verdicts.gate import faults_of
from reports.verdicts.requirements import NOT_MET, Finding, findings, reach, tally, with_verdict
from tne.campaigns.comparisons import comparison_files, write_comparison
from tne.campaigns.plots import look_of, write_plot
from tne.experiments.experiment_file import NAME, Comparing, Drawing
from tne.store import files, outputs
from tne.store.folder import REQUIREMENTS, locked
from tne.store.growth import without
from tne.store.metrics import measured_before
from topologies.errors import BadInput

RECORD = "experiment.json"
AS_RUN = "experiment-as-run.yaml"
_Name = Annotated[str, Field(pattern=f"^{NAME}$")]


class ExperimentRecord(BaseModel):
    format: int = FORMAT
    title: str
    command: str
    # By campaign, the runs in its folder that the file no longer asks for.
    left_out: dict[_Name, list[str]]
    comparisons: dict[_Name, Comparing]
    figures: dict[_Name, Drawing]


def campaign_folder(folder: Path, name: str) -> Path:
    return folder / "campaigns" / name


def products_of(folder: Path, record: ExperimentRecord) -> list[Path]:
    """List the files that are made of an experiment's campaigns."""
    found = [folder / "index.html", folder / REQUIREMENTS]
    found += [folder / f"figures/{name}.{kind}" for name in record.figures for kind in ("pdf", "csv", "tex")]
    for name in record.comparisons:
        found += comparison_files(folder / f"comparisons/{name}.html")
    return found


def as_run(folder: Path) -> bytes:
    """Give the copy of the experiment's file, or nothing if that is gone or is known to have been edited."""
    path = folder / AS_RUN
    is_edited = AS_RUN in outputs.ledger(folder) and not outputs.as_written(path)
    return path.read_bytes() if path.is_file() and not is_edited else b""


@contextmanager
def claim(folder: Path, record: ExperimentRecord, text: bytes) -> Iterator[None]:
    """Hold an experiment's folder, and remove the earlier products, which would pass for those of this `text`."""
    if (
        folder.exists()
        and not (folder / RECORD).exists()
        and (not folder.is_dir() or any(folder.glob("[!.]*")))
    ):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --out.")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        earlier = []
        if (folder / RECORD).exists():
            earlier = products_of(
                folder, read_record(folder / RECORD, ExperimentRecord, "choose another --out")
            )
        outputs.refuse_foreign(products_of(folder, record))
        is_same = (folder / AS_RUN).is_file() and (folder / AS_RUN).read_bytes() == text
        if not is_same:
            outputs.refuse_foreign([folder / AS_RUN, folder / "index.html"])
        outputs.remove(list(dict.fromkeys([*earlier, *[folder / AS_RUN] * (not is_same)])))
        files.write(folder / RECORD, files.as_json(record.model_dump(mode="json", exclude_none=True)))
        outputs.write("experiment", {folder / AS_RUN: text})
        yield


def _read(folder: Path, left_out: list[str]) -> Campaign:
    record = without(read_campaign(folder), set(left_out)) if left_out else None
    return campaign.read(folder, measured_before, record=record)


def _figure(folder: Path, name: str, drawing: Drawing, campaigns: Mapping[str, Campaign]) -> Picture:
    asked = drawing.asked()
    drawn = write_plot(
        {each: campaigns[each.lower()] for each in drawing.of}, asked, folder / "figures" / f"{name}.pdf"
    )
    links = [Cell(path.suffix[1:].upper(), href=f"figures/{path.name}") for path in drawn.paths]
    return Picture(name, draw(drawn.curves, "svg", look_of(asked))[0], drawn.notes, links)


def _requirements(campaigns: Mapping[str, Campaign]) -> tuple[list[Finding], list[str]]:
    """Judge the requirements of all campaigns, and say in sentences how many are met and how far."""
    required = []
    sentences = []
    for name, result in campaigns.items():
        own = findings(result.groups)
        required += [replace(each, case=f"{name}: {each.case}") for each in own]
        sentences += [f"{name}: {sentence}" for sentence in reach(result.groups, own)]
    return required, [tally(required), *sentences] if required else []


def publish(folder: Path, record: ExperimentRecord) -> tuple[list[str], list[str]]:
    """Write every product and the index page. Give what they found, and what could not be made."""
    campaigns = {
        name: _read(campaign_folder(folder, name), left_out) for name, left_out in record.left_out.items()
    }
    faults = [fault for name, result in campaigns.items() for fault in faults_of(result, f"{name}: ")]
    required, reach_lines = _requirements(campaigns)
    said = list(reach_lines)
    if required:
        outputs.write("experiment", {folder / REQUIREMENTS: requirements_junit(required, faults)})
    faults += with_verdict(required, NOT_MET)
    pictures = []
    for name, drawing in record.figures.items():
        try:
            pictures.append(_figure(folder, name, drawing, campaigns))
            said += [f"{name}: {note}" for note in pictures[-1].notes]
        except BadInput as error:
            faults.append(f"The figure {name} is not drawn: {error}")
    compared = []
    for name, comparing in record.comparisons.items():
        page = folder / "comparisons" / f"{name}.html"
        try:
            sides = {each: campaigns[each.lower()] for each in comparing.of}
            comparison, _ = write_comparison(sides, comparing.by, page, record.command)
        except BadInput as error:
            faults.append(f"The comparison {name} is not made: {error}")
            continue
        findings = [
            " ".join([finding, *side.sizes()])
            for side, finding in zip(comparison.sides, comparison.findings(), strict=True)
        ]
        compared += [[Cell(name, href=f"comparisons/{page.name}"), finding] for finding in findings]
        said += [f"{name}: {finding}" for finding in findings]
    extra = [
        f"{name}: its folder and its report also have {len(names)} runs that the file no longer asks for. "
        "The figures and comparisons leave them out."
        for name, names in record.left_out.items()
        if names
    ]
    sections = [
        Section("Requirements", reach_lines, tables=[requirements.table(required)] * bool(required)),
        Section("Figures", pictures=pictures),
        Section(
            "Comparisons",
            tables=[Table("Comparisons", ["Comparison", "Finding"], compared, prose=True)] * bool(compared),
        ),
        Section("Campaigns", tables=[_campaigns(campaigns)]),
    ]
    runs = sum(len(group.measured) for result in campaigns.values() for group in result.groups)
    lead = f"It has {runs:,} complete runs, and its intervals are 95%. This folder is enough to reproduce it."
    kept = [section for section in sections if section.pictures or section.tables]
    article = Article(record.title, [lead], kept, record.command, [*faults, *extra], BAD if faults else "")
    outputs.write("experiment", {folder / "index.html": article.render().encode()})
    return [*said, *extra], faults


def _campaigns(campaigns: Mapping[str, Campaign]) -> Table:
    rows = [
        [
            Cell(name, href=f"campaigns/{name}/report.html"),
            len(result.groups),
            f"{sum(len(group.measured) for group in result.groups)} of {sum(len(group.runs) for group in result.groups)}",
            ", ".join(dict.fromkeys(f"{group.duration_s:g}" for group in result.groups)),
            ", ".join(result.groups[0].case.swept) or "–",
        ]
        for name, result in campaigns.items()
    ]
    return Table("Campaigns", ["Campaign", "Cases", "Complete runs", "Length (s)", "Swept"], rows)
