"""`tne experiment` and `tne reproduce`."""

import json
import shlex
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tne.cli.options import (
    debug_option,
    gnuradio_option,
    jobs_option,
    json_option,
    plugin_option,
    wait_option,
)
from tne.cli.request import run_with_progress, warn
from tne.errors import RunError
from tne.request import Request

if TYPE_CHECKING:
    from tne.planning.plan import Plan

_PATH = click.Path(path_type=Path)
_quiet_option = click.option("--quiet", is_flag=True, help="Show no progress.")


@click.command()
@click.argument("file", type=_PATH)
@click.option(
    "--out",
    metavar="DIR",
    required=True,
    type=_PATH,
    help="Its folder. Only the runs that are missing there are run.",
)
@click.option(
    "--repeat", metavar="N", type=click.IntRange(1), help="In place of each campaign's own, for a trial."
)
@click.option("--duration", metavar="SECONDS", help="In place of each campaign's own, for a trial.")
@plugin_option
@click.option("--testbed", metavar="FILE", type=click.Path(), help="Run each node on its own host, over SSH.")
@wait_option(False)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@jobs_option
@gnuradio_option
@_quiet_option
@json_option
@debug_option
def experiment(file: Path, out: Path, quiet: bool, as_json: bool, **options: Any) -> None:
    """Run FILE's campaigns, and make its comparisons and plots."""
    from tne.experiments.experiment_file import load
    from tne.experiments.running import run_experiment

    def run(name: str, request: Request, plan: "Plan", folder: Path) -> None:
        warn(
            [f"{name}: {len(plan):,} runs"] * (not quiet)
            + [note for note in plan.notes if "No run uses" not in note]
        )
        run_with_progress(request, plan, folder, quiet)

    given = {
        key: value
        for key, value in (options | {"plugin": tuple(map(str, options["plugin"]))}).items()
        if value
    }
    words = ["tne", "experiment", str(file), "--out", str(out)]
    words += [
        word
        for key in ("repeat", "duration", "testbed")
        if key in given
        for word in (f"--{key}", str(given[key]))
    ]
    words += [word for plugin in given.get("plugin", ()) for word in ("--plugin", plugin)]
    said, faults = run_experiment(load(file, given), out, shlex.join(words), run)
    index = out / "index.html"
    click.echo(
        json.dumps({"index": str(index), "notes": said, "faults": faults}, indent=1)
        if as_json
        else "\n".join([*said, f"Index: {index}"])
    )
    if faults:
        raise RunError("\n".join(faults[:10]))


@click.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option(
    "--out", metavar="DIR", type=_PATH, help="A new folder for the runs.  [default: new, under runs/]"
)
@plugin_option
@jobs_option
@gnuradio_option
@_quiet_option
@json_option
@debug_option
def reproduce(
    folder: Path,
    out: Path | None,
    plugin: tuple[Path, ...],
    jobs: int | None,
    gnuradio_python: str | None,
    quiet: bool,
    as_json: bool,
) -> None:
    """Run a result or an experiment again, and say what agrees."""
    from reports.stored import read_record
    from tne.campaigns.campaign import runner_for
    from tne.cli.live import Display
    from tne.experiments import products, reproduction
    from tne.experiments.agreement import Check, published_in
    from tne.planning.plugins import load_all
    from tne.store.files import NoRoom, new_result_path

    path = folder / products.RECORD
    record = (
        read_record(path, products.ExperimentRecord, "run the experiment again") if path.exists() else None
    )
    parts = [products.campaign_folder(Path(), name) for name in record.left_out] if record else [Path()]
    plugins = load_all(plugin)
    originals = [reproduction.original(folder / part, plugins) for part in parts]
    if out and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise click.UsageError(
            f"--out {out}: it is not empty. Name a new folder, so that every run is made again."
        )
    made = (
        published_in(folder, products.products_of(folder, record), [folder / part for part in parts])
        if record
        else []
    )
    text = products.as_run(folder)
    out = out or new_result_path()
    found = []
    try:
        with products.claim(out, record, text) if record else nullcontext():
            for part, was in zip(parts, originals, strict=True):
                with (
                    runner_for(was.plan, jobs, python=gnuradio_python) as runner,
                    Display(len(was.runs), quiet) as progress,
                ):
                    found.append(reproduction.reproduce(was, out / part, runner, progress.watch))
            faults = products.publish(out, record)[1] if record else []
    except NoRoom as error:
        raise RunError(f"{error.cause} Make room, delete {out}, and give the same command again.") from error
    Check(found[-1]).files(made, folder, out)
    page = out / ("index.html" if record else "report.html")
    agrees = all(each.agrees for each in found)
    if as_json:
        click.echo(
            json.dumps(
                {"agrees": agrees, "campaigns": list(map(asdict, found)), "report": str(page)}, indent=1
            )
        )
    else:
        click.echo(
            "\n".join([*(line for each in found for line in each.lines()), *faults, f"Report: {page}"])
        )
    if any(each.differs for each in found):
        raise RunError(
            f"{folder} is not reproduced. `tne compare` on the two folders shows whether the differences matter."
        )
    if not agrees:
        raise RunError(
            f"{folder} is not shown to be reproduced, as not all that it publishes could be checked."
        )
