"""The far signals of a large network, which are too many to follow one by one.

A pair is faint if its distance always leaves a signal `FAINT_DB` under the noise, where a header has one chance in
10,000. Its frames are never heard. They add to the noise, each with its mean power over the time that is asked about.
"""

from array import array
from collections.abc import Iterable, Mapping

from channel_models.propagation import Transmission
from topologies.dynamics.world import World

FAINT_DB = 5
# Up to this many nodes with positions, no pair is faint.
MOST_FOLLOWED = 64
_UNKNOWN = -1.0


class Faint:
    def __init__(self, world: World, neighbours: Mapping[int, list[int]]) -> None:
        """`neighbours` are the pairs that are not faint."""
        self._world = world
        self._neighbours = neighbours
        self._most_db = world.most_loss_db()
        self._index = {node: at for at, node in enumerate(world.nodes)}
        # By receiver and channel, the gain from each sender. That of a pair that moves stays unknown.
        self._gains: dict[tuple[int, int], array[float]] = {}
        self._unknown = array("d", [_UNKNOWN if node in world.tracks else 0 for node in world.nodes])
        self._none = array("d", [0]) * len(world.nodes)

    def _gains_to(self, receiver: int, channel: int) -> "array[float]":
        placed = self._world.tracks
        gains = self._gains[receiver, channel] = self._unknown[:] if receiver in placed else self._none
        for node in (receiver, *self._neighbours[receiver]):
            gains[self._index[node]] = 0.0
        return gains

    def mean_mw(
        self, receiver: int, channel: int, among: Iterable[Transmission], from_us: int, to_us: int
    ) -> float:
        world = self._world
        index = self._index
        energy = 0.0
        gains = self._gains.get((receiver, channel)) or self._gains_to(receiver, channel)
        for sent in among:
            sender = sent.sender
            start_us = sent.start_us
            end_us = sent.end_us
            if end_us > from_us and start_us < to_us and (gain := gains[index[sender]]):
                if gain == _UNKNOWN:
                    loss_db = world.loss_by_distance_db(
                        sender, receiver, world.channels_ghz[channel], start_us
                    )
                    gain = 10 ** (-loss_db / 10) if loss_db <= self._most_db else 0.0
                    if not (world.tracks[sender].moves or world.tracks[receiver].moves):
                        gains[index[sender]] = gain
                first_us = start_us if start_us > from_us else from_us
                energy += sent.power_mw * gain * ((end_us if end_us < to_us else to_us) - first_us)
        return energy / (to_us - from_us)
