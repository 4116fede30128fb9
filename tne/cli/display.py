"""What a campaign shows when it ends."""

import shlex

import click

from reports.campaign import HEADLINES, Campaign
from tne.cli.terminal import print_table
from tne.errors import RunError

_MOST_LINES = 10


def conclude(result: Campaign, as_json: bool, interrupted: bool = False) -> None:
    """Print the result. Raises RunError if a run is not complete, unless the user interrupted it."""
    if as_json:
        click.echo((result.folder / "summary.json").read_text(encoding="utf-8"), nl=False)
    else:
        _print_figures(result)
    if not (unfinished := result.unfinished()):
        return
    lines = [f"{run['name']} failed: {run['error']}" for run in unfinished if run["status"] == "failed"]
    lines = [
        f"{len(unfinished)} of {sum(len(group.runs) for group in result.groups)} runs did not complete.",
        *lines[:_MOST_LINES],
        f"To run what is missing: {result.record.command} --out {shlex.quote(str(result.folder))}",
    ]
    if not interrupted:
        raise RunError("\n".join(lines))
    click.echo("\n".join(lines), err=True)


def _print_figures(result: Campaign) -> None:
    groups = result.groups
    runs = [f"{len(group.complete)} of {len(group.runs)}" for group in groups]
    if len(groups) <= 3:
        rows = [
            [f"{line.title} ({line.unit})", *(group.headline(line) for group in groups)] for line in HEADLINES
        ]
        print_table(
            ["", *(group.case.label for group in groups)], [*rows, ["Complete runs", *runs]], numbers_from=1
        )
    else:
        heads = ["", "Runs", *(f"{line.title}\n({line.unit})" for line in HEADLINES)]
        rows = [
            [group.case.label, n, *map(group.headline, HEADLINES)]
            for group, n in zip(groups, runs, strict=True)
        ]
        print_table(heads, rows, numbers_from=1)
    if any(len(group.complete) > 1 for group in groups):
        click.echo("± is the 95% confidence interval of the mean.")
    for note in [f"{group.case.label}: {note}" for group in groups for note in group.notes()][:_MOST_LINES]:
        click.echo(note)
    click.echo(f"Report: {result.folder / 'report.html'}")
