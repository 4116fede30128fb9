"""The software mesh: a receiver gets the sum of every signal that reaches it, each through its link, plus noise.

It is numpy rather than GNU Radio's channel blocks. Those count samples instead of time, so they could neither skip
silence nor fade as the packet channel does, and their noise repeats.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from channel_models.air import Air, Antenna, Reception
from channel_models.propagation import Path, Transmission
from radio_node.extensions.loading import Plugins
from radio_node.phy.measuring import Samples, sensed_dbm
from radio_node.phy.waveform import FFT_LENGTH, LEAD_US, OCCUPIED_CARRIERS, SAMPLE_RATE, TAIL_US
from radio_node.seeds import stream
from radio_node.settings import NodeSettings
from topologies.dynamics.world import World

# Told the receiver, the channel, the time of the first sample, and the samples around a frame.
Tap = Callable[[int, int, int, Samples], None]
# No link's delay and echo together are longer.
_RINGING_US = 1000


@cache
def _quantiles() -> NDArray[np.float32]:
    """Give quantiles of the normal distribution. Drawing among them is four times as quick as numpy's own draws."""
    from scipy.special import ndtri

    return np.asarray(ndtri((np.arange(65_536) + 0.5) / 65_536), np.float32)


def noise(rng: np.random.Generator, count: int, occupied_mw: float) -> Samples:
    """White, with that power in the occupied band."""
    scale = np.float32(math.sqrt(occupied_mw * FFT_LENGTH / OCCUPIED_CARRIERS / 2))
    parts = _quantiles().take(
        rng.bit_generator.random_raw(-(-count // 2)).view(np.uint16)[: 2 * count], mode="wrap"
    )
    parts *= scale
    return np.asarray(parts).view(np.complex64)


class Mesh(Air):
    has_previews: ClassVar[bool] = True

    def __init__(
        self,
        world: World,
        settings: NodeSettings,
        tap: Tap | None = None,
        plugins: Plugins | None = None,
    ) -> None:
        super().__init__(world, settings, world.neighbours(), plugins or {})
        self._tap = tap
        self._previews: dict[int, tuple[Transmission, Samples]] = {}
        self._rngs = {
            node: np.random.default_rng(stream(self._seed, "noise", node).getrandbits(128))
            for node in self._antennas
        }

    def _length_us(self, content: bytes, scheme: int) -> int:
        return len(content) // np.dtype(np.complex64).itemsize

    def _heard(self, antenna: Antenna, from_us: int, to_us: int, noise_mw: float) -> Samples:
        total = noise(self._rngs[antenna.node], to_us - from_us, noise_mw)
        for first_us, last_us, power_mw, playback in antenna.interference(from_us, to_us):
            if playback:
                played = playback.samples(SAMPLE_RATE)
                arriving = played[np.arange(first_us, last_us) % len(played)] * np.float32(
                    math.sqrt(power_mw)
                )
            else:
                arriving = noise(self._rngs[antenna.node], last_us - first_us, power_mw)
            total[first_us - from_us : last_us - from_us] += arriving
        for sent, path in self._signals(antenna, from_us - _RINGING_US):
            for echo, later_us in enumerate(path.echoes.delays_us if path.echoes else [0]):
                delay_us = path.delay_us + later_us
                first_us = max(from_us, antenna.deaf_until_us, sent.start_us + delay_us)
                last_us = min(to_us, sent.end_us + delay_us)
                if first_us < last_us:
                    at = first_us - delay_us - sent.start_us
                    burst = np.frombuffer(sent.content, np.complex64)[at : at + last_us - first_us]
                    total[first_us - from_us : last_us - from_us] += _through(burst, path, echo, first_us)
        return total

    def _look(self, antenna: Antenna, from_us: int, to_us: int, noise_mw: float) -> tuple[bytes, float, bool]:
        samples = self._heard(antenna, from_us, to_us, noise_mw)
        has_frames = any(sent.start_us < to_us for sent, _ in self._signals(antenna, from_us))
        return samples.tobytes(), sensed_dbm(samples), has_frames

    def _around(self, antenna: Antenna, sent: Transmission) -> Samples:
        return self._heard(antenna, sent.start_us - LEAD_US, sent.end_us + TAIL_US, self._noise_mw)

    def preview(self, now_us: int, sent: Transmission) -> list[Reception]:
        previews = []
        # What a jammer will make of this frame is not known yet.
        for antenna, _ in () if self.jamming else self._listeners(sent, now_us):
            if antenna.hop_us < sent.end_us:
                continue
            if antenna.deaf_until_us >= now_us:
                continue  # it may be handing over more bursts, and would not read these samples meanwhile
            # A node works on one preview at a time, and a second signal has just spoilt any that it has.
            if len(self._signals(antenna, sent.start_us)) == 1:
                self._previews[antenna.node] = sent, self._around(antenna, sent)
                previews.append(Reception(antenna.node, self._previews[antenna.node][1].tobytes()))
        return previews

    def finish(self, sent: Transmission) -> list[Reception]:
        receptions = []
        for antenna, _ in self._listeners(sent, sent.end_us):
            previewed, samples = self._previews.pop(antenna.node, (None, None))
            if (
                samples is not None
                and previewed is sent
                and self._signals(antenna, sent.start_us)[-1][0] is sent
            ):
                receptions.append(Reception(antenna.node, b""))
            else:
                samples = self._around(antenna, sent)
                receptions.append(Reception(antenna.node, samples.tobytes()))
            if self._tap:
                self._tap(antenna.node, sent.channel, sent.start_us - LEAD_US, samples)
        return receptions


def _through(burst: Samples, path: Path, echo: int, first_us: int) -> Samples:
    """Give one echo's share of a burst, as it arrives from `first_us` on."""
    arriving = burst * np.float32(math.sqrt(path.mean_gain))
    if echoes := path.echoes:
        knots = np.linspace(0, len(burst), 2 + len(burst) // echoes.steady_us)
        arriving *= np.interp(np.arange(len(burst)), knots, echoes.field(echo, first_us + knots))
    if offset_hz := path.offset_hz:
        arriving *= np.exp(2j * np.pi * offset_hz / 1e6 * np.arange(first_us, first_us + len(burst)))
    return np.asarray(arriving)
