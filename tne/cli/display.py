"""What a campaign shows when it ends."""

import shlex

import click

from reports.summary.campaign import Campaign
from reports.summary.group import Group, headlines_of
from reports.summary.note_codes import once_each
from reports.summary.notes import notes, warmup_of
from reports.summary.reading import WARM_UP, columns_of
from reports.verdicts import requirements
from reports.verdicts.ranking import rankings
from tne.cli.terminal import print_table
from tne.errors import RunError

_MOST_LINES = 10
_MOST_REQUIREMENTS = 40
# With more than this, the cases are rows, not columns.
_MOST_COLUMNS = 4
_MOST_LABEL_CHARACTERS = 60


def require(result: Campaign) -> None:
    """Raise RunError if a requirement is not met."""
    if unmet := requirements.with_verdict(requirements.findings(result.groups), requirements.NOT_MET):
        raise RunError("\n".join(unmet[:_MOST_LINES]))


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


def _print_cases(groups: list[Group]) -> None:
    """Print the figures that lead, and then the others."""
    labels = [group.case.label for group in groups]
    are_columns = len(groups) <= _MOST_COLUMNS and sum(map(len, labels)) <= _MOST_LABEL_CHARACTERS
    headlines = headlines_of(*groups) if are_columns else columns_of(*groups)
    lines = [[line.heading, *(line.written(group.complete) for group in groups)] for line in headlines]
    lines.append(["Warm-up", *map(warmup_of, groups)])
    lines.append(["Complete runs", *(f"{len(group.complete)} of {len(group.runs)}" for group in groups)])
    leading = sum(line.leads for line in headlines)
    if are_columns:
        print_table(["", *labels], [*lines[:leading], [], *lines[leading:]], numbers_from=1)
        return
    for part in (lines[:leading], lines[leading:]):
        heads, *rows = zip(["", *labels], *part, strict=True)
        print_table([head.replace(" (", "\n(") for head in heads], rows, numbers_from=1)
        click.echo()


def _print_requirements(groups: list[Group]) -> None:
    if not (found := requirements.findings(groups)):
        return
    click.echo()
    if reach := requirements.reach(groups, found):
        click.echo("\n".join(reach[:_MOST_REQUIREMENTS]))
    else:
        rows = [
            [f"{each.case}: " * (len(groups) > 1) + each.title, each.verdict, *each.cells()]
            for each in found[:_MOST_REQUIREMENTS]
        ]
        print_table(["Requirement", "Verdict", "Mean", "95% limits", "Margin"], rows, numbers_from=2)
    undecided = [each for each in found if each.verdict == requirements.UNDECIDED]
    reasons = dict.fromkeys(f"{each.title} is undecided. {each.reason}" for each in undecided)
    click.echo("\n".join([*list(reasons)[:_MOST_REQUIREMENTS], requirements.tally(found)]))


def _print_figures(result: Campaign) -> None:
    groups = result.groups
    _print_cases(groups)
    if not groups[0].is_from_outside:
        click.echo("Quote radiated energy to compare protocols, and drawn energy for battery life.")
    if any(group.warmup.from_s for group in groups):
        click.echo(f"{WARM_UP} Rates, delays and costs leave it out; delivery and harm do not.")
    if any(len(group.complete) > 1 for group in groups):
        click.echo("± is the 95% confidence interval of the mean.")
    for ranking in rankings(groups)[:_MOST_LINES]:
        click.echo(str(ranking))
    said = once_each((group.case.label, note) for group in groups for note in notes(group))
    for line in said[:_MOST_LINES]:
        click.echo(line)
    if len(said) > _MOST_LINES:
        click.echo(f"summary.json has {len(said) - _MOST_LINES:,} more notes.")
    _print_requirements(groups)
    click.echo(f"Report: {result.folder / 'report.html'}")
