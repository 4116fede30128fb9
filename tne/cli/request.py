"""The options that say what a campaign runs and where, which `run` and `nightly` share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tne.cli.options import debug_option, gnuradio_option, jobs_option, plugin_option, wait_option
from tne.request import CHANNELS, MOST_SEED, PROFILES, Request

if TYPE_CHECKING:
    from reports.summary.campaign import Campaign
    from tne.planning.plan import Plan


def campaign_options(
    topologies: tuple[str, ...], repeat: int, channel: str, wait: bool = False
) -> Callable[[Any], Any]:
    """The arguments are the defaults. With no `topologies`, that option is required."""
    names = (
        "line, ring, grid, butterfly, line:N, ring:N, grid:RxC, random:N, clique:N, star:N or a scenario file. "
        "May be repeated."
    )
    unless_given: dict[str, Any] = (
        {"default": topologies, "show_default": True} if topologies else {"required": True}
    )
    options = [
        click.option("--topology", metavar="NAME|FILE", multiple=True, help=names, **unless_given),
        click.option(
            "--repeat",
            metavar="N",
            type=click.IntRange(1),
            default=repeat,
            show_default=True,
            help="Runs of each case.",
        ),
        click.option(
            "--seed",
            metavar="S",
            type=click.IntRange(0, MOST_SEED),
            default=1,
            help="Repeat k uses S + k; S is 1 by default.",
        ),
        click.option("--duration", metavar="SECONDS", help="Length of a run.  [default: the profile's]"),
        click.option(
            "--profile",
            type=click.Choice(PROFILES, False),
            default="fast",
            show_default=True,
            help="Tuned settings, the paper's, or tuned ones with error correction and rate control.",
        ),
        click.option(
            "--channel",
            type=click.Choice(CHANNELS, False),
            default=channel,
            show_default=True,
            help="An SINR model, OFDM samples through GNU Radio, or a testbed's USRPs or other devices.",
        ),
        click.option(
            "--testbed",
            metavar="FILE",
            type=click.Path(),
            help="Run each node on its own host, over SSH.",
        ),
        wait_option(wait),
        click.option(
            "--set",
            metavar="KEY=VALUE",
            multiple=True,
            help="Change a setting (see `tne settings`), or a value of the scenario such as flows.2.rate_pps.",
        ),
        click.option(
            "--sweep",
            metavar="KEY=V1,V2,...",
            multiple=True,
            help="Run each value of what --set can change. A range is FIRST:LAST:STEP. Sweeps are crossed.",
        ),
        click.option(
            "--redraw", is_flag=True, help="Give each repeat its own random network, flows and movement."
        ),
        plugin_option,
        click.option("--capture", metavar="NODE", help="On the mesh, save what this node hears as SigMF."),
        click.option("--pcap", is_flag=True, help="Save every frame in each run's folder, for Wireshark."),
        click.option(
            "--realtime", is_flag=True, help="Keep the packet channel to the wall clock, for real traffic."
        ),
        jobs_option,
        click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
        gnuradio_option,
        click.option("--quiet", is_flag=True, help="Show no progress."),
        debug_option,
    ]

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def request_of(options: dict[str, Any]) -> Request:
    fields: dict[str, Any] = options | {"plugin": tuple(map(str, options["plugin"]))}
    return Request(**fields)


def warn(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(line, err=True)


def run_with_progress(request: Request, plan: "Plan", out: Path | None, quiet: bool) -> "Campaign":
    from tne.campaigns.requests import if_long, run_request
    from tne.cli.live import Display

    warn(() if quiet else if_long(request, plan, out))
    return run_request(request, plan, out, Display(len(plan), quiet))
