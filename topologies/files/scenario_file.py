"""Loading a scenario file, with the line of every fault."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from topologies.errors import BadInput, location
from topologies.files import recording_file, references
from topologies.files.document import Document, parse
from topologies.files.text import read_bytes, read_text
from topologies.files.validation import validate
from topologies.model.recording import Recording
from topologies.model.scenario import (
    MOST_EVENTS,
    MOST_FLOWS,
    MOST_NODES,
    MOST_OCCUPANTS,
    Echo,
    Event,
    Flow,
    Link,
    Occupant,
    Position,
    Receiver,
    Requirement,
    Scenario,
    printable,
)

ENTRIES: dict[str, type[BaseModel]] = {
    "links": Link,
    "multipath": Echo,
    "positions": Position,
    "flows": Flow,
    "events": Event,
    "primary_users": Occupant,
    "jammers": Occupant,
    "receiver": Receiver,
    "requirements": Requirement,
}
MOST = {
    "positions": MOST_NODES,
    "flows": MOST_FLOWS,
    "events": MOST_EVENTS,
    "primary_users": MOST_OCCUPANTS,
    "jammers": MOST_OCCUPANTS,
}


@dataclass(frozen=True)
class Loaded:
    """A scenario, with where its settings and channels were written, and the files that its flows send."""

    scenario: Scenario
    setting_locations: dict[str, str] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    channel_locations: dict[float, str] = field(default_factory=dict)
    # The kind and the size, if a generator made it.
    generator: tuple[str, str] | None = None
    requirement_locations: Sequence[str] = ()


class _Limits:
    """Counts while the file is read, so that a huge one is refused at its first entry too many."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._nodes: set[int] = set()
        self._scopes: dict[object, int] = {}
        self._counts: Counter[str] = Counter()

    def __call__(self, key: str, item: Any, line: int) -> None:
        where = location(self._source, line)
        if key in MOST:
            self._counts[key] += 1
            if self._counts[key] > MOST[key]:
                raise BadInput(f"{where}: over the limit of {MOST[key]:,} {key}. Use fewer.")
        elif key == "links":
            try:
                link = Link.model_validate(item)
            except ValidationError:
                return  # reported in full once the file is read
            if link.scope in self._scopes:
                a, b = link.scope[0]
                raise BadInput(
                    f"{where}: link {a}-{b} is already on line {self._scopes[link.scope]}. Keep one of them."
                )
            self._scopes[link.scope] = line
            self._nodes.update(link.between)
            if len(self._nodes) > MOST_NODES:
                raise BadInput(f"{where}: over the limit of {MOST_NODES:,} nodes. Use a smaller network.")


def load(path: Path) -> Loaded:
    return from_text(read_text(path), path)


def from_text(text: str, path: Path) -> Loaded:
    return from_document(parse(text, str(path), _Limits(str(path))), path)


def from_document(document: Document, path: Path) -> Loaded:
    """Give the scenario in a document. Its own name, and the files that it names, are found from `path`."""
    if document.root is None:
        raise BadInput(
            f"{document.location([])}: the file is empty. A scenario needs 'links' and 'flows'; "
            "`tne topology show line` prints one."
        )
    scenario = validate(document, Scenario, ENTRIES)
    references.check(scenario, document)
    settings, locations = settings_in(document, scenario.settings)
    files = {}
    for index, flow in enumerate(scenario.flows):
        if flow.file is not None and flow.file not in files:
            try:
                files[flow.file] = read_bytes(path.parent / flow.file)
            except BadInput as error:
                raise BadInput(f"{document.location(['flows', index, 'file'])}: {error}") from error
    name = scenario.name or printable(path.stem)
    scenario = scenario.model_copy(update={"name": name, "settings": settings})
    scenario = scenario.with_recordings(_recordings(scenario, document, path.parent))
    channels = {ghz: document.location(steps) for ghz, steps in references.named_channels(scenario).items()}
    required = [document.location(["requirements", index]) for index in range(len(scenario.requirements))]
    return Loaded(scenario, locations, files, channels, requirement_locations=required)


def _recordings(scenario: Scenario, document: Document, folder: Path) -> dict[str, Recording]:
    found = {}
    for part in ("primary_users", "jammers"):
        for index, occupant in enumerate(getattr(scenario, part)):
            if occupant.recording and occupant.recording not in found:
                try:
                    found[occupant.recording] = recording_file.read(folder / occupant.recording)
                except BadInput as error:
                    raise BadInput(f"{document.location([part, index, 'recording'])}: {error}") from error
    return found


def settings_in(
    document: Document, nested: dict[str, Any], under: str = "settings"
) -> tuple[dict[str, Any], dict[str, str]]:
    """Give the settings that a document has `under` a key, by their own keys, and where each is."""
    settings: dict[str, Any] = {}
    locations: dict[str, str] = {}
    for steps, value in _flatten(nested, []):
        key = ".".join(steps)
        where = document.location([under, *steps])
        if key in settings:
            raise BadInput(f"{where}: {printable(key)} is set twice. Keep one of them.")
        settings[key] = value
        locations[key] = where
    return settings, locations


def _flatten(settings: dict[str, Any], steps: Sequence[str]) -> Iterator[tuple[list[str], Any]]:
    """`mac: {dwell_s: 1}` is `mac.dwell_s: 1`."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flatten(value, [*steps, key])
        else:
            yield [*steps, key], value
