"""`tne trace`, `tne replay` and `tne dissector`."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tne.cli.options import a_number, debug_option, gnuradio_option, json_option, plugin_option
from tne.errors import RunError

if TYPE_CHECKING:
    from reports.stored import RunLogs
    from tne.explain.replay import StoredRun

_folder = click.argument("folder", metavar="RUN_FOLDER", type=click.Path(path_type=Path))
_SECONDS: dict[str, Any] = {"metavar": "S", "type": click.FloatRange(0, 1e9), "callback": a_number}
_FATES = {
    "refused": "its source's queue was full",
    "dropped": "it was lost with a node that went down",
    "no_route": "routing dropped it for want of a route",
    "link_failed": "routing dropped it when the link to its next hop failed",
    "expired": "routing dropped it after it had waited too long",
    "looped": "it was dropped in a routing loop",
    "overflow": "it reached a full queue",
    "corrupt": "it arrived with other bytes",
    "held": "it was still queued when the run ended",
    "pending": "its generation was not decoded when the run ended",
    "lost": "it was lost on the air, with no ACK",
}


@contextmanager
def _detail(
    run: "StoredRun", plugins: tuple[Path, ...], python: str | None, until_s: float
) -> Iterator[tuple["RunLogs | None", str]]:
    """Logs that have the frames and decisions, or else why there are none."""
    from tne.explain.replay import NoReplay, replayed

    with ExitStack() as held:
        try:
            found = (
                (run.logs if run.has_detail else held.enter_context(replayed(run, plugins, python, until_s))),
                "",
            )
        except NoReplay as error:
            yield (
                None,
                f"This is only what the logs hold, without retries or utilities. The run cannot be replayed: {error}.",
            )
        else:
            yield found


@click.command()
@_folder
@click.option("--flow", metavar="F", type=click.IntRange(1), help="The packet's flow.  [default: 1]")
@click.option(
    "--packet", metavar="N", type=click.IntRange(0, 2**32 - 1), help="Follow this packet, counted from 0."
)
@click.option(
    "--destination", metavar="N", type=int, help="Of a multicast flow.  [default: the last to get it]"
)
@click.option("--node", metavar="N", type=int, help="List what this node sent, heard and decided.")
@click.option("--from", "from_s", default=0.0, help="With --node: from this time in seconds.", **_SECONDS)
@click.option("--to", "to_s", help="With --node: until this time.  [default: 5 s later]", **_SECONDS)
@plugin_option
@gnuradio_option
@json_option
@debug_option
def trace(
    folder: Path,
    flow: int | None,
    packet: int | None,
    destination: int | None,
    node: int | None,
    from_s: float,
    to_s: float | None,
    plugin: tuple[Path, ...],
    gnuradio_python: str | None,
    as_json: bool,
) -> None:
    """Follow one packet hop by hop, or one node for a time. It replays the run for the detail."""
    if (packet is None) == (node is None) or (node is not None and (flow or destination)):
        raise click.UsageError("Give --flow F --packet N, or else --node N --from S --to S.")
    from tne.explain import node as nodes
    from tne.explain import packet as packets
    from tne.explain.replay import open_run

    run = open_run(folder)
    to_s = from_s + 5 if to_s is None else to_s
    way = None if packet is None else packets.follow(run.logs, flow or 1, packet, destination)
    if node is not None and node not in run.logs.scenario.nodes:
        raise click.UsageError(f"--node {node}: the run has no such node.")
    if not from_s <= min(to_s, run.logs.duration_us / 1e6):
        raise click.UsageError(
            f"--from {from_s:g} is after --to, or after the run's {run.logs.duration_us / 1e6:g} s."
        )
    until_s = to_s if way is None else max((hop.until_us / 1e6 for hop in way.hops), default=0)
    with _detail(run, plugin, gnuradio_python, until_s) as (detail, note):
        if way is not None:
            data = packets.as_data(way, packets.retries(detail, way) if detail else None)
        else:
            data = {"node": node, "events": nodes.events(detail or run.logs, node or 0, from_s, to_s)}
    if as_json:
        click.echo(json.dumps(data | {"note": note or None}, indent=1, allow_nan=False))
        return
    if way is None:
        click.echo("\n".join(nodes.lines(data["events"])) or "It logged nothing in that time.")
    else:
        _print_way(data)
    if note:
        click.echo(note)


def _print_way(way: dict[str, Any]) -> None:
    from tne.cli.terminal import print_table

    end = (
        f"arrived after {way['delay_s']:.6f} s"
        if way["fate"] == "delivered"
        else f"did not arrive: {_FATES[way['fate']]}"
    )
    click.echo(
        f"Packet {way['packet']} of flow {way['flow']}, for node {way['destination']}, "
        f"was offered at {way['offered_s']:.6f} s and {end}."
    )
    if way["generation"] is not None:
        click.echo(
            f"It is coded, so each hop is the last frame that added to its generation, {way['generation']}."
        )
    parts = ("queued_s", "waiting_s", "on_air_s")
    rows = [
        [
            f"{hop['sender']} → {hop['receiver']}",
            hop["channel"],
            *(f"{hop[key]:.6f}" for key in ("from_s", *parts)),
            "–" if hop["retries"] is None else hop["retries"],
        ]
        for hop in way["hops"]
    ]
    if rows:
        total = ["In all", "", "", *(f"{sum(hop[key] for hop in way['hops']):.6f}" for key in parts), ""]
        heads = ["Hop", "Channel", "From (s)", "Queued (s)", "Waiting (s)", "On the air (s)", "Retries"]
        print_table(heads, [*rows, total], numbers_from=1)


@click.command()
@_folder
@click.option(
    "--pcap", "out", metavar="FILE", type=click.Path(path_type=Path), help="Save every frame, for Wireshark."
)
@plugin_option
@gnuradio_option
@json_option
@debug_option
def replay(
    folder: Path, out: Path | None, plugin: tuple[Path, ...], gnuradio_python: str | None, as_json: bool
) -> None:
    """Run a stored run again with its own seed, and confirm its digest."""
    from tne.explain.replay import NoReplay, open_run, replayed
    from tne.store import outputs, pcap

    run = open_run(folder)
    if out is not None and out.suffix.lower() not in (".pcap", ".pcapng"):
        raise click.UsageError(f"--pcap {out}: end the name in .pcapng.")
    try:
        with replayed(run, plugin, gnuradio_python) as again:
            if out is not None:
                outputs.write("capture", {out: again.folder / pcap.NAME})
    except NoReplay as error:
        held = (
            f"Its frames are in {run.logs.folder / pcap.NAME}"
            if run.has_detail
            else "`tne trace` gives what its logs hold"
        )
        raise RunError(f"{folder} cannot be replayed: {error}. {held}.") from error
    if as_json:
        click.echo(json.dumps({"digest": run.record.digest, "pcap": out and str(out)}, indent=1))
    else:
        click.echo(
            f"The replay has the same digest, {run.record.digest}." + (f"\nCapture: {out}" if out else "")
        )


@click.command()
def dissector() -> None:
    """Print the Wireshark dissector for the captures. Save it as tne.lua."""
    click.echo(files("tne.store").joinpath("tne.lua").read_text(encoding="utf-8"), nl=False)
