"""`tne testbed`."""

import json
import shlex
import signal
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tne import interrupts
from tne.cli.groups import Group
from tne.cli.options import a_number, debug_option, json_option, wait_option
from tne.errors import RunError

if TYPE_CHECKING:
    from tne.hosts.testbed import Testbed

_file_argument = click.argument("file", type=click.Path(path_type=Path))
_Columns = dict[str, Callable[[dict[str, Any]], object]]


@click.group(cls=Group)
def testbed() -> None:
    """Look after the hosts of a testbed file."""


def _load(file: Path) -> "Testbed":
    from tne.hosts.testbed import load

    return load(file)


def _visit(lab: "Testbed", task: str, columns: _Columns, as_json: bool) -> None:
    from tne.cli.terminal import print_table
    from tne.hosts import maintenance

    rows = maintenance.on_hosts(lab, getattr(maintenance, task))
    if as_json:
        click.echo(json.dumps(rows, indent=1))
    else:
        cells = [
            [
                row["node"],
                row["host"],
                *(["yes", *(cell(row) for cell in columns.values())] if row["reachable"] else ["no"]),
            ]
            for row in rows
        ]
        print_table(["Node", "Host", "Reachable", *columns], cells)
        for note in (note for row in rows for note in row["notes"]):
            click.echo(note)
    if faults := [fault for row in rows for fault in row["faults"]]:
        raise RunError("\n".join(faults))


@testbed.command()
@_file_argument
@json_option
@debug_option
def check(file: Path, as_json: bool) -> None:
    """Say what each host has, and how to cure what it lacks. It asks the emulator too, and changes no link."""
    from tne.engine.errors import HostError
    from tne.rf.emulation import inspect

    columns: _Columns = {
        "Python": lambda row: row["python"],
        "numpy": lambda row: row["numpy"] or "none",
        "GNU Radio": lambda row: row["gnuradio"] or "none",
        "UHD": lambda row: row["uhd"] or "none",
        "Disk (GB)": lambda row: f"{row['free_bytes'] / 1e9:.1f}",
        "Clock (ms)": lambda row: f"{row['clock_offset_s'] * 1e3:+.1f}",
    }
    lab = _load(file)
    faults = []
    try:
        _visit(lab, "check", columns, as_json)
    except RunError as error:
        faults.append(str(error))
    try:
        if found := inspect(lab):
            click.echo(found, err=as_json)
    except HostError as error:
        faults.append(str(error))
    if faults:
        raise RunError("\n".join(faults))


@testbed.command()
@_file_argument
@json_option
@debug_option
def deploy(file: Path, as_json: bool) -> None:
    """Put the node's code on each host that lacks it. `tne run` does this too."""
    columns: _Columns = {
        "Code": lambda row: row["hash"][:16],
        "Uploaded (bytes)": lambda row: row["uploaded_bytes"],
    }
    _visit(_load(file), "deploy_code", columns, as_json)


@testbed.command()
@_file_argument
@json_option
@debug_option
def status(file: Path, as_json: bool) -> None:
    """Show who holds each host, and what is running or left there."""
    columns: _Columns = {
        "Lock": lambda row: row["lock"],
        "Processes": lambda row: " ".join(map(str, row["processes"])) or "none",
        "This code": lambda row: "deployed" if row["deployed"] else "not yet",
        "Logs": lambda row: len(row["logs"]),
    }
    _visit(_load(file), "status", columns, as_json)


@testbed.command()
@_file_argument
@json_option
@debug_option
def stop(file: Path, as_json: bool) -> None:
    """End tne's processes in each host's work folder, and no others. Then cut the emulator's links."""
    from tne.rf.emulation import cut_if_unused

    lab = _load(file)
    _visit(lab, "stop", {"Stopped": lambda row: " ".join(map(str, row["stopped"])) or "none"}, as_json)
    if cut_if_unused(lab):
        click.echo("The emulator was told to cut every link.", err=True)


