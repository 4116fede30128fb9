"""Importing and exporting, whichever the format."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.exchange import dot, eel, gml, graphml, k7, node_link, ns2, table, waypoints
from topologies.exchange.draft import Draft
from topologies.files.text import NotText, read_text
from topologies.model.scenario import MOST_EVENTS, PAIR_KEYS, Scenario, printable

_Reader = Callable[[str, Draft], None]
# By the value of --format: its reader, what it is called, and a sign of it in the text. They are tried in this order.
_FORMATS: dict[str, tuple[_Reader, str, str]] = {
    "graphml": (graphml.read, "GraphML", r"\A\s*<|<graphml"),
    "k7": (k7.read, "a k7 connectivity trace", r"\A(.*\n)?\W*datetime\W+src\W+dst\W"),
    "json": (node_link.read, "node-link JSON", r"\A\s*[{\[]"),
    "ns2": (ns2.read, "an ns-2 movement trace", r"\$node_?\("),
    "eel": (eel.read, "an EMANE event log", r"\snem:\d"),
    "gml": (gml.read, "GML", r"\A[^{\[]*?\bgraph\s*+\["),
    "dot": (dot.read, "DOT", r"(?m)(^|\*/)[ \t]*+(strict\s++)?(di)?graph\b[^{\n]{0,200}+\s*+\{"),
    "bonnmotion": (waypoints.read_movements, "BonnMotion movements", r"\A#3D"),
    "csv": (table.read, "a table", r"\Z."),
}
_ENDINGS = {
    ".eel": "eel",
    ".movements": "bonnmotion",
    ".k7": "k7",
    ".dot": "dot",
    ".gv": "dot",
    ".gml": "gml",
}
_WRITERS = {"eel": eel.write, "graphml": graphml.write, "csv": table.write, "ns2": ns2.write}


def import_network(path: Path, kind: str | None, flows: Sequence[str], draft: Draft) -> Scenario:
    """Read a network of a `kind` that the content or else the ending may tell. `draft` is left with the notes."""
    try:
        text = read_text(path)
        name = path.with_suffix("") if path.suffix.lower() == ".gz" else path
        if "\0" in text:
            raise NotText
    except NotText as error:
        raise draft.unknown("it is not text") from error
    if draft.roles.header:
        if kind not in (None, "csv"):
            raise BadInput(f"--header is for a table, and not for --format {kind}. Leave one of them out.")
        kind = "csv"
    signs = (key for key, (_, _, sign) in _FORMATS.items() if re.search(sign, text[:200_000], re.IGNORECASE))
    read, draft.reading, _ = _FORMATS[kind or next(signs, _ENDINGS.get(name.suffix.lower(), "csv"))]
    read(text, draft)
    return draft.scenario(printable(name.stem), flows)


def export_network(world: World, kind: str) -> tuple[str, list[str]]:
    """Give the text, and what it could not hold."""
    scenario = world.scenario
    left_out = Counter[str]()
    try:
        text = _WRITERS[kind](world, left_out)
    except OverflowError as error:
        raise BadInput(f"{scenario.name}: {error}. Use fewer nodes, or a shorter trace.") from error
    if kind == "eel":
        left_out += Counter(
            {"fading and echoes": sum(bool(k.model_fields_set & PAIR_KEYS) for k in scenario.links)}
        )
    counts = {"flows": len(scenario.flows), "primary users and jammers": len(scenario.occupants), **left_out}
    notes = [f"Left out: {what} ({count:,})." for what, count in counts.items() if count]
    if kind == "ns2":
        notes.append(
            f"Nodes count from 0 in the order of their ids, so node {min(world.nodes)} is $node_(0)."
        )
    elif world.tracks:
        often = (
            f", every {eel.STEP_US / 1e6:g} s" if kind == "eel" and world.moving_until_us else " at the start"
        )
        notes.append(
            f"Positions are written as the losses that they give on {world.channels_ghz[0]:g} GHz{often}."
        )
    if kind == "eel" and text.count(" nem:") - text.count("\n") > MOST_EVENTS:
        notes.append(f"It has over {MOST_EVENTS:,} losses, which may be more than tne itself imports.")
    if kind == "eel" and any(world.outages(node) for node in world.nodes):
        notes.append("A node that is down is written as links that are down.")
    return text, notes
