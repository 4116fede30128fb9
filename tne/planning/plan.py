"""From the user's request to the list of runs."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import product
from math import prod
from pathlib import Path, PurePath
from typing import Any

from radio_node.extensions.loading import Files, Plugins
from radio_node.extensions.parts import STRATEGY
from radio_node.settings import microseconds
from reports.stored import PLUGIN_FILES
from tne.planning import checks
from tne.planning.plugins import Plugin, additions, as_stored
from tne.planning.recipe import Recipe
from tne.planning.settings import Given, for_radios, given_in, is_of_own_node, resolve
from topologies.catalogue import find
from topologies.errors import BadInput, shown
from topologies.files import recording_file
from topologies.files.paths import is_path
from topologies.files.scenario_file import Loaded
from topologies.files.writing import as_yaml
from topologies.model.recording import DATA, META, Recording
from topologies.model.scenario import Requirement, Scenario
from topologies.model.values import written

MOST_RUNS = 100_000
_NODES = "topology.nodes"


@dataclass(frozen=True)
class Rig:
    """What a testbed brings to a run on radios: its settings, and as plain data its radios and emulator."""

    settings: Sequence[Given]
    parts: Any
    # Whether the nodes are other makers' devices, and not tne's own.
    has_devices: bool = False


@dataclass(frozen=True)
class Case:
    """A scenario with every setting resolved: what is repeated.

    Each flow's `file` and each occupant's `recording` is a key of `files`, of the form `<hash>/<name>`.
    """

    label: str
    topology: str
    swept: dict[str, Any]
    folder: str
    # With `run.redraw` it is that of the first seed, and a run has its own.
    scenario: Scenario
    recipe: Recipe
    # The values of the scenario that options have changed, by their paths.
    changed: dict[str, Any]
    files: dict[str, bytes]
    profile: str
    channel: str
    # Each --plugin, by a name of the form that `files` has.
    plugins: Plugins
    rig_parts: Any
    # The settings that are not the profile's own, and whether an "option" or a "file" gave each.
    given: dict[str, str]
    # Each with where it was written. They judge the runs and do not shape them, so `scenario` has none.
    requirements: Mapping[Requirement, str]
    has_devices: bool

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that applies, and every value of the scenario that an option has changed."""
        every = self.scenario.settings | self.changed
        return {key: value for key, value in every.items() if not (self.has_devices and is_of_own_node(key))}

    @property
    def inputs(self) -> list[Any]:
        """All that its results depend on, but for the seed and tne's own code."""
        return [self.channel, self.scenario.as_data(), *self.plugins, *filter(None, [self.rig_parts])]

    def input_hashes(self) -> dict[str, str]:
        """Hash each input but the channel and the settings, by a name that a message can use."""
        is_resized = self.recipe.generator and self.settings[_NODES]
        given = {"name": self.topology} if is_resized else self.recipe.base.as_data()
        parts = {"plugins": list(self.plugins), "radios and emulator": self.rig_parts} | given
        if read := sorted(
            filter(None, (own for source in self.plugins.values() for own in source.reads.values()))
        ):
            parts[PLUGIN_FILES] = read
        return {name: hash_of(part)[:16] for name, part in parts.items() if name != "settings"}


@dataclass(frozen=True)
class Run:
    planned: Case
    seed: int

    @cached_property
    def case(self) -> Case:
        """The run's case, with the scenario that is drawn for this seed if each repeat has its own."""
        if not self.planned.scenario.settings["run.redraw"]:
            return self.planned
        return replace(self.planned, scenario=self.planned.recipe.made(self.seed)[0])

    @property
    def name(self) -> str:
        return f"{self.planned.folder}-seed{self.seed}"

    @property
    def key(self) -> str:
        return hash_of([*self.planned.inputs, self.seed])

    @property
    def duration_us(self) -> int:
        return microseconds(self.planned.scenario.settings["run.duration_s"])


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    seeds: range
    # What its user should be told before it runs.
    notes: Sequence[str] = ()
    # Each topology that is in no file of its own: a name for it in inputs/, and the content.
    unfiled: Mapping[str, tuple[str, bytes]] = field(default_factory=dict)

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


class _Recordings:
    """A plan's recordings, each by a name that has the hash of both its files."""

    def __init__(self) -> None:
        self._read = cache(recording_file.read)
        self._by_name: dict[str, Recording] = {}

    def _stored(self, name: str, recording: Recording) -> str:
        stored = f"{recording.digest[:16]}/{safe_name(PurePath(name).stem)}{META}"
        self._by_name[stored] = recording
        return stored

    def _named_by(self, given: Given, name: str) -> str:
        try:
            return self._stored(name, self._read(Path(name)))
        except BadInput as error:
            raise BadInput(f"{given.location} {given.key}: {error}") from error

    def recipe(self, base: Scenario, generator: tuple[str, str] | None, paths: Sequence[Given]) -> Recipe:
        """Give a recipe with these names. A recording that a path names is found from the working folder."""
        self._by_name = {}
        named = recording_file.with_names(base, lambda name: self._stored(name, base.recordings[name]))
        changes = [
            given._replace(
                value=recording_file.renamed(given.key, given.value, partial(self._named_by, given))
            )
            for given in paths
        ]
        return Recipe(named.with_recordings(self._by_name), generator, changes, self._by_name)


