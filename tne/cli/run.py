"""`tne run` and `tne report`."""

import shlex
from pathlib import Path

import click

from tne.cli.options import debug_option, gnuradio_option, json_option


@click.command()
@click.option(
    "--topology",
    "topologies",
    metavar="NAME|FILE",
    multiple=True,
    required=True,
    help="line, ring, grid, butterfly, line:N, ring:N, grid:RxC, random:N or a scenario file. May be repeated.",
)
@click.option(
    "--repeat", metavar="N", type=click.IntRange(1), default=1, help="Runs of each topology.  [default: 1]"
)
@click.option(
    "--seed",
    metavar="S",
    type=click.IntRange(0, 10**15),
    default=1,
    help="Repeat k uses S + k.  [default: 1]",
)
@click.option("--duration", metavar="SECONDS", help="Length of a run.  [default: the profile's]")
@click.option(
    "--profile",
    type=click.Choice(["fast", "paper"], case_sensitive=False),
    default="fast",
    help="Tuned settings, or the paper's.  [default: fast]",
)
@click.option(
    "--channel",
    type=click.Choice(["packet", "mesh"], case_sensitive=False),
    default="packet",
    help="What carries a frame: an SINR model, or OFDM samples through GNU Radio.  [default: packet]",
)
@click.option(
    "--testbed",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Run each node on its own host, over SSH.",
)
@click.option(
    "--set", "assignments", metavar="KEY=VALUE", multiple=True, help="Change a setting; see `tne settings`."
)
@click.option("--jobs", metavar="N", type=click.IntRange(1), help="Runs at a time.  [default: all cores]")
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Result folder. If it holds this campaign, only what is missing is run.  [default: new, under runs/]",
)
@click.option("--capture", metavar="NODE", help="On the mesh, save what this node hears as SigMF.")
@gnuradio_option
@json_option
@click.option("--quiet", is_flag=True, help="Show no progress.")
@debug_option
def run(
    topologies: tuple[str, ...],
    repeat: int,
    seed: int,
    duration: str | None,
    profile: str,
    channel: str,
    testbed: Path | None,
    assignments: tuple[str, ...],
    jobs: int | None,
    out: Path | None,
    capture: str | None,
    gnuradio_python: str | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Run scenarios and write a report."""
    from tne.plan import make_plan
    from tne.settings import Given, parse_assignment

    overrides = [parse_assignment(text) for text in assignments]
    overrides += [] if duration is None else [Given("run.duration_s", duration, "--duration")]
    overrides += [] if capture is None else [Given("run.capture_node", capture, "--capture")]
    plan = make_plan(
        topologies, repeat=repeat, seed=seed, profile=profile, channel=channel, overrides=overrides
    )

    from tne.campaign import Interrupted, place_for, run_campaign
    from tne.cli.display import conclude, progress
    from tne.store.files import new_result_path
    from tne.workers import available_cores

    options: list[tuple[str, object]] = [("topology", name) for name in topologies]
    options += [("repeat", repeat), ("seed", seed), ("duration", duration), ("profile", profile)]
    options += [
        ("channel", channel),
        ("testbed", testbed),
        ("capture", capture),
        *(("set", text) for text in assignments),
    ]
    words = [word for name, value in options if value is not None for word in (f"--{name}", str(value))]
    command = shlex.join(["tne", "run", *words]).encode(errors="replace").decode()
    try:
        with (
            place_for(plan, testbed, gnuradio_python) as place,
            progress(len(topologies) * repeat, quiet) as watch,
        ):
            result = run_campaign(
                plan, out or new_result_path(), command, jobs or available_cores(), watch, place
            )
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
