"""`tne run` and `tne report`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tne import workers
from tne.cli.options import debug_option, json_option
from tne.cli.request import campaign_options, request_of, run_with_progress, warn
from tne.request import Request

if TYPE_CHECKING:
    from reports.summary.campaign import Campaign
    from tne.planning.plan import Plan


@click.command()
@campaign_options((), repeat=1, channel="packet")
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Result folder. If it holds a campaign, only what is new or missing is run.  [default: new, under runs/]",
)
@click.option("--dry-run", is_flag=True, help="List the runs, and start none.")
@json_option
def run(out: Path | None, dry_run: bool, as_json: bool, quiet: bool, **options: Any) -> None:
    """Run scenarios and write a report."""
    request = request_of(options)
    if request.needs_workers and not dry_run:
        workers.context()
    from tne.campaigns.requests import if_long, plan_for

    plan = plan_for(request)
    warn(plan.notes)
    if not dry_run:
        from tne.cli.display import require

        require(_run(request, plan, out, quiet, as_json))
        return
    from tne.campaigns.campaign import listing

    warn(() if quiet else if_long(request, plan, out))
    rows = listing(plan, out)
    lines = [f"{row['case']}, seed {row['seed']}{' (done)' if row['done'] else ''}" for row in rows]
    lines.append("1 run" if len(rows) == 1 else f"{len(rows)} runs")
    click.echo(json.dumps(rows, indent=1) if as_json else "\n".join(lines))


@click.command("run-request", hidden=True)
@click.argument("file", type=click.Path(path_type=Path))
@json_option
def run_request(file: Path, as_json: bool) -> None:
    """Run a request that the Python API has written. This is no part of the public command line."""
    given = json.loads(file.read_bytes())
    fields: dict[str, Any] = {
        key: tuple(v) if isinstance(v, list) else v for key, v in given["request"].items()
    }
    request = Request(**fields)
    if request.needs_workers:
        workers.context()
    from tne.campaigns.requests import from_texts, plan_for

    _run(
        request,
        plan_for(request, from_texts(given["texts"])),
        Path(given["out"]),
        quiet=True,
        as_json=as_json,
    )


def _run(request: Request, plan: "Plan", out: Path | None, quiet: bool, as_json: bool) -> "Campaign":
    from tne.campaigns.campaign import Interrupted
    from tne.cli.display import conclude

    try:
        result = run_with_progress(request, plan, out, quiet)
    except Interrupted as interrupted:
        conclude(interrupted.result, as_json, interrupted=True)
        raise
    conclude(result, as_json)
    return result


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--drop-unfinished", is_flag=True, help="Give up the runs that were interrupted or never started."
)
@json_option
@debug_option
def report(folder: Path, drop_unfinished: bool, as_json: bool) -> None:
    """Rebuild DIR's report, summary and tables from its logs."""
    from tne.cli.display import conclude, require
    from tne.store.publish import rebuild

    result = rebuild(folder, drop_unfinished)
    conclude(result, as_json)
    require(result)
