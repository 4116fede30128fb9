"""Drawing a figure from campaigns, with the tables behind it and what its reader must know."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from reports.exports import plot as drawing
from reports.summary import series
from reports.summary.campaign import Campaign
from reports.summary.curves import Curves, Folders, Shape, curves, facts_of, first_axis, renamed, trade_off
from reports.summary.names import figure_named
from reports.summary.notes import about_radios
from reports.verdicts.gate import faults_of
from tne.store import outputs
from topologies.errors import BadInput, shown, suggestion

_MOST_LINES = 20
_MARKED = "Hollow markers and daggers mark"


@dataclass(frozen=True, kw_only=True)
class Plotting:
    """Each field is the `tne plot` option of that name."""

    x: str | None = None
    y: str | None = None
    by: str | None = None
    cdf: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    title: str = ""
    label: tuple[str, ...] = ()
    width: float = drawing.COLUMN_MM
    log: str | None = None

    def __post_init__(self) -> None:
        if self.cdf and (self.x or self.y):
            raise BadInput("--cdf gives both axes. Remove --x and --y.")


@dataclass(frozen=True)
class Drawn:
    curves: Curves
    notes: list[str]
    # The figure first, and then its tables.
    paths: list[Path]


def _curves(folders: Folders, asked: Plotting) -> Curves:
    every = [group for groups in folders.values() for group in groups]
    x, y, by, cdf = (
        name and name.strip().lower() for name in (asked.x, asked.y or "throughput", asked.by, asked.cdf)
    )
    if cdf == "delay":
        return series.delay_distribution(folders, by)
    if cdf:
        return series.distribution(folders, figure_named(cdf, every, "--cdf"), by)
    if x == "time":
        return series.over_time(folders, str(y), by)
    if y in series.recorded_names(every) and not any(
        y in own.aliases for g in every for own in g.declared.values()
    ):
        raise BadInput(
            f"--y {y}: a plugin recorded it over time. Add --x time, or declare a Figure for each run."
        )
    metric = figure_named(str(y), every)
    facts = {key for group in every for key in facts_of(group)}
    if not x or x in facts:
        return curves(folders, x or first_axis(every, by), metric, by)
    try:
        across = figure_named(x, every, "--x")
    except BadInput as error:
        if "." not in x or x.startswith("steady."):
            raise
        raise BadInput(
            f"--x {shown(x)}: the runs have no such setting or figure. {suggestion(x, sorted(facts))}"
        ) from error
    return trade_off(folders, across, metric, by)


def _notes(found: Curves, points: list[dict[str, Any]], folders: Folders, asked: Plotting) -> Iterator[str]:
    every = [group for groups in folders.values() for group in groups]
    yield from dict.fromkeys(note.text for group in every for note in about_radios(group))
    if len({group.case.settings.get("run.warmup_s") for group in every}) > 1 and "run.warmup_s" not in (
        asked.x,
        asked.by,
    ):
        yield "The cases differ in run.warmup_s, so their points cover different times."
    if not all(point["settled"] for point in points):
        yield f"{_MARKED} figures that have not settled, and so depend on the runs' length."
    if any(point["runs_without_it"] and point["runs"] for point in points):
        yield (
            f"{_MARKED} means that leave out the runs which delivered too little to have the "
            "figure, and so flatter. The CSV counts those runs."
        )
    if any(point["lower_limit"] for point in points):
        yield f"{_MARKED} lower limits, as what was timed had not ended when a run did."
    if any(len(group.measured) == 1 for group in every) or (
        found.shape == Shape.CASES and any(p["runs"] == 1 for p in points)
    ):
        yield "A point from one run has no interval. Use --repeat 5."
    if found.along:
        yield f"The numbers beside the first line's points are the values of {found.along}."
    if (asked.cdf or "").strip().lower() == "delay":
        losses = [group.over_runs(lambda run: run["totals"]["loss_share"]).mean or 0 for group in every]
        yield (
            f"The distribution leaves out the packets that were lost, which are up to {max(losses):.1%}."
            * (max(losses) >= 0.001)
        )


def checked_curves(folders: Folders, asked: Plotting) -> Curves:
    """Give a figure's curves. With cases that have no run yet, this only finds the faults in what is asked."""
    found = renamed(_curves(folders, asked), asked.label)
    if len(found.lines) > _MOST_LINES:
        raise BadInput(
            f"It would have {len(found.lines)} lines, and {_MOST_LINES} can be told apart. Give --x a swept setting."
        )
    return found


def write_plot(campaigns: Mapping[str, Campaign], asked: Plotting, out: Path) -> Drawn:
    folders = {name: campaign.groups for name, campaign in campaigns.items()}
    found = checked_curves(folders, asked)
    found = replace(
        found,
        x_label=found.x_label if asked.xlabel is None else asked.xlabel,
        y_label=found.y_label if asked.ylabel is None else asked.ylabel,
    )
    points = drawing.rows(found)
    if all(point["mean"] is None for point in points):
        raise BadInput(f"{f'--cdf {asked.cdf}' if asked.cdf else f'--y {asked.y}'}: no run has that figure.")
    if all(point["x"] is None for point in points):
        raise BadInput(f"--x {asked.x}: no run has that figure.")
    kind = out.suffix.lower()[1:]
    content, notes = drawing.draw(found, kind, look_of(asked))
    notes += [fault for name, campaign in campaigns.items() for fault in faults_of(campaign, f"{name}: ")]
    notes += filter(None, _notes(found, points, folders, asked))
    if unplaced := sum(point["x"] is None and point["mean"] is not None for point in points):
        notes.append(f"{unplaced} of the {len(points)} points have no {asked.x}, and so are not drawn.")
    written = {kind: content, **drawing.tables(found)}
    paths = {ending: out if ending == kind else out.with_suffix(f".{ending}") for ending in written}
    outputs.write("plot", {path: written[ending] for ending, path in paths.items()})
    return Drawn(found, notes, list(paths.values()))


def look_of(asked: Plotting) -> drawing.Look:
    return drawing.Look(asked.title, asked.width, "x" in (asked.log or ""), "y" in (asked.log or ""))
