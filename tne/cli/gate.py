"""`tne compare`, `tne regress` and `tne nightly`."""

import shlex
from pathlib import Path
from typing import Any

import click

from tne.cli.options import a_number, debug_option
from tne.cli.request import Request, campaign_options
from tne.errors import RunError

_PATH = click.Path(path_type=Path)
_MOST_LINES = 60


_tolerance_option = click.option(
    "--tolerance",
    metavar="PERCENT",
    type=click.FloatRange(0, 1000),
    default=2.0,
    show_default=True,
    callback=a_number,
    help="Smaller changes pass.",
)


def _print_changes(differences: Any) -> None:
    from tne.cli.terminal import print_table

    rows = [
        [d.case, d.metric.title, d.before.parts()[0], d.after.parts()[0], d.percent, d.verdict]
        for d in differences[:_MOST_LINES]
    ]
    print_table(["Case", "Metric", "Before", "After", "Change (%)", "Verdict"], rows, numbers_from=2)


@click.command()
@click.argument("folders", metavar="DIR DIR...", nargs=-1, type=_PATH)
@click.option(
    "--out", metavar="FILE", type=_PATH, default="comparison.html", show_default=True, help="The report."
)
@debug_option
def compare(folders: tuple[Path, ...], out: Path) -> None:
    """Compare result folders, each against the first."""
    if len(folders) < 2:
        raise click.UsageError("Name two result folders or more.")
    from tne.store.comparisons import write_comparison

    comparison, exported = write_comparison(
        folders, out, shlex.join(["tne", "compare", *map(str, folders), "--out", str(out)])
    )
    for side, finding in zip(comparison.sides, comparison.findings(), strict=True):
        _print_changes(side.differences)
        click.echo(finding)
    click.echo("\n".join([*comparison.warnings[:10], f"Tables and charts: {exported}", f"Report: {out}"]))


@click.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option(
    "--baseline", metavar="DIR", type=_PATH, required=True, help="The result folder to hold it against."
)
@click.option("--junit", metavar="FILE", type=_PATH, help="JUnit XML.  [default: DIR/junit.xml]")
@click.option("--out", metavar="FILE", type=_PATH, help="The page.  [default: DIR/gate.html]")
@_tolerance_option
@debug_option
def regress(folder: Path, baseline: Path, junit: Path | None, out: Path | None, tolerance: float) -> None:
    """Fail if DIR is worse than its baseline, or has a run that is missing, failed or corrupt."""
    from tne.store.comparisons import write_gate

    page = out or folder / "gate.html"
    gate = write_gate(baseline, folder, tolerance, page, junit or folder / "junit.xml")
    _print_changes(gate.differences)
    for name, before, after in gate.conditions[:_MOST_LINES]:
        click.echo(f"Differs: {name}: {before} → {after}")
    click.echo(f"{gate.verdict}\nReport: {page}")
    if gate.reasons:
        raise RunError("\n".join(gate.reasons[:_MOST_LINES]))


@click.command()
@click.option(
    "--history",
    metavar="DIR",
    type=_PATH,
    required=True,
    help="Where the nights and the trend page are kept.",
)
@click.option("--accept", is_flag=True, help="Make this night the baseline, whatever the gate says.")
@_tolerance_option
@campaign_options(("line", "ring", "grid", "butterfly"), repeat=5, channel="mesh")
def nightly(history: Path, accept: bool, tolerance: float, **options: Any) -> None:
    """Run the suite, gate it against the baseline, and update the trend page."""
    request = Request(**options)
    plan = request.plan()
    from tne.nightly import run_night

    result = run_night(history, lambda folder: request.run(plan, folder), accept, tolerance)
    click.echo("\n".join([*result.findings(), f"Report: {history / 'index.html'}"]))
    if result.nights[-1].is_bad:
        raise RunError("\n".join(result.nights[-1].reasons[:_MOST_LINES]))
