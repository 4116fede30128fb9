"""How a case's scenario is made from what the user gave: its size, movement, changed values and flows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.files.paths import PARTS, Given, changed
from topologies.generators import resized
from topologies.mobility import with_movement
from topologies.model.recording import Recording
from topologies.model.scenario import Flow, Position, Scenario
from topologies.random_flows import USABLE_SNR_DB, random_flows

# With these, a scenario that has been made is taken as it stands.
AS_IT_STANDS = {
    "topology.nodes": None,
    "mobility.model": "none",
    "traffic.random_flows": 0,
    "run.redraw": False,
}


@dataclass(frozen=True)
class Recipe:
    """`base` is the scenario as it was loaded, with every setting resolved."""

    base: Scenario
    generator: tuple[str, str] | None
    changes: Sequence[Given]
    # Those that `base` and the changes name.
    recordings: Mapping[str, Recording] = field(default_factory=dict)

    @property
    def _is_random_network(self) -> bool:
        return self.generator is not None and self.generator[0] == "random"

    @property
    def _moves(self) -> bool:
        return bool(self.base.settings["mobility.model"] != "none")

    @property
    def is_random(self) -> bool:
        return self._is_random_network or self._moves or bool(self.base.settings["traffic.random_flows"])

    def made(self, seed: int) -> tuple[Scenario, dict[str, Any]]:
        """Give the scenario of a run, and the values that paths have changed in it.

        With `run.redraw`, seed 1 has the network, movement and flows that the settings name, seed 2 the next, and so on.
        """
        settings = self.base.settings
        later = seed - 1 if settings["run.redraw"] else 0
        scenario = self._network(later)
        values: dict[str, Any] = {}
        waiting = list(self.changes)
        for given in waiting:
            self._refuse_overruled(given)
        if self._moves:
            # A whole part is given as a file gives it, before the movement is added.
            scenario, values = changed(scenario, [given for given in waiting if given.key in PARTS])
            scenario = with_movement(scenario, settings["mobility.seed"] + later)
            waiting = [given for given in waiting if given.key not in PARTS]
        if count := settings["traffic.random_flows"]:
            scenario, more = changed(scenario, [given for given in waiting if not _is_of_flow(given)])
            flows = random_flows(
                World(scenario), count, settings["traffic.random_flows_seed"] + later, USABLE_SNR_DB
            )
            scenario = scenario.model_copy(update={"flows": flows})
            values |= more
            waiting = list(filter(_is_of_flow, waiting))
        scenario, more = changed(scenario, waiting)
        return _with_return_flows(scenario).with_recordings(self.recordings), values | more

    def _refuse_overruled(self, given: Given) -> None:
        settings = self.base.settings
        keys = given.value if isinstance(given.value, dict) else given.key.split(".")
        if _is_of_flow(given) and "rate_pps" in keys and settings["traffic.rate_pps"]:
            raise BadInput(
                f"{given.location}: traffic.rate_pps overrules {given.key}. Use flows.*.rate_pps in its place."
            )
        if given.key == "flows" and settings["traffic.random_flows"]:
            raise BadInput(f"{given.location}: traffic.random_flows overrules flows. Keep one of them.")
        if given.key == "positions" and self._moves:
            raise BadInput(f"{given.location}: mobility.model overrules positions. Keep one of them.")

    def _network(self, later: int) -> Scenario:
        base = self.base
        nodes = base.settings["topology.nodes"]
        if nodes not in (None, len(base.nodes)):
            raise BadInput(
                f"{base.name}: it has {len(base.nodes)} nodes, and topology.nodes changes only the size of a generator. "
                "Use one, such as --topology line:N or random:N."
            )
        if self._moves and self._is_random_network:
            positions = tuple(Position(node=node, x_m=0, y_m=0) for node in base.nodes)
            flows = (Flow(source=1, destinations=(len(positions),)),)
            return base.model_copy(update={"links": (), "positions": positions, "flows": flows})
        if self._moves and len(base.positions) < len(base.nodes):
            raise BadInput(
                f"{base.name}: not all its nodes have positions, so moving them would change no loss. "
                "Give them 'positions', or use mobility.model with --topology random:N."
            )
        if self.generator and self._is_random_network and later:
            return resized(*self.generator, nodes, later).model_copy(update={"settings": base.settings})
        return base


def _is_of_flow(given: Given) -> bool:
    return given.key.startswith("flows.")


def _with_return_flows(scenario: Scenario) -> Scenario:
    """IP goes both ways. The ways back come after the file's own flows, which so keep their numbers."""
    ways = [(flow.source, flow.destinations[0]) for flow in scenario.flows if flow.ip]
    for (a, b), _ in (item for item in Counter(ways).items() if item[1] > 1):
        raise BadInput(f"{scenario.name}: two flows carry IP from node {a} to {b}. Keep one of them.")
    listed = set(ways)
    back = (Flow(source=b, destinations=(a,), ip=True) for a, b in ways if (b, a) not in listed)
    return scenario.model_copy(update={"flows": (*scenario.flows, *back)})
