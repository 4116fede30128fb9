"""The packet channel: whether a frame survives follows from its SINR, stretch by stretch."""

import math
from collections.abc import Iterable
from itertools import pairwise
from random import Random
from typing import NamedTuple

from channel_models.propagation import Path
from radio_node.phy.error_model import success
from radio_node.phy.waveform import HEADER_BITS, PREAMBLE_SYMBOLS, SENSING_US, SYMBOL_US, airtime_us
from radio_node.seeds import stream
from radio_node.settings import NodeSettings, microseconds

_PREAMBLE_US = PREAMBLE_SYMBOLS * SYMBOL_US
# A receiver's list of signals is tidied when it grows past this.
_TIDY_AT = 8


class RadioMisuse(RuntimeError):
    """A node asked for something that a half-duplex radio cannot do."""


class Transmission(NamedTuple):
    sender: int
    channel: int
    start_us: int
    end_us: int
    power_mw: float
    frame: bytes


class Reception(NamedTuple):
    receiver: int
    frame: bytes
    power_dbm: float


class _Antenna:
    def __init__(self, node: int, channels: int, seed: int) -> None:
        self.node = node
        self.channel = -1
        # The end of its last retune or transmission. It hears only frames that start after that.
        self.deaf_until_us = 0
        self.reach: list[tuple[_Antenna, Path]] = []
        self.signals: list[list[tuple[Transmission, Path]]] = [[] for _ in range(channels)]
        self.rng: Random = stream(seed, "reception", node)


class PacketChannel:
    def __init__(
        self, nodes: Iterable[int], paths: Iterable[tuple[int, int, Path]], settings: NodeSettings, seed: int
    ) -> None:
        self._noise_mw = 10 ** (settings.radio_noise_dbm / 10)
        self._retune_us = microseconds(settings.radio_retune_ms / 1000)
        self._turnaround_us = microseconds(settings.radio_turnaround_ms / 1000)
        self._antennas = {node: _Antenna(node, len(settings.radio_channels_ghz), seed) for node in nodes}
        for a, b, path in paths:
            self._antennas[a].reach.append((self._antennas[b], path))
            self._antennas[b].reach.append((self._antennas[a], path))

    def _idle_antenna(self, now_us: int, node: int) -> _Antenna:
        antenna = self._antennas[node]
        if now_us < antenna.deaf_until_us:
            raise RadioMisuse(f"node {node} used its radio at {now_us} µs, while it was sending or retuning")
        return antenna

    def tune(self, now_us: int, node: int, channel: int) -> None:
        antenna = self._idle_antenna(now_us, node)
        antenna.channel, antenna.deaf_until_us = channel, now_us + self._retune_us

    def transmit(self, now_us: int, node: int, frame: bytes, power_dbm: float) -> Transmission:
        """Start a frame. Call `finish` with the result at its `end_us`."""
        antenna = self._idle_antenna(now_us, node)
        start_us = now_us + self._turnaround_us
        antenna.deaf_until_us = end_us = start_us + airtime_us(len(frame))
        sent = Transmission(node, antenna.channel, start_us, end_us, 10 ** (power_dbm / 10), frame)
        for other, path in antenna.reach:
            signals = other.signals[sent.channel]
            if len(signals) >= _TIDY_AT:
                # What ended before every frame that is still on the air began can disturb nothing more.
                on_air_us = min([s.start_us for s, _ in signals if s.end_us >= now_us], default=now_us)
                needed_us = min(on_air_us, now_us - SENSING_US)
                signals[:] = [signal for signal in signals if signal[0].end_us > needed_us]
            signals.append((sent, path))
        return sent

    def sense(self, now_us: int, node: int) -> float:
        """The mean power over the sensing time that ends now, in dBm."""
        antenna = self._antennas[node]
        from_us, total_mw = now_us - SENSING_US, self._noise_mw
        for sent, path in antenna.signals[antenna.channel]:
            if sent.end_us > from_us and sent.start_us < now_us:
                overlap_us = min(now_us, sent.end_us) - max(from_us, sent.start_us)
                total_mw += sent.power_mw * path.gain(sent.channel, now_us) * overlap_us / SENSING_US
        return 10 * math.log10(total_mw)

    def finish(self, sent: Transmission) -> list[Reception]:
        """Who got the frame. Where only its header survived, the receiver gets damaged bytes."""
        receptions = []
        for antenna, path in self._antennas[sent.sender].reach:
            if antenna.channel != sent.channel or antenna.deaf_until_us > sent.start_us:
                continue
            header, whole, signal_mw = self._chances(sent, path, antenna)
            draw = antenna.rng.random()
            if draw < header:
                frame = sent.frame if draw < whole else _damage(sent.frame, antenna.rng)
                receptions.append(Reception(antenna.node, frame, 10 * math.log10(signal_mw)))
        return receptions

    def _chances(self, sent: Transmission, path: Path, antenna: _Antenna) -> tuple[float, float, float]:
        """The chance of the header, the chance of the whole frame, and the mean signal power."""
        start_us, end_us, channel = sent.start_us, sent.end_us, sent.channel
        bits = 8 * len(sent.frame)
        others = [
            signal
            for signal in antenna.signals[channel]
            if signal[0].end_us > start_us and signal[0].start_us < end_us and signal[0] is not sent
        ]
        if not others and not path.fades:
            signal_mw = sent.power_mw * path.mean_gain
            header = success(signal_mw / self._noise_mw, HEADER_BITS)
            return header, header * success(signal_mw / self._noise_mw, bits), signal_mw

        payload_us = start_us + _PREAMBLE_US
        cuts = {start_us, payload_us, end_us}
        cuts.update(t for other, _ in others for t in (other.start_us, other.end_us) if start_us < t < end_us)
        for _, fading_path in [(sent, path), *others]:
            if fading_path.fades:
                cuts.update(range(start_us, end_us, max(SYMBOL_US, fading_path.fading(channel).steady_us)))
        header = payload = 1.0
        energy = 0.0
        for from_us, to_us in pairwise(sorted(cuts)):
            middle_us, length_us = (from_us + to_us) / 2, to_us - from_us
            signal_mw, disturbance_mw = sent.power_mw * path.gain(channel, middle_us), self._noise_mw
            for other, other_path in others:
                if other.start_us < middle_us < other.end_us:
                    disturbance_mw += other.power_mw * other_path.gain(channel, middle_us)
            if to_us <= payload_us:
                header *= success(signal_mw / disturbance_mw, HEADER_BITS * length_us / _PREAMBLE_US)
            else:
                payload *= success(signal_mw / disturbance_mw, bits * length_us / (end_us - payload_us))
            energy += signal_mw * length_us
        return header, header * payload, energy / (end_us - start_us)


def _damage(frame: bytes, rng: Random) -> bytes:
    damaged = bytearray(frame)
    byte, bit = divmod(rng.randrange(8 * len(frame)), 8)
    damaged[byte] ^= 1 << bit
    return bytes(damaged)