@testbed.command()
@_file_argument
@click.option(
    "--topology", metavar="NAME|FILE", help="Measure these links.  [default: a pattern that shows any swap]"
)
@click.option("--set", "assignments", metavar="KEY=VALUE", multiple=True, help="Change a setting.")
@click.option(
    "--tolerance",
    metavar="DB",
    type=click.FloatRange(0, 100),
    default=3.0,
    show_default=True,
    callback=a_number,
    help="Smaller differences pass.",
)
@wait_option(False)
@json_option
@debug_option
def survey(
    file: Path,
    topology: str | None,
    assignments: tuple[str, ...],
    tolerance: float,
    wait: bool,
    as_json: bool,
) -> None:
    """Have each radio send in turn, and show the measured losses beside the programmed ones."""
    from tne.cli.terminal import print_table
    from tne.planning.settings import parse_assignment
    from tne.rf.survey import survey_of

    found = survey_of(
        _load(file), topology, [parse_assignment(text) for text in assignments], tolerance, wait
    )
    if as_json:
        click.echo(json.dumps(found.as_data(), indent=1))
    else:
        click.echo(
            "Loss in dB, measured (programmed), on the channel where they differ most. ! marks a mismatch."
        )
        print_table(["From \\ to", *map(str, found.state.hosts)], found.rows(), numbers_from=1)
        if found.offsets_ppm:
            offsets = ", ".join(f"host {host} {ppm:+.2f}" for host, ppm in found.offsets_ppm.items())
            click.echo(f"Frequency offsets in ppm, which each run measures again and corrects: {offsets}.")
        if found.uncalibrated:
            click.echo(
                f"Uncalibrated, so several dB may be their own: hosts {', '.join(map(str, found.uncalibrated))}."
            )
        if found.software:
            click.echo(
                f"The radios of hosts {', '.join(map(str, found.software))} are software, and no hardware."
            )
        if weak := found.unmeasured():
            click.echo(f"Too weak to measure: {', '.join(f'{a} to {b}' for a, b in weak)}.")
    if findings := found.findings():
        raise RunError("\n".join(findings))
    if not as_json:
        click.echo("Every loss that was measured is as programmed.")


@testbed.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--hosts", metavar="N", type=click.IntRange(1, 64), default=7, help="[default: 7]")
@click.option("--python", metavar="PATH", help="The hosts' Python.  [default: the system's, if it has numpy]")
@click.option(
    "--radios",
    is_flag=True,
    help="Give each host a software N210, and add a spare one and an attenuator rack.",
)
@click.option(
    "--devices",
    is_flag=True,
    help="Make each host a network namespace that runs babeld, and join them by a bridge.",
)
@debug_option
def local(folder: Path, hosts: int, python: str | None, radios: bool, devices: bool) -> None:
    """Run SSH hosts on loopback until Ctrl-C, and write DIR/testbed.yaml for them."""
    from tne.hosts.rehearsal import rehearsal

    if radios and devices:
        raise click.UsageError("A host has either a radio or a device. Keep one of --radios and --devices.")
    try:
        with ExitStack() as held:
            if radios:
                from tne.rf.software_lab import software_lab

                file = held.enter_context(software_lab(folder, hosts, python)).file
                what = f"{hosts} hosts with software radios, a spare radio and a rack"
                options = "--topology line:3 --channel rf"
            elif devices:
                from tne.rf.device_lab import device_lab

                file = held.enter_context(device_lab(folder, hosts, python)).file
                what = f"{hosts} hosts with babeld, and the bridge between them,"
                options = (
                    f"--topology line:{min(hosts, 3)} --set traffic.rate_pps=20 --duration 30 --channel rf"
                )
            else:
                file = held.enter_context(rehearsal(folder, hosts, python))
                what = f"{hosts} hosts"
                options = "--topology grid"
            click.echo(f"{what} are up, until Ctrl-C. In another terminal:")
            click.echo(f"  tne run {options} --testbed {shlex.quote(str(file))}")
            while True:
                signal.pause()
    except KeyboardInterrupt:
        interrupts.heeded()
