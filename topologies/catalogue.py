"""What `--topology` accepts: a built-in name, a generator or a file."""

import os
from pathlib import Path

from topologies.errors import BadInput, shown, suggestion
from topologies.files.scenario_file import Loaded, from_text, load
from topologies.generators import FORMS, resized
from topologies.names import BUILT_IN, RETIRED, SUITE


def find(topology: str, nodes: int | None = None) -> Loaded:
    """Load a topology. A built-in name wins over a file of that name, which `./name` reaches.

    A generator is given `nodes` in place of its own size, which may then be the letter N.
    """
    word = topology.strip().lower()
    if word in (*BUILT_IN, *SUITE, *RETIRED):
        path = Path(__file__).with_name("builtin") / f"{word.replace(':', '/')}.yaml"
        return from_text(path.read_text(encoding="utf-8"), path)
    kind, colon, size = word.partition(":")
    if colon and kind in FORMS:
        return Loaded(resized(kind, size, nodes), generator=(kind, size))
    # Unlike Path.exists, this is False for a name that is too long.
    if os.path.lexists(topology) or "/" in topology or "." in topology:
        return load(Path(topology))
    names = [*BUILT_IN, *SUITE, *RETIRED, *(form for form, _ in FORMS.values())]
    cure = suggestion(word, names, "`tne topology list` names those that are built in.")
    raise BadInput(f"--topology {shown(topology)}: no such topology or file. {cure}")


def descriptions() -> list[tuple[str, str]]:
    rows = []
    for name in BUILT_IN:
        scenario = find(name).scenario
        flow = scenario.flows[0]
        ends = f"flow from {flow.source} to {' and '.join(map(str, flow.destinations))}"
        rows.append((name, f"The paper's: {len(scenario.nodes)} nodes, {len(scenario.links)} links; {ends}"))
    rows += FORMS.values()
    rows += [(name, f"The nightly's: {about}") for name, about in SUITE.items()]
    return rows + [(name, f"Once the nightly's: {about}") for name, about in RETIRED.items()]
