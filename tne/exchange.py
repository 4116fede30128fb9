"""Importing and exporting networks, from file to file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from radio_node.mac.timing import Timing
from radio_node.network.known_neighbour import LEAST_SUCCESS
from radio_node.phy.error_model import errors_of
from tne.planning.plan import Case, Run
from tne.planning.settings import CATALOGUE, Given, for_node, given_in, resolve
from tne.store import files
from topologies.catalogue import find
from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.exchange import spectrum
from topologies.exchange.draft import Draft
from topologies.exchange.formats import export_network, import_network
from topologies.exchange.measures import Radio
from topologies.exchange.outcome import Outcome
from topologies.exchange.roles import Roles
from topologies.files.recording_file import with_names
from topologies.files.scenario_file import Loaded
from topologies.files.text import MOST_BYTES, read_text
from topologies.files.writing import as_yaml
from topologies.model.scenario import Occupant, Scenario
from topologies.model.values import written

_CHANNELS = "radio.channels_ghz"


def _write(path: Path, text: str, replace_it: bool) -> None:
    if path.exists() and not replace_it and not (path.is_file() and path.read_bytes() == text.encode()):
        raise BadInput(f"{path}: exists already. Name another --out, or add --force to replace it.")
    with files.writing(path):
        files.write(path, text.encode())


def _as_file(scenario: Scenario, notes: Sequence[str], out: Path) -> str:
    if out.suffix.lower() == ".json":
        return files.as_json(scenario.as_data()).decode()
    return "".join(f"# {note}\n" for note in notes) + as_yaml(scenario)


@cache
def _radio() -> Radio:
    """Describe the radio of the default settings."""
    settings = resolve("fast", [])
    timing = Timing(for_node(settings))
    snr_db = cache(partial(errors_of(timing.fastest).snr_db, frame_bytes=timing.data_bytes))
    return Radio(
        settings["power.max_dbm"], settings["radio.noise_dbm"], settings["channel.strong_loss_db"], snr_db
    )


def imported(
    source: Path,
    kind: str | None,
    flows: Sequence[str],
    values: str | None = None,
    range_m: float | None = None,
    ignore: Sequence[str] = (),
    columns: Sequence[str] = (),
    header: str | None = None,
) -> tuple[Scenario, list[str]]:
    """Give the scenario, and lines that say how the file was read and what came of it."""
    draft = Draft(str(source), _radio(), values, ignore, Roles(columns, header))
    scenario = import_network(source, kind, flows, draft)
    settings = dict[str, Any]()
    notes = [f"Read as {draft.reading}.", *draft.notes]
    given = {link.channel_ghz for link in scenario.links} | {event.channel_ghz for event in scenario.events}
    named = sorted(ghz for ghz in given if ghz)
    if not set(named) <= set(CATALOGUE[_CHANNELS].fast):
        settings[_CHANNELS] = named
        notes.append(f"{_CHANNELS} is set to the channels that the file names. Add any others.")
    if range_m and not scenario.positions:
        raise BadInput(f"--range-m: {source} gives links, and not positions. Leave the option out.")
    if range_m or draft.range_m:
        settings["channel.range_m"] = range_m or draft.range_m
        whose = "" if range_m else ", as in ns-2. --range-m changes that"
        notes.append(f"Nodes reach {range_m or draft.range_m:g} m and no farther{whose}.")
    elif scenario.positions:
        notes.append(
            "Loss is that of free space, in which DATA carries about 600 m. --range-m sets a range instead."
        )
    givens = [Given(key, value, str(source)) for key, value in settings.items()]
    whole = resolve("fast", givens) | {"run.duration_s": 2e9}
    world = World(scenario.model_copy(update={"settings": whole}))
    if last_us := max([world.moving_until_us, *(event.at_us for event in world.events)]):
        notes.append(f"The last change ends at {last_us / 1e6:.6g} s. Choose --duration to suit.")
    outcome = Outcome(world, _radio().loss_db(LEAST_SUCCESS))
    chosen = scenario.flows if flows else (outcome.farthest_apart(),)
    notes += [] if flows else ["The flow joins the two nodes that are farthest apart. --flow names others."]
    return scenario.model_copy(update={"settings": settings, "flows": chosen}), notes + outcome.lines(chosen)


def with_chosen_flow(loaded: Loaded) -> Loaded:
    """Replace a scenario's flows by one between the two nodes that are farthest apart."""
    of_links = [
        given for given in given_in(loaded) if given.key.startswith(("channel.", "radio.", "power.m"))
    ]
    world = World(loaded.scenario.model_copy(update={"settings": resolve("fast", of_links)}))
    flow = Outcome(world, _radio().loss_db(LEAST_SUCCESS)).farthest_apart()
    return replace(loaded, scenario=loaded.scenario.model_copy(update={"flows": (flow,)}))


