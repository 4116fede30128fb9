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
        self._world, self._neighbours, self._most_db = world, neighbours, world.most_loss_db()
        self._index = {node: at for at, node in enumerate(world.nodes)}
        # By receiver and channel, the gain from each sender. That of a pair that moves stays unknown.
        self._gains: dict[tuple[int, int], array[float]] = {}

    def mean_mw(
        self, receiver: int, channel: int, among: Iterable[Transmission], from_us: int, to_us: int
    ) -> float:
        index, energy = self._index, 0.0
        if (gains := self._gains.get((receiver, channel))) is None:
            gains = self._gains[receiver, channel] = array("d", [_UNKNOWN]) * len(index)
            for node in (receiver, *self._neighbours[receiver]):
                gains[index[node]] = 0.0
        for sender, _, start_us, end_us, power_mw, _, _ in among:
            if end_us > from_us and start_us < to_us and (gain := gains[index[sender]]):
                if gain == _UNKNOWN:
                    apart = self._world.separation(sender, receiver, keep=False)
                    loss_db = apart.loss_db(self._world.channels_ghz[channel], start_us) if apart else None
                    gain = 10 ** (-loss_db / 10) if loss_db is not None and loss_db <= self._most_db else 0.0
                    if not (apart and apart.moves):
                        gains[index[sender]] = gain
                energy += (
                    power_mw
                    * gain
                    * ((end_us if end_us < to_us else to_us) - (start_us if start_us > from_us else from_us))
                )
        return energy / (to_us - from_us)
