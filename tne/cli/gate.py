"""`tne compare`, `tne regress` and `tne nightly`."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from tne.cli.options import a_number, debug_option, json_option
from tne.cli.request import campaign_options, request_of, run_with_progress, warn
from tne.errors import RunError
from tne.request import Request
from topologies.errors import BadInput
from topologies.names import BUILT_IN, RETIRED, SUITE

if TYPE_CHECKING:
    from reports.summary.campaign import Campaign
    from reports.summary.conditions import Condition
    from reports.verdicts.difference import Difference
    from tne.planning.plan import Plan

_PATH = click.Path(path_type=Path)
_MOST_LINES = 60
_MOST_NOTES = 10
_MOST_REPEATS = 60


def _gate_options(command: Any) -> Any:
    percent: dict[str, Any] = {"metavar": "PERCENT", "show_default": True, "callback": a_number}
    options = [
        click.option(
            "--tolerance",
            type=click.FloatRange(0, 1000),
            default=2.0,
            help="Smaller changes pass.",
            **percent,
        ),
        click.option(
            "--margin",
            type=click.FloatRange(0.01, 100),
            default=10.0,
            help="To pass, a larger loss of throughput must be ruled out. Other figures' margins are multiples of it.",
            **percent,
        ),
        click.option("--strict", is_flag=True, help="Exit 1 if the gate is undecided, too."),
        json_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _print_changes(differences: Sequence["Difference"], verdicts: Sequence[str]) -> None:
    from tne.cli.terminal import print_table

    rows = [
        [d.subject, d.heading, *(value.parts()[0] for value in d.shown()), d.percent, verdict]
        for d, verdict in zip(differences, verdicts, strict=True)
    ]
    print_table(
        ["Case", "Metric", "Before", "After", "Change (%)", "Verdict"], rows[:_MOST_LINES], numbers_from=2
    )
    if len(rows) > _MOST_LINES:
        click.echo(f"The report has {len(rows) - _MOST_LINES:,} more rows.")


def _differs(conditions: Sequence["Condition"]) -> list[str]:
    return ["Differs: {}: {} → {}".format(*condition.brief()) for condition in conditions[:_MOST_LINES]]


def _end(reasons: Sequence[str], doubts: Sequence[object], strict: bool) -> None:
    if reasons:
        raise RunError("\n".join(reasons[:_MOST_LINES]))
    if doubts and strict:
        raise RunError("The gate is undecided, and --strict takes that as a failure.")


@click.command()
@click.argument("folders", metavar="DIR [DIR]...", nargs=-1, type=_PATH)
@click.option("--by", metavar="SETTING", help="Compare the values of this swept setting, in one folder.")
@click.option(
    "--out", metavar="FILE", type=_PATH, default="comparison.html", show_default=True, help="The report."
)
@json_option
@debug_option
def compare(folders: tuple[Path, ...], by: str | None, out: Path, as_json: bool) -> None:
    """Compare result folders, or the values of a swept setting, each against the first."""
    if by is None and len(folders) < 2:
        raise click.UsageError("Name two result folders or more, or one with --by SETTING.")
    if by is not None and len(folders) != 1:
        raise click.UsageError("--by compares inside a campaign. Name one result folder.")
    if out.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError(
            f"--out {out}: the report is HTML, and the CSV, LaTeX and SVG go beside it. End the name in .html."
        )
    from tne.campaigns.comparisons import read_named, write_comparison

    command = ["tne", "compare", *map(str, folders), *(("--by", by) if by else ()), "--out", str(out)]
    comparison, exported = write_comparison(read_named(folders), by, out, shlex.join(command))
    if as_json:
        click.echo(json.dumps(comparison.as_data() | {"report": str(out), "export": str(exported)}, indent=1))
        return
    for side, finding in zip(comparison.sides, comparison.findings(), strict=True):
        _print_changes(side.differences, [row.verdict for row in side.differences])
        click.echo("\n".join([*_differs(side.conditions), " ".join([finding, *side.sizes()])]))
    click.echo(
        "\n".join(
            [
                *comparison.warnings[:_MOST_NOTES],
                "± is a 95% interval, which decides the verdict. One unchanged figure in twenty has a verdict by chance.",
                f"Tables and charts: {exported}",
                f"Report: {out}",
            ]
        )
    )


@click.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option(
    "--baseline", metavar="DIR", type=_PATH, required=True, help="The result folder to hold it against."
)
@click.option("--junit", metavar="FILE", type=_PATH, help="JUnit XML.  [default: DIR/junit.xml]")
@click.option("--out", metavar="FILE", type=_PATH, help="The page.  [default: DIR/gate.html]")
@_gate_options
@debug_option
def regress(
    folder: Path,
    baseline: Path,
    junit: Path | None,
    out: Path | None,
    tolerance: float,
    margin: float,
    strict: bool,
    as_json: bool,
) -> None:
    """Fail if DIR is worse than its baseline, or has a run that is missing, failed or corrupt."""
    from reports.verdicts.gate import Limits
    from tne.campaigns.comparisons import write_gate

    page = out or folder / "gate.html"
    gate = write_gate(
        baseline, folder, Limits(tolerance, margin), strict, page, junit or folder / "junit.xml"
    )
    if as_json:
        click.echo(json.dumps(gate.as_data() | {"report": str(page)}, indent=1))
    else:
        _print_changes(gate.differences, gate.row_verdicts())
        lines = _differs(gate.conditions)
        lines += gate.notes + ([] if gate.reasons else gate.open_questions[:_MOST_NOTES])
        click.echo("\n".join([*lines, gate.finding(), f"Report: {page}"]))
    _end(gate.reasons, gate.open_questions, strict)


def _repeats(repeat: int, max_repeat: int | None) -> tuple[int, int]:
    """Give the fewest and the most runs of a case."""
    is_given = click.get_current_context().get_parameter_source("repeat") is not ParameterSource.DEFAULT
    if max_repeat is None:
        return repeat, repeat if is_given else _MOST_REPEATS
    if is_given and max_repeat < repeat:
        raise click.UsageError(
            f"--max-repeat {max_repeat} is below --repeat {repeat}. Raise it, or leave it out."
        )
    return min(repeat, max_repeat), max_repeat


def _is_default_suite() -> bool:
    return click.get_current_context().get_parameter_source("topology") is ParameterSource.DEFAULT


def _without_unfit_cases(request: Request) -> tuple[Request, list[str]]:
    """Leave out those small cases of the default suite that the options do not suit, and say why."""
    from tne.campaigns.requests import plan_for

    if not _is_default_suite():
        return request, []
    if request.profile != "fast" or request.channel == "rf":
        why = "The suite's small cases are timed for the fast profile in virtual time, and so are left out."
        return replace(request, topology=BUILT_IN), [why]
    kept = list(BUILT_IN)
    notes = []
    for name in SUITE:
        try:
            plan_for(replace(request, topology=(name,)))
        except BadInput as error:
            notes.append(f"{name} is left out, as the options do not suit it: {error}")
        else:
            kept.append(name)
    return replace(request, topology=tuple(kept)), notes


@click.command()
@click.option(
    "--history",
    metavar="DIR",
    type=_PATH,
    required=True,
    help="Where the nights and the trend page are kept.",
)
@click.option("--accept", is_flag=True, help="Make this night the baseline, whatever the gate says.")
@click.option(
    "--max-repeat",
    metavar="N",
    type=click.IntRange(1),
    help=f"Add runs to an undecided case, up to this many.  [default: {_MOST_REPEATS}, or --repeat if that is given]",
)
@_gate_options
@campaign_options((*BUILT_IN, *SUITE), repeat=5, channel="mesh", wait=True)
def nightly(
    history: Path,
    accept: bool,
    max_repeat: int | None,
    tolerance: float,
    margin: float,
    strict: bool,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Run the suite, gate it against the baseline, and update the trend page."""
    from tne.campaigns.requests import plan_for

    fewest, most = _repeats(options.pop("repeat"), max_repeat)
    request, notes = _without_unfit_cases(request_of(options | {"repeat": most}))
    plan = plan_for(request)
    warn(plan.notes)
    from reports.verdicts.gate import Limits
    from reports.verdicts.sequential import ladder
    from tne.campaigns.nightly import Suite, run_night
    from tne.campaigns.untried import notes_on_changed_code

    def run(part: "Plan", folder: Path) -> "Campaign":
        if len(part.seeds) > fewest and not quiet:
            named = (
                "; ".join(case.label for case in part.cases)
                if len(part.cases) <= 4
                else f"{len(part.cases)} cases"
            )
            click.echo(f"Going on to {len(part.seeds)} runs of {named}.", err=True)
        return run_with_progress(
            replace(request, repeat=len(part.seeds), seed=part.seeds.start), part, folder, quiet
        )

    retired = RETIRED if _is_default_suite() else ()
    suite = Suite(plan, ladder(fewest, most), run, notes, retired, partial(notes_on_changed_code, request))
    result, gate = run_night(history, suite, Limits(tolerance, margin), accept, strict)
    night = result.nights[-1]
    page = history / "index.html"
    if as_json:
        about = night.model_dump(include={"verdict", "accepted", "reasons", "unmet", "changed"})
        about |= {"night": night.name, "runs": night.runs, "findings": result.findings(), "report": str(page)}
        click.echo(json.dumps(about | (gate.as_data() if gate else {}), indent=1))
    else:
        said = [*gate.notes, *night.doubts, gate.finding()] if gate and not night.accepted else []
        click.echo("\n".join([*dict.fromkeys([*said, *result.findings()]), f"Report: {page}"]))
    if night.accepted:
        _end(night.unmet, (), strict)
    else:
        _end(night.reasons, night.doubts, strict)
