"""Importing and exporting, whichever the format."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.exchange import eel, graphml, ns2, table
from topologies.exchange.draft import Draft
from topologies.files.text import read_text
from topologies.model.scenario import MOST_EVENTS, PAIR_KEYS, Scenario, printable

_READERS = {"eel": eel.read, "ns2": ns2.read, "graphml": graphml.read, "csv": table.read}
_WRITERS = {"eel": eel.write, "graphml": graphml.write, "csv": table.write}
_SIGNS = {"graphml": r"\A\s*<|<graphml", "ns2": r"\$node_?\(", "eel": r"\snem:\d"}


def import_network(path: Path, kind: str | None, flows: Sequence[str]) -> tuple[Scenario, list[str]]:
    """The scenario, and what was left out or changed. With no `kind`, the content tells it."""
    text, draft = read_text(path), Draft(str(path))
    signs = (name for name, sign in _SIGNS.items() if re.search(sign, text[:200_000], re.IGNORECASE))
    kind = kind or next(signs, "eel" if path.suffix.lower() == ".eel" else "csv")
    _READERS[kind](text, draft)
    return draft.scenario(printable(path.stem), flows), draft.notes


def export_network(world: World, kind: str) -> tuple[str, list[str]]:
    """The text, and what it could not hold."""
    scenario, left_out = world.scenario, Counter[str]()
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
    if world.tracks:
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
