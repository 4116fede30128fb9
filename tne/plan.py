"""From the user's request to the list of runs."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from radio_node.settings import microseconds
from tne.settings import Given, given_in, resolve
from topologies.catalogue import find
from topologies.errors import BadInput, shown
from topologies.scenario import Scenario

MOST_RUNS = 100_000
# Each is a process of some 150 MB.
_MOST_MESH_NODES = 64


@dataclass(frozen=True)
class Case:
    """A scenario with every setting resolved: what is repeated.

    Each flow's `file` is a key of `files`, of the form `<hash>/<name>`.
    """

    label: str
    folder: str
    scenario: Scenario
    files: dict[str, bytes]
    profile: str
    channel: str


@dataclass(frozen=True)
class Run:
    case: Case
    seed: int

    @property
    def name(self) -> str:
        return f"{self.case.folder}-seed{self.seed}"

    @property
    def key(self) -> str:
        return _hash([self.case.channel, self.case.scenario.as_data(), self.seed])

    @property
    def duration_us(self) -> int:
        return microseconds(self.case.scenario.settings["run.duration_s"])


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    seeds: range

    def runs(self) -> Iterator[Run]:
        return (Run(case, seed) for case in self.cases for seed in self.seeds)

    def identity(self, code_hash: str) -> str:
        """Equal for two plans only if they would give the same results."""
        cases = [[case.label, case.channel, case.scenario.as_data()] for case in self.cases]
        return _hash([cases, self.seeds.start, self.seeds.stop, code_hash])


def _hash(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def safe_name(text: str) -> str:
    """A file name that needs no quoting and cannot leave its folder."""
    return re.sub(r"[^\w.]+", "-", text, flags=re.ASCII)[-60:].strip(".-") or "unnamed"


def make_plan(
    topologies: Sequence[str],
    *,
    repeat: int,
    seed: int,
    profile: str,
    channel: str,
    overrides: Sequence[Given],
) -> Plan:
    if len(topologies) * repeat > MOST_RUNS:
        raise BadInput(
            f"{len(topologies) * repeat:,} runs are over the limit of {MOST_RUNS:,} in a campaign. Lower --repeat."
        )
    cases: list[Case] = []
    for index, topology in enumerate(topologies):
        if topology in topologies[:index]:
            raise BadInput(f"--topology {shown(topology)} is given twice. Use --repeat for more runs.")
        loaded = find(topology)
        scenario = loaded.scenario
        stored = {
            name: f"{hashlib.sha256(content).hexdigest()[:16]}/{safe_name(PurePath(name).name)}"
            for name, content in loaded.files.items()
        }
        flows = tuple(
            flow.model_copy(update={"file": stored.get(flow.file or "")}) for flow in scenario.flows
        )
        scenario = scenario.model_copy(
            update={"flows": flows, "settings": resolve(profile, [*given_in(loaded), *overrides])}
        )
        _check_channel(scenario, channel)
        label = _unique(scenario.name, "{} ({})", {case.label for case in cases})
        folder = _unique(safe_name(label).lower(), "{}-{}", {case.folder for case in cases})
        files = {stored[name]: content for name, content in loaded.files.items()}
        cases.append(Case(label, folder, scenario, files, profile, channel))
    return Plan(cases, range(seed, seed + repeat))


def _unique(name: str, pattern: str, taken: set[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = pattern.format(name, number)
    return candidate


def _check_channel(scenario: Scenario, channel: str) -> None:
    if channel == "mesh" and len(scenario.nodes) > _MOST_MESH_NODES:
        raise BadInput(
            f"{scenario.name}: over the mesh's limit of {_MOST_MESH_NODES} nodes. Use --channel packet."
        )
    if (captured := scenario.settings["run.capture_node"]) and channel != "mesh":
        raise BadInput("--capture: the packet channel has no samples. Add --channel mesh.")
    if captured and captured not in scenario.nodes:
        raise BadInput(f"--capture: {scenario.name} has no node {captured}. Name one of its nodes.")
