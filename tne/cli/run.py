"""`tne run` and `tne report`."""

import json
from pathlib import Path
from typing import Any

import click

from tne.cli.options import debug_option, json_option
from tne.cli.request import Request, campaign_options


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
def run(out: Path | None, dry_run: bool, as_json: bool, **options: Any) -> None:
    """Run scenarios and write a report."""
    request = Request(**options)
    plan = request.plan()

    from tne.campaigns.campaign import Interrupted, listing
    from tne.cli.display import conclude

    if dry_run:
        request.warn_if_long(plan, out)
        rows = listing(plan, out)
        lines = [f"{row['case']}, seed {row['seed']}{' (done)' if row['done'] else ''}" for row in rows]
        lines.append("1 run" if len(rows) == 1 else f"{len(rows)} runs")
        click.echo(json.dumps(rows, indent=1) if as_json else "\n".join(lines))
        return
    try:
        result = request.run(plan, out)
    except Interrupted as interrupted:
        conclude(interrupted.result, as_json, interrupted=True)
        raise
    conclude(result, as_json)


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@json_option
@debug_option
def report(folder: Path, as_json: bool) -> None:
    """Rebuild DIR's report, summary and tables from its logs."""
    from tne.cli.display import conclude
    from tne.store.publish import rebuild

    conclude(rebuild(folder), as_json)
