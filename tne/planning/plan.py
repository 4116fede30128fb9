"""From the user's request to the list of runs."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import PurePath
from typing import Any

from radio_node.parts import STRATEGY
from radio_node.settings import microseconds
from radio_node.transport import fragments
from tne.planning.central import planner_of
from tne.planning.plugins import Plugin, additions
from tne.planning.settings import Given, for_radios, given_in, resolve
from topologies.catalogue import find
from topologies.dynamics import occupancy
from topologies.dynamics.world import World
from topologies.errors import BadInput, shown, suggestion
from topologies.model.scenario import REACT, TIMETABLED, Flow, Scenario
from topologies.model.values import written
from topologies.random_flows import USABLE_SNR_DB, random_flows

MOST_RUNS = 100_000
# Each is a process of some 150 MB.
_MOST_MESH_NODES = 64


@dataclass(frozen=True)
class Rig:
    """What a testbed brings to a run on radios: its settings, and as plain data its radios and emulator."""

    settings: Sequence[Given]
    parts: Any


@dataclass(frozen=True)
class Case:
    """A scenario with every setting resolved: what is repeated.

    Each flow's `file` is a key of `files`, of the form `<hash>/<name>`.
    """

    label: str
    topology: str
    swept: dict[str, Any]
    folder: str
    scenario: Scenario
    files: dict[str, bytes]
    profile: str
    channel: str
    # The source of each --plugin, by a name of the form that `files` has.
    plugins: dict[str, str]
    rig_parts: Any
    # The settings that are not the profile's own, and whether an "option" or a "file" gave each.
    given: dict[str, str]

    @property
    def inputs(self) -> list[Any]:
        """All that its results depend on, but for the seed and tne's own code."""
        return [self.channel, self.scenario.as_data(), *self.plugins, *filter(None, [self.rig_parts])]

    def input_hashes(self) -> dict[str, str]:
        """Hash each input but the channel and the settings, by a name that a message can use."""
        parts = {
            "plugins": list(self.plugins),
            "radios and emulator": self.rig_parts,
        } | self.scenario.as_data()
        return {name: hash_of(part)[:16] for name, part in parts.items() if name != "settings"}


@dataclass(frozen=True)
class Run:
    case: Case
    seed: int

    @property
    def name(self) -> str:
        return f"{self.case.folder}-seed{self.seed}"

    @property
    def key(self) -> str:
        return hash_of([*self.case.inputs, self.seed])

    @property
    def duration_us(self) -> int:
        return microseconds(self.case.scenario.settings["run.duration_s"])


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    seeds: range
    # What its user should be told before it runs.
    notes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.cases) * len(self.seeds)

    def runs(self) -> Iterator[Run]:
        return (Run(case, seed) for case in self.cases for seed in self.seeds)


def hash_of(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def safe_name(text: str) -> str:
    """A file name that needs no quoting and cannot leave its folder."""
    return re.sub(r"[^\w.]+", "-", text, flags=re.ASCII)[-60:].strip(".-") or "unnamed"


def _in_ascii(name: str) -> str:
    """Spell a name in ASCII. One in another script keeps a mark of its own."""
    if name.isascii():
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().strip()
    return f"{plain or 'scenario'}-{hash_of(name)[:6]}"


def _stored_name(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:16]}/{safe_name(PurePath(name).name)}"


def make_plan(
    topologies: Sequence[str],
    *,
    repeat: int = 1,
    seed: int = 1,
    profile: str = "fast",
    channel: str | None = "packet",
    overrides: Sequence[Given] = (),
    sweeps: Sequence[Sequence[Given]] = (),
    plugins: Sequence[Plugin] = (),
    rig: Rig | None = None,
    realtime: bool = False,
) -> Plan:
    """Plan every topology with every combination of swept values, each with the same seeds.

    With no `channel` it is only to be looked at, and so need not suit any.
    """
    if (runs := len(topologies) * repeat * prod(map(len, sweeps))) > MOST_RUNS:
        raise BadInput(
            f"{runs:,} runs are over the limit of {MOST_RUNS:,} in a campaign. Lower --repeat, or sweep less."
        )
    if len({sweep[0].key for sweep in sweeps}) < len(sweeps):
        raise BadInput("--sweep: a setting is swept twice. Put its values in one --sweep.")
    sources = {_stored_name(plugin.path.name, plugin.source.encode()): plugin.source for plugin in plugins}
    added = additions(plugins)
    cases: list[Case] = []
    names: set[str] = set()
    folders: set[str] = set()
    for index, topology in enumerate(topologies):
        if topology in topologies[:index]:
            raise BadInput(f"--topology {shown(topology)} is given twice. Use --repeat for more runs.")
        loaded = find(topology)
        stored = {name: _stored_name(name, content) for name, content in loaded.files.items()}
        files = {stored[name]: content for name, content in loaded.files.items()}
        flows = tuple(
            flow.model_copy(update={"file": stored.get(flow.file or "")}) for flow in loaded.scenario.flows
        )
        name = unique(loaded.scenario.name, "{} ({})", names)
        for choice in product(*sweeps):
            in_files = [*(rig.settings if rig else ()), *given_in(loaded)]
            options = [*overrides, *choice]
            givens = [*in_files, *options]
            settings = (for_radios if channel == "rf" else resolve)(profile, givens, added)
            scenario = loaded.scenario.model_copy(update={"flows": flows, "settings": settings})
            scenario = _with_random_flows(scenario) if settings["traffic.random_flows"] else scenario
            scenario = _with_return_flows(scenario)
            if channel:
                if planner := planner_of(scenario):
                    planner.check(World(scenario, seed), channel)
                _check_channel(scenario, channel)
                _check_real_traffic(scenario, realtime, channel == "rf")
            _check_spectrum(scenario, loaded.channel_locations)
            _check_strategies(scenario, [name for key, name in added.choices if key == STRATEGY])
            swept = {given.key: settings[given.key] for given in choice}
            label = ", ".join([name, *(f"{key}={written(value)}" for key, value in swept.items())])
            folder = unique(
                safe_name("-".join([_in_ascii(name), *map(written, swept.values())])).lower(),
                "{}-{}",
                folders,
            )
            cases.append(
                Case(
                    label,
                    name,
                    swept,
                    folder,
                    scenario,
                    files,
                    profile,
                    channel or "",
                    sources,
                    rig.parts if rig else None,
                    {given.key: "file" for given in in_files} | {given.key: "option" for given in options},
                )
            )
    return Plan(cases, range(seed, seed + repeat))


