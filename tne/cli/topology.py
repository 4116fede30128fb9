"""`tne topology`."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tne.cli.groups import Group
from tne.cli.options import a_number, debug_option, json_option, plugin_option
from tne.request import PROFILES

if TYPE_CHECKING:
    from tne.planning.plan import Case

_SAY_EVERY_S = 4
_name_argument = click.argument("name", metavar="NAME|FILE")
_out_option = click.option(
    "--out", metavar="FILE", required=True, type=click.Path(path_type=Path), help="The file to write."
)
_force_option = click.option("--force", is_flag=True, help="Replace that file if it exists.")


def _case_options(command: Any) -> Any:
    for option in (
        plugin_option,
        click.option(
            "--seed",
            metavar="S",
            type=click.IntRange(0, 10**15),
            default=1,
            help="Of the shadowing.  [default: 1]",
        ),
        click.option("--set", "assignments", metavar="KEY=VALUE", multiple=True, help="Change a setting."),
        click.option("--profile", type=click.Choice(PROFILES, False), default="fast", help="[default: fast]"),
    ):
        command = option(command)
    return command


def _case(name: str, profile: str, assignments: tuple[str, ...], plugin: tuple[Path, ...]) -> "Case":
    from tne.planning.plan import make_plan
    from tne.planning.plugins import load_all
    from tne.planning.settings import parse_assignment

    overrides = [parse_assignment(text) for text in assignments]
    return make_plan(
        [name], profile=profile, channel=None, overrides=overrides, plugins=load_all(plugin)
    ).cases[0]


@click.group(cls=Group)
def topology() -> None:
    """List, check, bound, import and export topologies."""


@topology.command("list")
@debug_option
def list_() -> None:
    """List the built-in topologies and the generators."""
    from tne.cli.terminal import print_table
    from topologies.catalogue import descriptions

    print_table(["Name", "What it is"], descriptions())


@topology.command()
@_name_argument
@plugin_option
@debug_option
def show(name: str, plugin: tuple[Path, ...]) -> None:
    """Check a topology, and print it as a scenario file."""
    from topologies.catalogue import find
    from topologies.files.writing import as_yaml

    scenario = find(name).scenario
    checked = _case(name, "fast", (), plugin).scenario.settings
    own = {key: checked[key] for key in sorted(scenario.settings)}
    click.echo(as_yaml(scenario.model_copy(update={"settings": own})), nl=False)


@topology.command()
@_name_argument
@click.option(
    "--at",
    "at_s",
    metavar="SECONDS",
    type=click.FloatRange(0, 99_999),
    callback=a_number,
    help="Of the network as it is then.",
)
@_case_options
@json_option
@debug_option
def bound(name: str, at_s: float | None, seed: int, as_json: bool, **options: Any) -> None:
    """Give the most that any schedule and routing could carry, short of opportunistic routing."""
    from tne.planning.bound import bound_of, described, routing_bound, world_at

    said_s = time.monotonic()

    def say_progress(effort: float, least: float, most: float) -> bool:
        nonlocal said_s
        if time.monotonic() - said_s > _SAY_EVERY_S:
            said_s = time.monotonic()
            click.echo(f"Still searching: it is between {least:.4g} and {most:.4g} link rates.", err=True)
        return True

    case = _case(name, **options)
    world, at_us = world_at(case, seed, at_s)
    found = bound_of(world, at_us, say_progress)
    is_multicast = any(len(flow.destinations) > 1 for flow in case.scenario.flows)
    routing = routing_bound(world, at_us) if is_multicast else None
    flows = [
        {"source": flow.source, "destinations": flow.destinations, "bound_pps": pps}
        for flow, pps in zip(case.scenario.flows, found.flows_pps, strict=True)
    ]
    summary = {
        "topology": case.topology,
        "bound_pps": max(found.flows_pps),
        **found.model_dump(exclude={"flows_pps", "least_snr_db", "edition"}),
        **({"routing_link_rates": routing} if is_multicast else {}),
    }
    click.echo(
        json.dumps(summary | {"flows": flows}, indent=1) if as_json else described(case, found, routing)
    )


@topology.command("import")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--flow",
    metavar="SOURCE:DEST[,DEST]",
    multiple=True,
    help="A saturated flow, by the names or labels in FILE. May be repeated.  [default: the nodes farthest apart]",
)
@click.option(
    "--values",
    type=click.Choice(["loss", "gain", "rssi", "snr", "delivery", "drops", "etx"], False),
    help="What the links' numbers are, where no name says so.",
)
@click.option(
    "--column",
    "columns",
    metavar="NAME=ROLE",
    multiple=True,
    help="Say what a column is, as in mote=source or level=rssi. May be repeated.",
)
@click.option(
    "--header",
    metavar="ROLE,ROLE,...",
    help="Say what each column is in a table that has no header, as in time,id,x,y. A - leaves one out.",
)
@click.option(
    "--ignore",
    metavar="COLUMN",
    multiple=True,
    help="Leave out a column that does not matter. May be repeated.",
)
@click.option(
    "--range-m",
    metavar="M",
    type=click.FloatRange(0.001, 1e7),
    callback=a_number,
    help="For positions: links reach so far, and no farther.  [default: 250 for ns-2, and else free space]",
)
@_out_option
@click.option(
    "--format",
    "kind",
    type=click.Choice(["eel", "ns2", "graphml", "csv", "bonnmotion", "k7", "gml", "dot", "json"], False),
    help="[default: by the content]",
)
@_force_option
@debug_option
def import_(
    file: Path, flow: tuple[str, ...], out: Path, kind: str | None, force: bool, **options: Any
) -> None:
    """Make a scenario file from another tool's graph, trace or table, and say how it was read."""
    from tne.exchange import import_file

    scenario, notes = import_file(file, kind, flow, out, force, **options)
    counts = {key: len(getattr(scenario, key)) for key in ("nodes", "links", "positions", "events")}
    click.echo(
        "\n".join([*notes, f"Wrote {out}: " + ", ".join(f"{key} {n:,}" for key, n in counts.items() if n)])
    )


