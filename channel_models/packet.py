"""The packet channel: whether a frame survives follows from its SINR, stretch by stretch."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from random import Random

import numpy as np

from channel_models.air import Air, Antenna, Reception
from channel_models.effective import sinrs
from channel_models.faint import FAINT_DB, MOST_FOLLOWED, Faint
from channel_models.propagation import Path, Transmission
from radio_node.extensions.loading import Plugins
from radio_node.phy.error_model import errors_of
from radio_node.phy.schemes import SCHEMES
from radio_node.phy.waveform import OCCUPIED_CARRIERS, PREAMBLE_US, SENSED_CARRIERS, SYMBOL_US, airtimes_us
from radio_node.seeds import stream
from radio_node.settings import NodeSettings
from topologies.dynamics.world import World


class PacketChannel(Air):
    def __init__(self, world: World, settings: NodeSettings, plugins: Plugins | None = None) -> None:
        is_large = len(world.tracks) > MOST_FOLLOWED
        super().__init__(
            world, settings, world.neighbours(FAINT_DB) if is_large else world.neighbours(), plugins or {}
        )
        self._faint = Faint(world, self._neighbours) if is_large else None
        self._errors = [errors_of(scheme) for scheme in range(len(SCHEMES))]
        self._sample_us = settings.sample_us
        self._airtimes_us = airtimes_us(settings.sample_us)
        self._sensed_samples = SENSED_CARRIERS * settings.sensing_symbols
        self._detectors = {node: stream(self._seed, "sensing", node) for node in self._antennas}
        self._preamble_us = PREAMBLE_US * settings.sample_us
        self._symbol_us = SYMBOL_US * settings.sample_us
        self._certain_mw = [errors.certain * self._noise_mw for errors in self._errors]
        self._rngs = {node: stream(self._seed, "reception", node) for node in self._antennas}

    def _length_us(self, content: bytes, scheme: int) -> int:
        return self._airtimes_us[scheme][len(content)]

    def _look(self, antenna: Antenna, from_us: int, to_us: int, noise_mw: float) -> tuple[float, float, bool]:
        node = antenna.node
        on_air = [
            sent for sent in self._on_air[antenna.channel] if sent.end_us > from_us and sent.start_us < to_us
        ]
        frames_mw = self._faint.mean_mw(node, antenna.channel, on_air, from_us, to_us) if self._faint else 0.0
        for sent in on_air:
            if path := sent.path_to(node):
                overlap_us = min(to_us, sent.end_us) - max(from_us, sent.start_us)
                frames_mw += sent.power_mw * path.gain(to_us) * overlap_us / self._sensing_us
        total_mw = noise_mw + frames_mw * OCCUPIED_CARRIERS / SENSED_CARRIERS
        if antenna.interferers[antenna.channel]:
            for first_us, last_us, power_mw, playback in antenna.interference(from_us, to_us):
                if playback and first_us < last_us:
                    # Like a frame, and unlike noise, it fills only the occupied band.
                    power_mw *= (
                        float(playback.mean_power(first_us, last_us)) * OCCUPIED_CARRIERS / SENSED_CARRIERS
                    )
                total_mw += power_mw * (last_us - first_us) / self._sensing_us
        spread = self._detectors[node].gammavariate(self._sensed_samples, 1 / self._sensed_samples)
        reading_dbm = 10 * math.log10(total_mw * spread)
        return reading_dbm, reading_dbm, frames_mw > 0

    def finish(self, sent: Transmission) -> list[Reception]:
        """Who got the frame. Where only its header survived, the receiver gets damaged bytes."""
        receptions: list[Reception] = []
        if not (listeners := self._listeners(sent, sent.end_us)):
            return receptions
        channel = sent.channel
        frame = sent.content
        on_air = self._on_air[channel]
        around = []
        if not (sent.is_first and on_air[-1] is sent):
            around = [other for other in on_air if other.end_us > sent.start_us and other is not sent]
        for antenna, path in listeners:
            node = antenna.node
            signal_mw = sent.power_mw * path.mean_gain
            # Most frames are strong and alone.
            if signal_mw > self._certain_mw[sent.scheme] and not (
                path.echoes or self._faint or antenna.interferers[channel]
            ):
                for other in around:
                    if other.path_to(node):
                        break
                else:
                    receptions.append(Reception(node, frame, 10 * math.log10(signal_mw), sent.scheme))
                    continue
            noise_mw = self._noise_mw
            end_us = sent.end_us
            draw = self._rngs[node].random()
            if not path.echoes and draw >= self._errors[sent.scheme].header(signal_mw / noise_mw):
                continue  # it would be lost even alone
            if self._faint:
                noise_mw += self._faint.mean_mw(node, channel, around, sent.start_us, end_us)
            others = [
                (other, way) for other in around if other.start_us < end_us and (way := other.path_to(node))
            ]
            header, whole, signal_mw = self._chances(sent, path, antenna, others, noise_mw)
            if draw < header:
                heard = frame if draw < whole else _damage(frame, self._rngs[node])
                receptions.append(Reception(node, heard, 10 * math.log10(signal_mw), sent.scheme))
        return receptions

    def _bursts(self, antenna: Antenna, from_us: int, to_us: int) -> Iterator[tuple[int, int, float]]:
        """Give the start, end and power of what disturbs a frame. A recording has a power for each symbol's time."""
        for first_us, last_us, power_mw, playback in antenna.interference(from_us, to_us):
            if playback:
                edges_us = np.append(np.arange(first_us, last_us, self._symbol_us), last_us)
                powers_mw = power_mw * playback.mean_power(edges_us[:-1], edges_us[1:])
                yield from zip(edges_us[:-1].tolist(), edges_us[1:].tolist(), powers_mw.tolist(), strict=True)
            else:
                yield first_us, last_us, power_mw

    def _chances(
        self,
        sent: Transmission,
        path: Path,
        antenna: Antenna,
        others: list[tuple[Transmission, Path]],
        noise_mw: float,
    ) -> tuple[float, float, float]:
        """Give the chance of the header, the chance of the whole frame, and the mean signal power."""
        start_us = sent.start_us
        end_us = sent.end_us
        channel = sent.channel
        size = len(sent.content)
        errors = self._errors[sent.scheme]
        bursts = list(self._bursts(antenna, start_us, end_us)) if antenna.interferers[channel] else ()
        if not others and not bursts and not path.echoes:
            signal_mw = sent.power_mw * path.mean_gain
            header = errors.header(signal_mw / noise_mw)
            return header, header * errors.payload(signal_mw / noise_mw, size), signal_mw

        payload_us = start_us + self._preamble_us
        cuts = {start_us, payload_us, end_us}
        for burst in bursts:
            cuts.update(burst[:2])
        for other, fading_path in [(sent, path), *others]:
            if other.start_us > start_us:
                cuts.add(other.start_us)
            if other.end_us < end_us:
                cuts.add(other.end_us)
            if fading_path.echoes:
                cuts.update(range(start_us, end_us, max(self._symbol_us, fading_path.echoes.steady_us)))
        stretches = list(pairwise(sorted(cuts)))
        middles_us = [(from_us + to_us) / 2 for from_us, to_us in stretches]
        signal_mw = sent.power_mw * path.mean_gain
        snrs = [signal_mw / (noise_mw + _others_mw(others, bursts, t_us)) for t_us in middles_us]
        by_stretch = [snrs, snrs, [1.0] * len(snrs)]
        if path.echoes:
            found = sinrs(path.echoes, np.array(middles_us), np.array(snrs), sent.scheme, self._sample_us)
            by_stretch = [column.tolist() for column in found]
        header = payload = 1.0
        gain_us = 0.0
        for (from_us, to_us), in_header, in_payload, gain in zip(stretches, *by_stretch, strict=True):
            length_us = to_us - from_us
            if to_us <= payload_us:
                header *= errors.header(in_header, length_us / self._preamble_us)
            else:
                payload *= errors.payload(in_payload, size, length_us / (end_us - payload_us))
            gain_us += gain * length_us
        return header, header * payload, signal_mw * gain_us / (end_us - start_us)


def _others_mw(
    others: Sequence[tuple[Transmission, Path]], bursts: Sequence[tuple[int, int, float]], t_us: float
) -> float:
    total_mw = 0.0
    for other, path in others:
        if other.start_us < t_us < other.end_us:
            total_mw += other.power_mw * path.gain(t_us)
    for first_us, last_us, power_mw in bursts:
        if first_us < t_us < last_us:
            total_mw += power_mw
    return total_mw


def _damage(frame: bytes, rng: Random) -> bytes:
    damaged = bytearray(frame)
    byte, bit = divmod(rng.randrange(8 * len(frame)), 8)
    damaged[byte] ^= 1 << bit
    return bytes(damaged)
