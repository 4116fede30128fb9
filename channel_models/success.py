"""What crosses a link when nothing disturbs it, which the bound counts.

A link's success is the full DATA frames that arrive with its best scheme, as a share of those that the fastest sends.
"""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from channel_models.echoes import Echoes
from channel_models.effective import IDEAL, sinrs
from channel_models.propagation import Path
from channel_models.theory import Reals
from radio_node.phy.error_model import errors_of
from radio_node.phy.rates import Ladder
from radio_node.phy.waveform import SYMBOL_US
from topologies.bound.network import FADING_GAIN_DB, NOTHING, Arc, Delivery
from topologies.bound.noise import Noise
from topologies.dynamics.world import World

_LEVELS_DB = np.arange(-200, 401) / 10
# Frames at which a fading link is looked at, spread over the run, and the most looks at each.
_MOST_FRAMES = 4000
_MOST_LOOKS = 16
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@cache
def _chances(scheme: int, frame_bytes: int) -> Reals:
    return np.array([errors_of(scheme).frame(snr_db, frame_bytes) for snr_db in _LEVELS_DB.tolist()])


def least_snr_db(scheme: int, frame_bytes: int, chance: float) -> float:
    """Give the SNR that is just too low for this probability that a frame arrives."""
    return float(_LEVELS_DB[np.searchsorted(_chances(scheme, frame_bytes), chance, side="right") - 1])


class Success:
    """The success of frames on each link. With `noise`, it counts the primary users and jammers that come and go."""

    def __init__(self, world: World, ladder: Ladder, sample_us: int, noise: Noise | None = None) -> None:
        self._world = world
        self._ladder = ladder
        self._sample_us = sample_us
        by_scheme = [share * _chances(scheme, ladder.frame_bytes) for scheme, share in ladder.shares.items()]
        self._table = np.max(by_scheme, axis=0)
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

    def of(self, arc: Arc, snr_db: Mapping[int, float]) -> Delivery:
        """`snr_db` is by channel, before fading. A sender is credited with the best channel at every moment."""
        link = self._world.details(*arc)
        has_echoes = link is not None and (link.fading != "none" or bool(link.multipath))
        noise = self._noise
        if noise and all(noise.varies(arc[1], channel) for channel in snr_db):
            left_db = np.max(
                [
                    level - noise.rise_db(arc[1], channel, self._moments_us)
                    for channel, level in snr_db.items()
                ],
                axis=0,
            )
            by_moment = np.interp(left_db + has_echoes * FADING_GAIN_DB, _LEVELS_DB, self._table)
            self._is_open |= by_moment >= NOTHING
            if not has_echoes:
                return Delivery.varying(by_moment)
        else:
            self._is_open[:] = True
        if not has_echoes:
            chances = {round(self._ladder.success(level_db), 6) for level_db in snr_db.values()}
            return Delivery(max(chances), reachable=len(chances) == 1)
        paths = {c: echoes for c in snr_db if (echoes := Path(self._world, *arc, c).echoes)}
        steady_us = min(echoes.steady_us for echoes in paths.values())
        t_us = self._looks_us(max(SYMBOL_US * self._sample_us, steady_us))
        by_frame = [
            self._through(echoes, t_us, snr_db[c] - self._rise_db(arc, c, t_us))
            for c, echoes in paths.items()
        ]
        if np.ptp(best := np.max(by_frame, axis=0)) > 0:
            return Delivery.varying(best)
        steady = round(float(best[0]), 6)
        return Delivery(steady, reachable=steady == 1 and not np.ptp(by_frame))

    def _looks_us(self, steady_us: int) -> Reals:
        """Give times within frames that are spread over the run, with a row for each frame."""
        duration_us = self._world.duration_us
        frame_us = self._ladder.frame_us
        looks = min(_MOST_LOOKS, math.ceil(frame_us / steady_us))
        starts_us = np.linspace(0, duration_us, min(_MOST_FRAMES // looks, duration_us // frame_us + 1))
        return np.asarray(starts_us[:, None] + (np.arange(looks) + 0.5) * frame_us / looks)

    def _rise_db(self, arc: Arc, channel: int, t_us: Reals) -> Reals:
        return np.zeros(t_us.shape) + (self._noise.rise_db(arc[1], channel, t_us) if self._noise else 0)

    def _through(self, echoes: Echoes, t_us: Reals, snrs_db: Reals) -> Reals:
        """Give each frame's success under the fades of this very seed, as slow ones need not average out in a run."""
        looks = t_us.shape[1]
        snrs = 10 ** (snrs_db / 10)
        best = np.zeros(len(t_us))
        for scheme, share in self._ladder.shares.items():
            left = sinrs(echoes, t_us, snrs, scheme, self._sample_us, IDEAL).payload
            chances = np.interp(10 * np.log10(left), _LEVELS_DB, _chances(scheme, self._ladder.frame_bytes))
            best = np.maximum(best, share * np.prod(chances ** (1 / looks), axis=1))
        return best
