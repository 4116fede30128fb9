"""Central MACs, which the controller tells what other nodes must hear for themselves."""

from importlib import import_module
from typing import Any, Protocol, cast

from topologies.dynamics.world import World
from topologies.model.scenario import Scenario

# By the value of mac.protocol. A planner is imported only when it is used, as its solver is slow to load.
_PLANNERS = {"tdma": "tne.planning.schedule"}


class Planner(Protocol):
    def check(self, world: World, channel: str) -> None:
        """Raise BadInput if the MAC cannot run this network on this channel."""

    def briefings(self, world: World) -> dict[int, Any]:
        """Give what each node is told, as plain data."""


def planner_of(scenario: Scenario) -> Planner | None:
    module = _PLANNERS.get(scenario.settings["mac.protocol"])
    return cast(Planner, import_module(module)) if module else None