@topology.command("import-spectrum")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--topology", "name", metavar="NAME|FILE", required=True, help="The network to add them to.")
@click.option(
    "--band",
    metavar="GHZ=LOW:HIGH",
    multiple=True,
    help="Give a channel this band of the trace, in MHz. May be repeated.  [default: each channel's own]",
)
@click.option(
    "--threshold-db",
    metavar="DB",
    type=click.FloatRange(0.1, 200),
    callback=a_number,
    help="A band is busy when it is this far above the floor.  [default: 6, or more if noise passes that]",
)
@click.option(
    "--floor-db",
    metavar="DB",
    type=click.FloatRange(-300, 300),
    callback=a_number,
    help="The trace's level of noise.  [default: found in the trace]",
)
@_out_option
@_force_option
@debug_option
def import_spectrum(
    file: Path,
    name: str,
    band: tuple[str, ...],
    threshold_db: float | None,
    floor_db: float | None,
    out: Path,
    force: bool,
) -> None:
    """Add primary users to a network, from the CSV of rtl_power or hackrf_sweep."""
    from tne import exchange

    notes = exchange.import_spectrum(file, name, band, threshold_db, floor_db, out, force)
    click.echo("\n".join([*notes, f"Wrote {out}"]))


@topology.command()
@_name_argument
@_out_option
@click.option(
    "--format",
    "kind",
    type=click.Choice(["eel", "csv", "graphml", "ns2"], False),
    help="[default: by the ending]",
)
@_case_options
@_force_option
@debug_option
def export(name: str, out: Path, kind: str | None, seed: int, force: bool, **options: Any) -> None:
    """Write a topology's links as an EMANE event log, CSV or GraphML, or its movement for ns-2 and ns-3."""
    from tne.exchange import export_file

    click.echo("\n".join([*export_file(_case(name, **options), seed, kind, out, force), f"Wrote {out}"]))