def import_file(
    source: Path, kind: str | None, flows: Sequence[str], out: Path, force: bool, **options: Any
) -> tuple[Scenario, list[str]]:
    scenario, notes = imported(source, kind, flows, **options)
    if out.exists() and out.samefile(source):
        raise BadInput(f"{out}: is the file to import. Name another --out.")
    text = _as_file(scenario, notes, out)
    if len(text.encode()) > MOST_BYTES:
        raise BadInput(f"{source}: its scenario would be over the limit of 50 MB. Use a smaller network.")
    _write(out, text, force)
    return scenario, notes


def import_spectrum(
    source: Path,
    topology: str,
    bands: Sequence[str],
    threshold_db: float | None,
    floor_db: float | None,
    out: Path,
    force: bool,
) -> list[str]:
    """Write a topology with the primary users that a measured spectrum shows, and give notes on them."""
    loaded = find(topology)
    settings = resolve("fast", [given for given in given_in(loaded) if given.key.startswith("radio.")])
    chosen: dict[float, Any] = dict(map(spectrum.parse_band, bands)) or dict.fromkeys(settings[_CHANNELS])
    if len(chosen) < len(bands) or not chosen.keys() <= set(settings[_CHANNELS]):
        raise BadInput(f"--band: name each channel once, out of {written(settings[_CHANNELS])}.")
    users, notes = spectrum.primary_users(
        read_text(source), str(source), chosen, threshold_db, floor_db, settings["radio.noise_dbm"]
    )

    def from_out(name: str) -> str:
        return os.path.relpath(Path(topology).parent / name, out.parent)

    scenario = with_names(loaded.scenario, from_out)
    flows = tuple(
        flow.model_copy(update={"file": from_out(flow.file)}) if flow.file else flow
        for flow in scenario.flows
    )
    added = (*scenario.primary_users, *map(Occupant.model_validate, users))
    if out.exists() and out.samefile(source):
        raise BadInput(f"{out}: is the file to import. Name another --out.")
    _write(
        out,
        _as_file(scenario.model_copy(update={"primary_users": added, "flows": flows}), notes, out),
        force,
    )
    return notes


def export_file(case: Case, seed: int, kind: str | None, out: Path, force: bool) -> list[str]:
    kind = kind or out.suffix.lower().lstrip(".")
    if kind not in ("eel", "csv", "graphml", "ns2"):
        raise BadInput(
            f"--out {out}: its ending names no format. End it in .eel, .csv, .graphml or .ns2, or add --format."
        )
    scenario = Run(case, seed).case.scenario
    # A format with times gets every event, however short a run is. The others get the start.
    has_times = kind in ("eel", "ns2")
    settings = scenario.settings | {"run.duration_s": 2e9 if has_times else 1e-6}
    text, notes = export_network(World(scenario.model_copy(update={"settings": settings}), seed), kind)
    if has_times and settings["mobility.model"] != "none":
        duration_s = scenario.settings["run.duration_s"]
        notes.append(
            f"The movement is that of a run of {duration_s:g} s. Set run.duration_s for a longer one."
        )
    if (channels := list(case.scenario.settings[_CHANNELS])) != list(CATALOGUE[_CHANNELS].fast):
        notes.append(f"Left out: {_CHANNELS}, which is {channels}. Set it again after an import.")
    _write(out, text, force)
    return notes
