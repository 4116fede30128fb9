"""A link's SNR on each channel, as it would be at full power."""

import math

# The weight of a new measurement. It follows a change within a few frames, and evens out a fade.
_SMOOTHING = 0.25
# An estimate of this age counts no more than one new measurement.
_STALE_US = 4_000_000


class Estimate:
    def __init__(self) -> None:
        self.by_channel: dict[int, float] = {}
        self._added_us = 0
        # How far the last measurement lay below the estimate.
        self.drop_db = 0.0

    def add(self, now_us: int, channel: int, snr_db: float) -> None:
        before, age_us = self.by_channel.get(channel, snr_db), now_us - self._added_us
        self._added_us = now_us
        self.set(channel, before + max(_SMOOTHING, age_us / (age_us + _STALE_US)) * (snr_db - before))
        self.drop_db = max(0.0, self.by_channel[channel] - snr_db)

    def set(self, channel: int, snr_db: float) -> None:
        """The other channels follow most of the way. One that is seldom heard would otherwise outlast a node's leaving."""
        if change_db := snr_db - self.by_channel.get(channel, snr_db):
            for other in self.by_channel:
                self.by_channel[other] += (1 - _SMOOTHING) * change_db
        self.by_channel[channel] = snr_db

    def on(self, channel: int) -> float:
        """A channel that has not been measured is taken to be like the others."""
        known = self.by_channel
        return known[channel] if channel in known else math.fsum(known.values()) / len(known)
