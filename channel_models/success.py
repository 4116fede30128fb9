"""The chance that a full DATA frame crosses a link when nothing disturbs it, which the bound counts."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from channel_models.propagation import Path
from radio_node.phy.error_model import ErrorModel
from radio_node.phy.waveform import SYMBOL_US
from topologies.bound.network import FADING_GAIN_DB, NOTHING, Arc, Delivery
from topologies.bound.noise import Noise
from topologies.dynamics.world import World

_LEVELS_DB = np.arange(-200, 401) / 10
# Frames at which a fading link is looked at, spread over the run, and the most looks at each.
_MOST_FRAMES = 4000
_MOST_LOOKS = 16
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class Success:
    """The success of frames on each link. With `noise`, it counts the primary users and jammers that come and go."""

    def __init__(
        self, world: World, errors: ErrorModel, frame_bytes: int, frame_us: int, noise: Noise | None = None
    ) -> None:
        self._world = world
        self._errors = errors
        self._bytes = frame_bytes
        self._frame_us = frame_us
        self._table = np.array([errors.frame(snr_db, frame_bytes) for snr_db in _LEVELS_DB])
        self._noise = noise
        # Evenly spaced moments could meet a recording at the same point of every repeat.
        slots = np.arange(_MOST_FRAMES)
        within = slots * _GOLDEN_RATIO % 1 if world.scenario.recordings else 0.5
        self._moments_us = (slots + within) * world.duration_us / _MOST_FRAMES
        self._is_open = np.zeros(_MOST_FRAMES, dtype=bool)

    @property
    def open_share(self) -> float:
        """The share of the run in which any of the arcs that were asked about works."""
        return float(self._is_open.mean())

    def at(self, snr_db: float) -> float:
        return float(np.interp(snr_db, _LEVELS_DB, self._table))

    def least_snr_db(self, chance: float) -> float:
        """Give the SNR that is just too low for this probability of success."""
        return float(_LEVELS_DB[np.searchsorted(self._table, chance, side="right") - 1])

    def of(self, arc: Arc, snr_db: Mapping[int, float]) -> Delivery:
        """`snr_db` is by channel, before fading. A sender is credited with the best channel at every moment."""
        link = self._world.details(*arc)
        fades = link is not None and link.fading != "none"
        noise = self._noise
        if noise and all(noise.varies(arc[1], channel) for channel in snr_db):
            left_db = np.max(
                [
                    level - noise.rise_db(arc[1], channel, self._moments_us)
                    for channel, level in snr_db.items()
                ],
                axis=0,
            )
            by_moment = np.interp(left_db + fades * FADING_GAIN_DB, _LEVELS_DB, self._table)
            self._is_open |= by_moment >= NOTHING
            if not fades:
                return Delivery.varying(by_moment)
        else:
            self._is_open[:] = True
        if not fades:
            chances = {round(self._errors.frame(level_db, self._bytes), 6) for level_db in snr_db.values()}
            return Delivery(max(chances), reachable=len(chances) == 1)
        faded = [self._faded(arc, channel, level) for channel, level in snr_db.items()]
        return Delivery.varying(np.max(faded, axis=0))

    def _faded(self, arc: Arc, channel: int, snr_db: float) -> NDArray[np.float64]:
        """Give each frame's success under the fades of this very seed, as slow ones need not average out in a run."""
        path = Path(self._world, *arc, channel)
        duration_us = self._world.duration_us
        frame_us = self._frame_us
        looks = min(_MOST_LOOKS, math.ceil(frame_us / max(SYMBOL_US, path.fading().steady_us)))
        starts_us = np.linspace(0, duration_us, min(_MOST_FRAMES // looks, duration_us // frame_us + 1))
        t_us = starts_us[:, None] + (np.arange(looks) + 0.5) * frame_us / looks
        gain = path.fading().gains(t_us)
        if len(path.echoes) > 1 and path.mean_gain:
            # On the mesh each echo fades by itself.
            powers = [abs(size) ** 2 / path.mean_gain for _, size in path.echoes]
            gain = np.maximum(gain, sum(p * path.fading(n).gains(t_us) for n, p in enumerate(powers)))
        rise_db = self._noise.rise_db(arc[1], channel, t_us) if self._noise else 0
        chance = np.interp(snr_db - rise_db + 10 * np.log10(gain), _LEVELS_DB, self._table)
        return np.asarray(np.prod(chance ** (1 / looks), axis=1))