def unique(name: str, pattern: str, taken: set[str]) -> str:
    """It is added to `taken`."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = pattern.format(name, number)
    taken.add(candidate)
    return candidate


def _with_random_flows(scenario: Scenario) -> Scenario:
    settings = scenario.settings
    count = settings["traffic.random_flows"]
    seed = settings["traffic.random_flows_seed"]
    return scenario.model_copy(update={"flows": random_flows(World(scenario), count, seed, USABLE_SNR_DB)})


def _check_channel(scenario: Scenario, channel: str) -> None:
    if channel == "mesh" and len(scenario.nodes) > _MOST_MESH_NODES:
        raise BadInput(
            f"{scenario.name}: over the mesh's limit of {_MOST_MESH_NODES} nodes. Use --channel packet."
        )
    if channel == "mesh" and scenario.settings["radio.sample_rate_ksps"] != 1000:
        raise BadInput(
            f"{scenario.name}: the mesh runs at 1,000 kS/s only. Leave radio.sample_rate_ksps at that."
        )
    if (captured := scenario.settings["run.capture_node"]) and channel != "mesh":
        raise BadInput("--capture: only the mesh keeps its samples. Add --channel mesh.")
    if captured and captured not in scenario.nodes:
        raise BadInput(f"--capture: {scenario.name} has no node {captured}. Name one of its nodes.")


def _with_return_flows(scenario: Scenario) -> Scenario:
    """IP goes both ways. The ways back come after the file's own flows, which so keep their numbers."""
    ways = [(flow.source, flow.destinations[0]) for flow in scenario.flows if flow.ip]
    for (a, b), _ in (item for item in Counter(ways).items() if item[1] > 1):
        raise BadInput(f"{scenario.name}: two flows carry IP from node {a} to {b}. Keep one of them.")
    listed = set(ways)
    back = (Flow(source=b, destinations=(a,), ip=True) for a, b in ways if (b, a) not in listed)
    return scenario.model_copy(update={"flows": (*scenario.flows, *back)})


def _check_real_traffic(scenario: Scenario, realtime: bool, on_radios: bool) -> None:
    for number, flow in ((number, flow) for number, flow in enumerate(scenario.flows, 1) if flow.is_real):
        which = f"{scenario.name}: flow {number}"
        if flow.udp_in in (flow.udp_out or ()) and not on_radios:
            raise BadInput(f"{which} would feed itself. Give udp_out another port than udp_in.")
        key = "ip" if flow.ip else "udp_in"
        if not realtime and not on_radios:
            raise BadInput(f"{which} has {key}, which needs the wall clock. Add --realtime.")
        if scenario.settings["traffic.packet_bytes"] <= fragments.HEADER_BYTES:
            raise BadInput(f"{which} has {key}. Make traffic.packet_bytes over {fragments.HEADER_BYTES}.")


def _check_strategies(scenario: Scenario, of_plugins: Sequence[str]) -> None:
    known = [*TIMETABLED, REACT, *of_plugins]
    for strategy in (jammer.strategy for jammer in scenario.jammers if jammer.strategy not in known):
        raise BadInput(
            f"{scenario.name}: no jammer has the strategy {shown(strategy)}. {suggestion(strategy, known)} "
            "One of your own needs --plugin."
        )


def _check_spectrum(scenario: Scenario, channel_locations: dict[float, str]) -> None:
    channels = scenario.settings["radio.channels_ghz"]
    for ghz, location in channel_locations.items():
        if ghz not in channels:
            raise BadInput(
                f"{location}: the radios have no channel at {ghz:g} GHz. Name one of {written(channels)}, "
                "or add it to radio.channels_ghz."
            )
    if (
        occupancy.expected_bursts(scenario, microseconds(scenario.settings["run.duration_s"]))
        > occupancy.MOST_BURSTS
    ):
        raise BadInput(
            f"{scenario.name}: its primary users and jammers would pass the limit of {occupancy.MOST_BURSTS:,} "
            "bursts in a run. Raise busy_s, idle_s or dwell_s, or shorten the run."
        )
