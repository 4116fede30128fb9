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
@jobs_option
@debug_option
def paper(out: Path | None, repeat: int, duration: str | None, jobs: int | None) -> None:
    """Run the paper's whole evaluation, and test its claims. It is 60 runs of an hour of virtual time."""
    from tne.campaign import run_campaign, runner_for
    from tne.cli.live import Display
    from tne.paper.evaluation import evaluate
    from tne.store.files import new_result_path

    command = f"tne paper --repeat {repeat}" + (f" --duration {duration}" if duration else "")

    def run(plan: Any, folder: Path) -> Any:
        with runner_for(plan, jobs) as runner, Display(len(plan), quiet=False) as display:
            return run_campaign(plan, folder, command, runner, display.watch)

    folder = out or new_result_path()
    article = evaluate(folder, repeat, duration, command, run)
    click.echo("\n".join([*map(click.wrap_text, article.findings), f"Report: {folder / 'report.html'}"]))
