"""What a campaign shows when it ends."""

import shlex

import click

from reports.summary.campaign import Campaign
from reports.summary.group import brief_headlines_of, headlines_of
from reports.summary.note import once_each
from reports.summary.notes import notes, warmup_of
from reports.verdicts.ranking import rankings
from tne.cli.terminal import print_table
from tne.errors import RunError

_MOST_LINES = 10
# With more than this, the cases are rows, not columns.
_MOST_COLUMNS = 4
_MOST_LABEL_CHARACTERS = 60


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
        *(
            f"To run what is missing: {each} --out {shlex.quote(str(result.folder))}"
            for each in result.record.commands
        ),
    ]
    if len(unfinished) < sum(len(group.runs) for group in result.groups):
        lines += result.how_to_drop()
    if not interrupted:
        raise RunError("\n".join(lines))
    click.echo("\n".join(lines), err=True)


def _print_figures(result: Campaign) -> None:
    groups = result.groups
    headlines = headlines_of(*result.groups)
    columns = [
        [
            *(line.written(group.complete) for line in headlines),
            warmup_of(group),
            f"{len(group.complete)} of {len(group.runs)}",
        ]
        for group in groups
    ]
    names = [*(line.heading for line in headlines), "Warm-up", "Complete runs"]
    labels = [g.case.label for g in groups]
    if len(groups) <= _MOST_COLUMNS and sum(map(len, labels)) <= _MOST_LABEL_CHARACTERS:
        print_table(["", *labels], zip(names, *columns, strict=True), numbers_from=1)
    else:
        brief = brief_headlines_of(*groups)
        kept = [at for at, name in enumerate(names) if at >= len(headlines) or headlines[at] in brief]
        rows = [[label, *(column[at] for at in kept)] for label, column in zip(labels, columns, strict=True)]
        print_table(["", *(names[at].replace(" (", "\n(") for at in kept)], rows, numbers_from=1)
    if any(len(group.complete) > 1 for group in groups):
        click.echo("± is the 95% confidence interval of the mean.")
    for ranking in rankings(groups)[:_MOST_LINES]:
        click.echo(str(ranking))
    said = once_each((group.case.label, note) for group in groups for note in notes(group))
    for line in said[:_MOST_LINES]:
        click.echo(line)
    if len(said) > _MOST_LINES:
        click.echo(f"summary.json has {len(said) - _MOST_LINES:,} more notes.")
    click.echo(f"Report: {result.folder / 'report.html'}")