def _files_of(recordings: Mapping[str, Recording]) -> dict[str, bytes]:
    metas = {name: recording.meta for name, recording in recordings.items()}
    return metas | {name.removesuffix(META) + DATA: recording.data for name, recording in recordings.items()}


def stored_plugins(plugins: Sequence[Plugin]) -> Plugins:
    """Give each plugin by a name that has their hash."""

    def content(files: Files) -> bytes:
        return (
            files.get("")
            or json.dumps({name: hashlib.sha256(own).hexdigest() for name, own in files.items()}).encode()
        )

    return {
        _stored_name(plugin.path.resolve().name, content(plugin.source.files)): plugin.source
        for plugin in plugins
    }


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
    at_hand: Mapping[str, Loaded] | None = None,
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
    sources = stored_plugins(plugins)
    added = additions(plugins)
    overrides = as_stored(overrides, added)
    seeds = range(seed, seed + repeat)
    cases: list[Case] = []
    names: set[str] = set()
    folders: set[str] = set()
    load = cache(find)
    recordings = _Recordings()
    own = {name: loaded for name, loaded in (at_hand or {}).items() if name in topologies}
    for index, topology in enumerate(topologies):
        if topology in topologies[:index]:
            raise BadInput(f"--topology {shown(topology)} is given twice. Use --repeat for more runs.")
        name = ""
        labels = set[str]()
        for choice in product(*sweeps):
            options = [*overrides, *choice]
            nodes = resolve(profile, [given for given in options if given.key == _NODES])[_NODES]
            loaded = own.get(topology) or load(topology, nodes)
            name = name or unique(_name_of(loaded, nodes), "{} ({})", names)
            in_files = [*(rig.settings if rig else ()), *as_stored(given_in(loaded), added)]
            paths = [given for given in options if is_path(given.key) and given.key not in added.settings]
            givens = [*in_files, *(given for given in options if given not in paths)]
            settings = (for_radios if channel == "rf" else resolve)(profile, givens, added)
            stored = {file: _stored_name(file, content) for file, content in loaded.files.items()}
            flows = tuple(
                flow.model_copy(update={"file": stored.get(flow.file or "")})
                for flow in loaded.scenario.flows
            )
            base = loaded.scenario.model_copy(
                update={"flows": flows, "settings": settings, "requirements": ()}
            )
            recipe = recordings.recipe(base, loaded.generator, paths)
            # The first seed comes last, and its scenario stands for the case.
            for each in reversed(seeds if settings["run.redraw"] else seeds[:1]):
                scenario, values = recipe.made(each)
                if channel:
                    checks.check_channel(scenario, each, channel, realtime)
            checks.check_spectrum(scenario, loaded.channel_locations)
            checks.check_strategies(scenario, [name for key, name in added.choices if key == STRATEGY])
            checks.check_recordings(scenario)
            checks.check_deadlines(scenario)
            checks.check_agents(scenario, added.settings.values())
            swept = {given.key: (settings | values)[given.key] for given in choice}
            label = ", ".join([name, *(f"{key}={written(value)}" for key, value in swept.items())])
            if label in labels:
                raise BadInput(
                    f"--sweep: {label} is given twice. Keep one; with decimal commas, part values with ';'."
                )
            labels.add(label)
            folder = safe_name("-".join([_in_ascii(name), *map(written, swept.values())])).lower()
            cases.append(
                Case(
                    label=label,
                    topology=name,
                    swept=swept,
                    folder=unique(folder, "{}-{}", folders),
                    scenario=scenario,
                    recipe=recipe,
                    changed=values,
                    files={stored[file]: content for file, content in loaded.files.items()}
                    | _files_of(scenario.recordings),
                    profile=profile,
                    channel=channel or "",
                    plugins=sources,
                    rig_parts=rig.parts if rig else None,
                    given={given.key: "file" for given in in_files}
                    | {given.key: "option" for given in options},
                    requirements=dict(
                        zip(loaded.scenario.requirements, loaded.requirement_locations, strict=True)
                    ),
                    has_devices=rig is not None and rig.has_devices,
                )
            )
    if any(case.settings["run.redraw"] for case in cases) and not any(
        case.recipe.is_random for case in cases
    ):
        raise BadInput(
            "--redraw: nothing here is drawn at random. Use --topology random:N, traffic.random_flows or mobility.model."
        )
    texts = {name: as_yaml(loaded.scenario).encode() for name, loaded in own.items()}
    unfiled = {
        name: (_stored_name(f"{PurePath(name).stem}.yaml", text), text) for name, text in texts.items()
    }
    return Plan(cases, seeds, list(checks.without_effect([case.scenario for case in cases])), unfiled)


def _name_of(loaded: Loaded, nodes: int | None) -> str:
    """Name a topology. A generator whose size a setting gives has the letter N in place of its own."""
    if loaded.generator is None or nodes is None:
        return loaded.scenario.name
    kind, size = loaded.generator
    return ":".join([kind, "N", *size.split(":")[1:]])


def unique(name: str, pattern: str, taken: set[str]) -> str:
    """Give a name that is not yet in `taken`, by numbering it if need be, and add it there."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = pattern.format(name, number)
    taken.add(candidate)
    return candidate
