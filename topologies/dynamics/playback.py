"""A recording as a run has it: cut to the channel's band, repeated from time 0, and off in its silences."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from topologies.errors import BadInput
from topologies.model.recording import Recording
from topologies.model.scenario import Occupant, Scenario

# The share of the radios' sample rate that their carriers fill.
BAND_SHARE = 200 / 512
# A period is whole ticks, and so whole samples at each rate of the radios. It holds enough repeats of a short
# recording for the rounding to change no frequency by more than 50 parts in a million.
_TICK_US = 20
_LEAST_PERIOD_US = 200_000
# Silence is judged in steps of so many ticks, each of which has some 60 independent samples at 1 MS/s.
_STEP_TICKS = 8
# A dip of fewer steps belongs to the signal.
_LEAST_SILENT_STEPS = 7
# A recording's own noise is the level of this quietest share of it, if its peak stands far enough above that.
_FLOOR_SHARE = 0.02
_LEAST_CONTRAST = 10
_OVER_FLOOR = 4
_UNDER_PEAK = 1000
# A band whose power density is less than this share of the whole recording's has missed the signal.
_LEAST_DENSITY = 0.1


class Playback:
    """One period of a recording, whose mean power in the band is 1 while it is on."""

    def __init__(self, recording: Recording, radio_rate: int) -> None:
        self.band_hz = BAND_SHARE * radio_rate
        self._keep_band(recording)
        self._played: dict[int, NDArray[np.complex64]] = {}
        samples = self._resampled(radio_rate).reshape(self.period_us // _TICK_US, -1)
        powers = np.asarray(np.mean(np.abs(samples) ** 2, axis=1, dtype=np.float64))
        self._is_on = _is_on(powers)
        self.on_share = float(self._is_on.mean())
        self._on_power = float(powers[self._is_on].mean())
        self._energy = np.concatenate([[0], np.cumsum(powers * self._is_on / self._on_power)]) * _TICK_US
        # Rows of the start and the end of each burst in a period.
        self.bursts_us = _TICK_US * np.flatnonzero(np.diff(self._is_on, prepend=False, append=False)).reshape(
            -1, 2
        )

    def _keep_band(self, recording: Recording) -> None:
        """Find the period, and the lines of its spectrum that lie in the band."""
        from scipy.fft import fft

        samples = recording.samples()
        count = len(samples)
        self.length_s = count / recording.sample_rate
        repeats = math.ceil(_LEAST_PERIOD_US / 1e6 / self.length_s)
        self.period_us = _TICK_US * round(repeats * self.length_s * 1e6 / _TICK_US)
        # Scaled first, as the squares of a file's own numbers may not fit a float.
        parts = samples.view(np.float32)
        spectrum = fft((parts / np.abs(parts).max()).view(np.complex64), norm="forward")
        highest = math.floor(self.band_hz / 2 * self.length_s)
        lines = np.arange(-min(highest, count // 2), min(highest, (count - 1) // 2) + 1)
        self._lines = lines * repeats
        self._amplitudes = spectrum[lines]
        powers = np.abs(spectrum) ** 2
        self.share_in_band = float(powers[lines].sum(dtype=np.float64) / powers.sum(dtype=np.float64))
        if self.share_in_band < _LEAST_DENSITY * len(lines) / count:
            raise BadInput(
                f"only {100 * self.share_in_band:.2g}% of its power lies within the channel, which is the "
                f"{self.band_hz / 1000:.0f} kHz around its centre. Shift the signal to the centre."
            )

    def _resampled(self, rate: int) -> NDArray[np.complex64]:
        from scipy.fft import ifft

        spectrum = np.zeros(self.period_us * rate // 1_000_000, np.complex64)
        spectrum[self._lines] = self._amplitudes
        return np.asarray(ifft(spectrum, norm="forward", overwrite_x=True), np.complex64)

    def samples(self, rate: int) -> NDArray[np.complex64]:
        """Give one period, read-only. The sample at `t` seconds of a run is at `round(t * rate) % len(samples)`."""
        if rate * _TICK_US % 1_000_000 or rate <= self.band_hz:
            raise ValueError(f"{rate} S/s is not a multiple of 50,000 above the band of {self.band_hz:g} Hz")
        if rate not in self._played:
            samples = self._resampled(rate)
            gains = (self._is_on / math.sqrt(self._on_power)).astype(np.float32)
            samples.reshape(len(gains), -1)[:] *= gains[:, None]
            samples.flags.writeable = False
            self._played[rate] = samples
        return self._played[rate]

    def mean_power(self, from_us: Any, to_us: Any) -> Any:
        """Give the mean power between two times of a run, which may be arrays."""
        return np.maximum(0, self._energy_by(to_us) - self._energy_by(from_us)) / (to_us - from_us)

    def _energy_by(self, t_us: Any) -> Any:
        periods, within_us = np.divmod(t_us, self.period_us)
        tick = (within_us // _TICK_US).astype(np.int64)
        before = self._energy[tick]
        part = (self._energy[tick + 1] - before) * (within_us / _TICK_US - tick)
        return periods * self._energy[-1] + before + part

    def bursts_within(self, from_us: int, to_us: int) -> Iterator[tuple[int, int]]:
        """Give the parts of a stretch of a run in which it is not silent."""
        if to_us <= from_us:
            return
        starts_us, ends_us = self.bursts_us.T
        for zero_us in range(from_us - from_us % self.period_us, to_us, self.period_us):
            first = np.searchsorted(ends_us, from_us - zero_us, side="right")
            last = np.searchsorted(starts_us, to_us - zero_us)
            for start_us, end_us in self.bursts_us[first:last].tolist():
                yield max(from_us, zero_us + start_us), min(to_us, zero_us + end_us)


def _is_on(powers: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Say for each tick whether the recording has a signal then, and not just its own noise."""
    from scipy.ndimage import grey_closing

    firsts = np.arange(len(powers) // _STEP_TICKS) * _STEP_TICKS
    lengths = np.diff(firsts, append=len(powers))
    levels = grey_closing(np.add.reduceat(powers, firsts) / lengths, (_LEAST_SILENT_STEPS,), mode="wrap")
    floor = np.quantile(levels, _FLOOR_SHARE)
    peak = levels.max()
    threshold = max(peak / _UNDER_PEAK, _OVER_FLOOR * floor if peak > _LEAST_CONTRAST * floor else 0)
    return np.repeat(levels > threshold, lengths)


_playback = lru_cache(maxsize=16)(Playback)


def playback_of(scenario: Scenario, occupant: Occupant) -> Playback | None:
    """Give what a primary user or jammer plays, or None if it sends noise."""
    if occupant.recording is None:
        return None
    radio_rate = 1000 * int(scenario.settings["radio.sample_rate_ksps"])
    try:
        return _playback(scenario.recordings[occupant.recording], radio_rate)
    except BadInput as error:
        raise BadInput(f"{scenario.name}: {occupant.recording_name}: {error}") from error
