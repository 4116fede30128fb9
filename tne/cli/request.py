"""The options that say what a campaign runs and where, which `run` and `nightly` share."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tne.cli.options import debug_option, gnuradio_option, jobs_option, plugin_option

if TYPE_CHECKING:
    from reports.summary.campaign import Campaign
    from tne.hosts.testbed import Testbed
    from tne.planning.plan import Plan

_LONG_S = 3600


def campaign_options(topologies: tuple[str, ...], repeat: int, channel: str) -> Callable[[Any], Any]:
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
            type=click.IntRange(0, 10**15),
            default=1,
            help="Repeat k uses S + k; S is 1 by default.",
        ),
        click.option("--duration", metavar="SECONDS", help="Length of a run.  [default: the profile's]"),
        click.option(
            "--profile",
            type=click.Choice(["fast", "paper"], False),
            default="fast",
            show_default=True,
            help="Tuned settings, or the paper's.",
        ),
        click.option(
            "--channel",
            type=click.Choice(["packet", "mesh", "rf"], False),
            default=channel,
            show_default=True,
            help="An SINR model, OFDM samples through GNU Radio, or a testbed's USRPs.",
        ),
        click.option(
            "--testbed",
            metavar="FILE",
            type=click.Path(path_type=Path),
            help="Run each node on its own host, over SSH.",
        ),
        click.option(
            "--set", metavar="KEY=VALUE", multiple=True, help="Change a setting; see `tne settings`."
        ),
        click.option(
            "--sweep",
            metavar="KEY=V1,V2,...",
            multiple=True,
            help="Run each value of a setting. Sweeps are crossed.",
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


@dataclass(frozen=True)
class Request:
    topology: tuple[str, ...]
    repeat: int
    seed: int
    duration: str | None
    profile: str
    channel: str
    testbed: Path | None
    set: tuple[str, ...]
    sweep: tuple[str, ...]
    plugin: tuple[Path, ...]
    capture: str | None
    pcap: bool
    realtime: bool
    jobs: int | None
    scheduler: str | None
    gnuradio_python: str | None
    quiet: bool

    @cached_property
    def loaded_testbed(self) -> "Testbed | None":
        if self.testbed is None:
            return None
        from tne.hosts.testbed import load

        return load(self.testbed)

    def _check(self) -> None:
        faults = {
            "--testbed and --scheduler each say where to run. Keep one of them.": self.testbed
            and self.scheduler,
            "--channel rf needs --testbed, with the radios and the emulator.": self.channel == "rf"
            and not self.testbed,
            "--realtime runs on this machine. Remove --scheduler.": self.realtime and self.scheduler,
            "The mesh cannot keep to the wall clock. Use --realtime with --channel packet.": self.realtime
            and self.channel == "mesh",
        }
        for fault in (fault for fault, holds in faults.items() if holds):
            raise click.UsageError(fault)

    def plan(self, warn: bool = True) -> "Plan":
        from tne.planning.plan import make_plan
        from tne.planning.plugins import additions, load_all
        from tne.planning.settings import Given, parse_assignment, parse_sweep

        self._check()
        overrides = [parse_assignment(text) for text in self.set]
        for key, value, option in (
            ("run.duration_s", self.duration, "--duration"),
            ("run.capture_node", self.capture, "--capture"),
            ("run.pcap", self.pcap or None, "--pcap"),
        ):
            overrides += [] if value is None else [Given(key, value, option)]
        plugins = load_all(self.plugin)
        sweeps = [parse_sweep(text, additions(plugins)) for text in self.sweep]
        plan = make_plan(
            self.topology,
            repeat=self.repeat,
            seed=self.seed,
            profile=self.profile,
            channel=self.channel,
            overrides=overrides,
            sweeps=sweeps,
            plugins=plugins,
            rig=self.loaded_testbed.rig if self.channel == "rf" and self.loaded_testbed else None,
            realtime=self.realtime,
        )
        if self.loaded_testbed and self.channel == "rf":
            from tne.rf.radios import refuse_unfit_plan

            refuse_unfit_plan(self.loaded_testbed, plan)
        for plugin in plugins if warn else ():
            if not any(
                case.scenario.settings[key] == name for case in plan.cases for key, name in plugin.choices
            ):
                click.echo(
                    f"No run uses {plugin.path}. For that, add --set {'='.join(plugin.choices[0])}", err=True
                )
        return plan

    def command(self) -> str:
        """The `tne run` that repeats it."""
        words = ["tne", "run"]
        for name in (
            "topology",
            "repeat",
            "seed",
            "duration",
            "profile",
            "channel",
            "testbed",
            "plugin",
            "capture",
            "set",
            "sweep",
        ):
            given = getattr(self, name)
            for value in given if isinstance(given, tuple) else () if given is None else (given,):
                words += [f"--{name}", str(value)]
        words += [f"--{flag}" for flag in ("pcap", "realtime") if getattr(self, flag)]
        return shlex.join(words).encode(errors="replace").decode()

    def warn_if_long(self, plan: "Plan", out: Path | None) -> None:
        from tne.campaigns.forecast import guess_s, in_words
        from tne.campaigns.process_pool import available_cores

        done = {path.name for path in out.glob("runs/*")} if out else ()
        jobs = min(self.jobs or available_cores(), available_cores())
        seconds = guess_s(plan, done, jobs, self.testbed is not None, self.realtime or self.channel == "rf")
        if seconds > _LONG_S and not self.scheduler and not self.quiet:
            click.echo(
                f"By its size, this will take roughly {in_words(seconds)} here. Ctrl-C keeps the runs that are "
                "complete, and the same command with --out goes on from there.",
                err=True,
            )

    def run(self, plan: "Plan", out: Path | None) -> "Campaign":
        from tne.campaigns.campaign import run_campaign, runner_for
        from tne.cli.live import Display
        from tne.store.files import new_result_path

        self.warn_if_long(plan, out)
        display = Display(len(plan), self.quiet)
        view = display if self.realtime or self.channel == "rf" else None
        with (
            runner_for(
                plan, self.jobs, self.loaded_testbed, self.scheduler, self.gnuradio_python, view
            ) as runner,
            display,
        ):
            return run_campaign(plan, out or new_result_path(), self.command(), runner, display.watch)
