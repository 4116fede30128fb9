"""`tne paper`."""

from pathlib import Path
from typing import Any

import click

from tne.cli.options import debug_option, jobs_option


@click.command()
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Give it again to go on.  [default: new, under runs/]",
)
@click.option(
    "--repeat",
    metavar="N",
    type=click.IntRange(1, 1000),
    default=5,
    show_default=True,
    help="Runs of each case.",
)
@click.option(
    "--duration", metavar="SECONDS", help="Length of a run with the paper profile.  [default: 3600]"
)
@click.option(
    "--vary",
    metavar="N",
    type=click.IntRange(0, 500),
    default=0,
    help="Also test the claims on N other guesses at the weak links, the load and the RTS interval; 12 runs each.",
)
@jobs_option
@debug_option
def paper(out: Path | None, repeat: int, duration: str | None, vary: int, jobs: int | None) -> None:
    """Run the paper's whole evaluation, and test its claims. It is 60 runs of an hour of virtual time."""
    from tne.campaigns.campaign import run_campaign, runner_for
    from tne.cli.live import Display
    from tne.store import files, outputs
    from tne.studies.paper.evaluation import evaluate
    from tne.studies.paper.report import article

    command = f"tne paper --repeat {repeat}" + (f" --duration {duration}" if duration else "")
    command += f" --vary {vary}" if vary else ""

    def run(plan: Any, folder: Path) -> Any:
        with runner_for(plan, jobs) as runner, Display(len(plan), quiet=False) as display:
            return run_campaign(plan, folder, command, runner, display.watch)

    with files.result_folder(out) as folder:
        claims = folder / "claims.json"
        report = folder / "report.html"
        outputs.refuse_foreign([claims, report])
        done = evaluate(folder, repeat, duration, vary, run)
    page = article(done, command)
    outputs.write("paper", {claims: files.as_json(done.as_data()), report: page.render().encode()})
    click.echo("\n".join([*map(click.wrap_text, page.findings), f"Report: {report}"]))
