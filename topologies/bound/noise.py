"""The noise at each receiver: its own, and that of the primary users and jammers near it."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from topologies.dynamics.occupancy import edges_us
from topologies.dynamics.world import World


class Noise:
    """It covers the whole run or, with `at_us`, one moment, in which no occupant that pauses is on the air."""

    def __init__(self, world: World, at_us: int | None) -> None:
        self._world = world
        from_us, to_us = (0, world.duration_us) if at_us is None else (at_us, at_us + 1)
        own_mw = 10 ** (world.scenario.settings["radio.noise_dbm"] / 10)
        # Both are by node and channel. The second has indices into the scenario's occupants.
        self._lasting_mw: defaultdict[tuple[int, int], float] = defaultdict(lambda: own_mw)
        self._passing: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for index, occupant in enumerate(world.scenario.occupants):
            spans = occupant.from_s * 1e6 <= from_us and to_us <= (occupant.until_s or math.inf) * 1e6
            channel = world.channels_ghz.index(occupant.channel_ghz)
            for node in set(occupant.near or world.nodes):
                if spans and not occupant.idle_s:
                    self._lasting_mw[node, channel] += 10 ** (occupant.received_dbm / 10)
                elif at_us is None:
                    self._passing[node, channel].append(index)

    def lasting_dbm(self, node: int, channel: int) -> float:
        return 10 * math.log10(self._lasting_mw[node, channel])

    def varies(self, node: int, channel: int) -> bool:
        return (node, channel) in self._passing

    def rise_db(self, node: int, channel: int, t_us: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give how far the occupants that come and go raise the noise at each time, in this seed's run."""
        added_mw = np.zeros_like(t_us)
        for index in self._passing.get((node, channel), ()):
            is_on = np.searchsorted(self._edges_us[index], t_us, side="right") % 2
            added_mw += is_on * 10 ** (self._world.scenario.occupants[index].received_dbm / 10)
        return np.asarray(10 * np.log10(1 + added_mw / self._lasting_mw[node, channel]))

    @cached_property
    def _edges_us(self) -> list[NDArray[np.int64]]:
        world = self._world
        return [np.array(own) for own in edges_us(world.scenario, world.seed or 0, world.duration_us)]
