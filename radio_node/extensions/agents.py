"""Parts that decide from an observation. The same `observe` serves in training, in simulation and on radios."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radio_node.extensions.base import Agent, Setting, bad_result
from radio_node.extensions.jammer import Jam, Jammer, Signal
from radio_node.mac.power_control import Link, PowerPolicy
from radio_node.mac.rate_control import RateControl
from radio_node.mac.spectrum import Attempt, Channel, ChannelPolicy

Observation = NDArray[np.float32]
# The SNR that is observed as 1.
_FULL_SNR_DB = 40
# How long ago something happened is observed as two values, which fade over these times.
_FADING_US = (500_000, 3_000_000)
_MANY_FRAMES = 10
_MANY_TRIES = 4


def _recency(now_us: int, at_us: int | None) -> list[float]:
    return [0.0 if at_us is None else math.exp((at_us - now_us) / fading_us) for fading_us in _FADING_US]


def _snr(snr_db: float) -> float:
    return min(1.0, max(0.0, snr_db / _FULL_SNR_DB))


def _share(attempt: Attempt | None) -> float:
    return attempt.acknowledged / attempt.frames if attempt and attempt.frames else 0.0


def _index(agent: "ChannelAgent | RateAgent | JammerAgent", observation: Any, choices: int) -> int:
    action = np.asarray(agent.act(np.array(observation, np.float32)))
    chosen = action.item() if action.size == 1 else action
    if not isinstance(chosen, Integral) or not 0 <= int(chosen) < choices:
        raise bad_result(agent.act, f"gave {chosen!r}, not a whole number from 0 to {choices - 1}.")
    return int(chosen)


class ChannelAgent(Agent, ChannelPolicy):
    """An agent that chooses the channel of each burst, by an index into the channels that the MAC offers."""

    _last: Attempt | None = None

    @cached_property
    def _attempts(self) -> dict[int, Attempt]:
        return {}

    @cached_property
    def _trouble_us(self) -> dict[int, int]:
        return {}

    def observe(self, neighbour: int, channels: Sequence[Channel]) -> Observation:
        """Give eight numbers from 0 to 1 for each channel. docs/learning.md lists them."""
        rows = [
            [
                channel.is_busy,
                channel.is_blocked,
                _snr(channel.snr_db),
                self._last is not None and self._last.channel == channel.number,
                _share(self._attempts.get(channel.number)),
                *_recency(self.now_us, self._trouble_us.get(channel.number)),
                _recency(self.now_us, getattr(self._attempts.get(channel.number), "now_us", None))[-1],
            ]
            for channel in channels
        ]
        return np.array(rows, np.float32).ravel()

    @abstractmethod
    def act(self, observation: Observation) -> Any: ...

    def choose(self, neighbour: int, channels: Sequence[Channel]) -> int:
        return channels[_index(self, self.observe(neighbour, channels), len(channels))].number

    def _note_attempt(self, attempt: Attempt) -> None:
        self._last = attempt
        if attempt.outcome in ("sent", "busy"):
            self._attempts[attempt.channel] = attempt
        if attempt.outcome == "busy" or attempt.acknowledged < attempt.frames:
            self._trouble_us[attempt.channel] = attempt.now_us
        self.learn(attempt)


class PowerAgent(Agent, PowerPolicy):
    """An agent that chooses the power towards a neighbour, from −1 for the least to 1 for the most."""

    interval_s = Setting(0.5, "How long a choice of power holds", within=(0.001, 100_000), unit="s")

    @cached_property
    def _held(self) -> dict[int, tuple[float, int]]:
        """By neighbour: the last action, and its time."""
        return {}

    @cached_property
    def _bursts(self) -> dict[int, Attempt]:
        return {}

    def observe(self, link: Link) -> Observation:
        """Give the SNR at full power, the unanswered tries, the last burst's success and the last action, from 0 to 1."""
        last, _ = self._held.get(link.neighbour, (1.0, 0))
        values = [
            _snr(link.snr_db),
            min(1, link.unanswered / _MANY_TRIES),
            _share(self._bursts.get(link.neighbour)),
        ]
        return np.array([*values, (last + 1) / 2], np.float32)

    @abstractmethod
    def act(self, observation: Observation) -> Any: ...

    def power_dbm(self, link: Link) -> float:
        held = self._held.get(link.neighbour)
        if held is None or self.now_us - held[1] >= 1e6 * self.interval_s:
            action = np.asarray(self.act(np.array(self.observe(link), np.float32)))
            chosen = action.item() if action.size == 1 else action
            if not isinstance(chosen, Real) or not math.isfinite(chosen):
                raise bad_result(self.act, f"gave {chosen!r}, not a number from -1 to 1.")
            held = self._held[link.neighbour] = min(1.0, max(-1.0, float(chosen))), self.now_us
        return link.min_dbm + (held[0] + 1) / 2 * (link.max_dbm - link.min_dbm)

    def _note_attempt(self, attempt: Attempt) -> None:
        if attempt.frames:
            self._bursts[attempt.neighbour] = attempt


class RateAgent(Agent, RateControl):
    """An agent that chooses the scheme of each window to its neighbour, by an index into `rates`."""

    # The rate of the last window, and the share of it that was acknowledged.
    _last = 0
    _last_share = 0.0

    def observe(self, snr_db: float) -> Observation:
        """Give the SNR at full power, the last window's rate and the share of it that arrived, from 0 to 1."""
        return np.array([_snr(snr_db), self._last / (len(self.rates) - 1), self._last_share], np.float32)

    @abstractmethod
    def act(self, observation: Observation) -> Any: ...

    def choose(self, snr_db: float) -> int:
        return _index(self, self.observe(snr_db), len(self.rates))

    def _note_result(self, rate: int, frames: int, acknowledged: int) -> None:
        self._last = rate
        self._last_share = acknowledged / frames
        self._note_window(acknowledged)
        self.learn(rate, frames, acknowledged)


class JammerAgent(Jammer, ABC):
    """An agent that chooses a channel to jam for each dwell, by its index. One past the last index means to listen."""

    dwell_s = Setting(0.1, "How long each choice holds", within=(0.001, 100_000), unit="s")
    _last: int | None = None

    @cached_property
    def _heard(self) -> dict[int, tuple[int, int]]:
        """By channel: the frames that were heard when it last listened, and when the last of all was."""
        return {}

    def observe(self) -> Observation:
        """Give four numbers from 0 to 1 for each channel. docs/learning.md lists them."""
        rows = []
        for channel in self.channels:
            frames, at_us = self._heard.get(channel, (0, None))
            rows.append([min(1, frames / _MANY_FRAMES), *_recency(self.now_us, at_us), channel == self._last])
        return np.array(rows, np.float32).ravel()

    @abstractmethod
    def act(self, observation: Observation) -> Any: ...

    def on_idle(self, now_us: int) -> Jam:
        choices = [*self.channels, None]
        self._last = choices[_index(self, self.observe(), len(choices))]
        if self._last is None:
            self._heard.update({channel: (0, at_us) for channel, (_, at_us) in self._heard.items()})
        return Jam(self._last, round(1e6 * self.dwell_s))

    def on_signal(self, signal: Signal) -> None:
        frames, _ = self._heard.get(signal.channel, (0, 0))
        self._heard[signal.channel] = frames + 1, signal.now_us
