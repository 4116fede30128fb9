"""The chance that a full DATA frame crosses a link when nothing disturbs it, which the bound counts."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from channel_models.propagation import Path
from radio_node.phy.error_model import ErrorModel
from radio_node.phy.waveform import SYMBOL_US
from topologies.bound.network import Arc, Delivery
from topologies.dynamics.world import World

_LEVELS_DB = np.arange(-200, 401) / 10
# Frames at which a fading link is looked at, spread over the run, and the most looks at each.
_MOST_FRAMES, _MOST_LOOKS = 4000, 16


class Success:
    def __init__(self, world: World, errors: ErrorModel, frame_bytes: int, frame_us: int) -> None:
        self._world, self._errors, self._bytes, self._frame_us = world, errors, frame_bytes, frame_us
        self._table = np.array([errors.frame(snr_db, frame_bytes) for snr_db in _LEVELS_DB])

    def least_snr_db(self, chance: float) -> float:
        """Just too little for this chance."""
        return float(_LEVELS_DB[np.searchsorted(self._table, chance, side="right") - 1])

    def of(self, arc: Arc, snr_db: Mapping[int, float]) -> Delivery:
        """`snr_db` is by channel, before fading. A sender is credited with the best channel at every moment."""
        link = self._world.details(*arc)
        if link is None or link.fading == "none":
            chances = {round(self._errors.frame(level_db, self._bytes), 6) for level_db in snr_db.values()}
            return Delivery(max(chances), reachable=len(chances) == 1)
        faded = [self._faded(Path(self._world, *arc, channel), level) for channel, level in snr_db.items()]
        return Delivery.varying(np.max(faded, axis=0))

    def _faded(self, path: Path, snr_db: float) -> NDArray[np.float64]:
        """Under the fades of this very seed: slow ones need not average out within a run."""
        duration_us, frame_us = self._world.duration_us, self._frame_us
        looks = min(_MOST_LOOKS, math.ceil(frame_us / max(SYMBOL_US, path.fading().steady_us)))
        starts_us = np.linspace(0, duration_us, min(_MOST_FRAMES // looks, duration_us // frame_us + 1))
        t_us = starts_us[:, None] + (np.arange(looks) + 0.5) * frame_us / looks
        gain = path.fading().gains(t_us)
        if len(path.echoes) > 1 and path.mean_gain:
            # On the mesh each echo fades by itself.
            powers = [abs(size) ** 2 / path.mean_gain for _, size in path.echoes]
            gain = np.maximum(gain, sum(p * path.fading(n).gains(t_us) for n, p in enumerate(powers)))
        chance = np.interp(snr_db + 10 * np.log10(gain), _LEVELS_DB, self._table)
        return np.asarray(np.prod(chance ** (1 / looks), axis=1))
