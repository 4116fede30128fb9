"""Loading a scenario file, with the line of every fault."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from topologies.document import Document, parse
from topologies.errors import BadInput, place
from topologies.scenario import MOST_FLOWS, MOST_NODES, Echo, Flow, Link, Scenario, printable
from topologies.text import read_bytes, read_text
from topologies.validation import validate


@dataclass(frozen=True)
class Loaded:
    """A scenario, with where each of its settings was written and the files that its flows send."""

    scenario: Scenario
    setting_places: dict[str, str] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)


class _Limits:
    """Counts while the file is read, so that a huge one is refused at its first entry too many."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._nodes: set[int] = set()
        self._pairs: dict[frozenset[int], int] = {}
        self._flows = 0

    def __call__(self, key: str, item: Any, line: int) -> None:
        where = place(self._source, line)
        if key == "flows":
            self._flows += 1
            if self._flows > MOST_FLOWS:
                raise BadInput(f"{where}: over the limit of {MOST_FLOWS:,} flows. Use fewer.")
        elif key == "links":
            try:
                pair = frozenset(Link.model_validate(item).between)
            except ValidationError:
                return  # reported in full once the file is read
            if pair in self._pairs:
                a, b = sorted(pair)
                raise BadInput(
                    f"{where}: link {a}-{b} is already on line {self._pairs[pair]}. Keep one of them."
                )
            self._pairs[pair] = line
            self._nodes |= pair
            if len(self._nodes) > MOST_NODES:
                raise BadInput(f"{where}: over the limit of {MOST_NODES:,} nodes. Use a smaller network.")


def load(path: Path) -> Loaded:
    document = parse(read_text(path), str(path), _Limits(str(path)))
    if document.root is None:
        raise BadInput(
            f"{document.place([])}: the file is empty. A scenario needs 'links' and 'flows'; "
            "`tne topology show line` prints one."
        )
    scenario = validate(document, Scenario, {"links": Link, "flows": Flow, "multipath": Echo})
    _check_nodes(scenario, document)
    settings: dict[str, Any] = {}
    places: dict[str, str] = {}
    for steps, value in _flatten(scenario.settings, []):
        key, where = ".".join(steps), document.place(["settings", *steps])
        if key in settings:
            raise BadInput(f"{where}: {printable(key)} is set twice. Keep one of them.")
        settings[key], places[key] = value, where
    files = {}
    for index, flow in enumerate(scenario.flows):
        if flow.file is not None and flow.file not in files:
            try:
                files[flow.file] = read_bytes(path.parent / flow.file)
            except BadInput as error:
                raise BadInput(f"{document.place(['flows', index, 'file'])}: {error}") from error
    name = scenario.name or printable(path.stem)
    return Loaded(scenario.model_copy(update={"name": name, "settings": settings}), places, files)


def _check_nodes(scenario: Scenario, document: Document) -> None:
    nodes = set(scenario.nodes)
    pairs = {frozenset(link.between) for link in scenario.links}
    # Links that came through an alias of a whole list were not counted as they were read.
    if len(nodes) > MOST_NODES or len(pairs) < len(scenario.links):
        raise BadInput(
            f"{document.place(['links'])}: list each link once, among at most {MOST_NODES:,} nodes."
        )
    for index, flow in enumerate(scenario.flows):
        for key, node in [("source", flow.source), *(("destinations", node) for node in flow.destinations)]:
            if node not in nodes:
                nearest = min(sorted(nodes), key=lambda known: abs(known - node))
                raise BadInput(
                    f"{document.place(['flows', index, key])}: unknown node {node}: no link has it. "
                    f"Did you mean {nearest}? Otherwise add a link to it."
                )


def _flatten(settings: dict[str, Any], steps: Sequence[str]) -> Iterator[tuple[list[str], Any]]:
    """`mac: {dwell_s: 1}` is `mac.dwell_s: 1`."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flatten(value, [*steps, key])
        else:
            yield [*steps, key], value
