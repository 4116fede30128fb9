"""The noise at each receiver: its own, and that of the primary users and jammers near it."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from topologies.dynamics.occupancy import timetables
from topologies.dynamics.playback import playback_of
from topologies.dynamics.sites import emitters_of
from topologies.dynamics.world import World
from topologies.model.scenario import TIMETABLED

# A receiver meets the mean power of a recording over about one symbol.
_HALF_SYMBOL_US = 320


class Noise:
    """The noise is that of the whole run or, with `at_us`, of one moment in which no occupant that pauses is on."""

    def __init__(self, world: World, at_us: int | None) -> None:
        self._world = world
        from_us, to_us = (0, world.duration_us) if at_us is None else (at_us, at_us + 1)
        own_mw = 10 ** (world.scenario.settings["radio.noise_dbm"] / 10)
        # Both are by node and channel. The second has indices into the scenario's occupants, each with its power.
        self._lasting_mw: defaultdict[tuple[int, int], float] = defaultdict(lambda: own_mw)
        self._passing: defaultdict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for emitter in emitters_of(world):
            occupant = emitter.occupant
            spans = occupant.from_s * 1e6 <= from_us and to_us <= (occupant.until_s or math.inf) * 1e6
            # One that acts on what it hears might stay silent, and so lowers no bound.
            for channel in set(emitter.channels) if occupant.strategy in TIMETABLED else ():
                for node in emitter.reached:
                    power_mw = emitter.least_received_mw(node, channel)
                    if spans and not occupant.pauses:
                        self._lasting_mw[node, channel] += power_mw
                    elif at_us is None:
                        self._passing[node, channel].append((emitter.number - 1, power_mw))

    def lasting_dbm(self, node: int, channel: int) -> float:
        return 10 * math.log10(self._lasting_mw[node, channel])

    def varies(self, node: int, channel: int) -> bool:
        return (node, channel) in self._passing

    def rise_db(self, node: int, channel: int, t_us: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give how far the occupants that come and go raise the noise at each time, in this seed's run."""
        scenario = self._world.scenario
        added_mw = np.zeros_like(t_us)
        for index, power_mw in self._passing.get((node, channel), ()):
            edges_us = self._edges_us[index].get(channel, np.zeros(0, np.int64))
            share = np.searchsorted(edges_us, t_us, side="right") % 2
            if playback := playback_of(scenario, scenario.occupants[index]):
                share = share * playback.mean_power(t_us - _HALF_SYMBOL_US, t_us + _HALF_SYMBOL_US)
            added_mw += power_mw * share
        return np.asarray(10 * np.log10(1 + added_mw / self._lasting_mw[node, channel]))

    @cached_property
    def _edges_us(self) -> list[dict[int, NDArray[np.int64]]]:
        world = self._world
        found = timetables(world.scenario, world.seed or 0, world.duration_us)
        return [{channel: np.array(edges_us) for channel, edges_us in own.items()} for own in found]
