"""Importing and exporting networks, from file to file."""

from collections.abc import Sequence
from pathlib import Path

from tne.planning.plan import Case
from tne.planning.settings import CATALOGUE, Given, resolve
from tne.store import files
from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.exchange.formats import export_network, import_network
from topologies.files.text import MOST_BYTES
from topologies.files.writing import as_yaml
from topologies.model.scenario import Scenario

_CHANNELS = "radio.channels_ghz"


def _write(path: Path, text: str, replace_it: bool) -> None:
    try:
        if path.exists() and not replace_it and not (path.is_file() and path.read_bytes() == text.encode()):
            raise BadInput(f"{path}: exists already. Name another --out, or add --force to replace it.")
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        files.write(path, text.encode())
    except OSError as error:
        raise BadInput(f"{path}: cannot be written ({error.strerror}). Name another --out.") from error


def import_file(
    source: Path, kind: str | None, flows: Sequence[str], out: Path, force: bool
) -> tuple[Scenario, list[str]]:
    scenario, notes = import_network(source, kind, flows)
    named = sorted({link.channel_ghz for link in scenario.links if link.channel_ghz is not None})
    if not set(named) <= set(CATALOGUE[_CHANNELS].fast):
        resolve("fast", [Given(_CHANNELS, named, str(source))])
        scenario = scenario.model_copy(update={"settings": {_CHANNELS: named}})
        notes.append(f"{_CHANNELS} is set to the channels that the file names. Add any others.")
    if out.exists() and out.samefile(source):
        raise BadInput(f"{out}: is the file to import. Name another --out.")
    if out.suffix.lower() == ".json":
        text = files.as_json(scenario.as_data()).decode()
    else:
        text = "".join(f"# {note}\n" for note in notes) + as_yaml(scenario)
    if len(text.encode()) > MOST_BYTES:
        raise BadInput(f"{source}: its scenario would be over the limit of 50 MB. Use a smaller network.")
    _write(out, text, force)
    return scenario, notes


def export_file(case: Case, seed: int, kind: str | None, out: Path, force: bool) -> list[str]:
    kind = kind or out.suffix.lower().lstrip(".")
    if kind not in ("eel", "csv", "graphml"):
        raise BadInput(
            f"--out {out}: its ending names no format. End it in .eel, .csv or .graphml, or add --format."
        )
    # An event log gets every event, however short a run is. The others get the start.
    settings = case.scenario.settings | {"run.duration_s": 2e9 if kind == "eel" else 1e-6}
    text, notes = export_network(World(case.scenario.model_copy(update={"settings": settings}), seed), kind)
    if (channels := list(case.scenario.settings[_CHANNELS])) != list(CATALOGUE[_CHANNELS].fast):
        notes.append(f"Left out: {_CHANNELS}, which is {channels}. Set it again after an import.")
    _write(out, text, force)
    return notes
