"""How good the link to one neighbour is, on each channel."""

import math
from collections.abc import Callable

from radio_node.settings import NodeSettings

# An estimate of this age counts no more than one new measurement.
_STALE_US = 4_000_000
# A channel that failed on a link is avoided for about one window of frames, which doubles up to about a minute.
_AVOID_US = 250_000
_MOST_AVOID_DOUBLINGS = 8
# A missed burst is held against its channel, for broadcasts, for about this long.
_TROUBLE_US = 20_000_000
# A reply that is lost lowers the guess of an SNR that has never been reported by so much.
_DOUBT_DB = 3
# The SNR of one frame says more than the smoothed one for about this long.
_LATELY_US = 500_000
# Acknowledgements count for about this long, and the SNR's prediction counts as so many frames beside them.
_ACK_MEMORY_US = 10_000_000
_PRIOR_FRAMES = 8
# Collisions alone leave a sound link this share of that. To count them would shut a second way of equal length.
_BY_CHANCE = 0.8
# Routing is told once a link's success has changed by this share, however slowly.
_NOTABLE = 0.02


class LinkEstimate:
    """The SNR of a link on each channel, as it would be at full power. `success_at` is that of DATA at an SNR.

    Success is counted against the frames that the fastest scheme would send in the same time, so a slow link has little.
    """

    def __init__(self, settings: NodeSettings, success_at: Callable[[float], float]) -> None:
        self._settings = settings
        self._success_at = success_at
        self._inbound_db: dict[int, float] = {}
        self._outbound_db: dict[int, float] = {}
        self._heard_us = 0
        self._drop_db = 0.0
        self._doubt_db = 0.0
        # By channel: the SNR in the last ACK that gave one of a single frame, and its time.
        self._answered: dict[int, tuple[float, int]] = {}
        self._success: list[float] = []
        self._told_success = 1.0
        # The DATA frames that were sent and acknowledged, with the older ones counting less, and when they were counted.
        self._sent = 0.0
        self._acknowledged = 0.0
        self._counted_us = 0
        # By channel: the windows in a row that were lost whole, and until when other channels are preferred.
        self._failures: dict[int, tuple[int, int]] = {}
        self._trouble: dict[int, tuple[float, int]] = {}

    def heard(self, now_us: int, channel: int, snr_db: float) -> None:
        before_db = self._inbound_db.get(channel, snr_db)
        age_us = now_us - self._heard_us
        weight = max(self._settings.mac_snr_smoothing, age_us / (age_us + _STALE_US))
        self._set(self._inbound_db, channel, before_db + weight * (snr_db - before_db))
        self._heard_us = now_us
        self._drop_db = max(0.0, self._inbound_db[channel] - snr_db)

    def reported(self, channel: int, snr_db: float) -> None:
        self._set(self._outbound_db, channel, snr_db)

    def _set(self, by_channel: dict[int, float], channel: int, snr_db: float) -> None:
        """The other channels follow most of the way, or one that is seldom heard would outlast a node's leaving."""
        if change_db := snr_db - by_channel.get(channel, snr_db):
            for other in by_channel:
                by_channel[other] += (1 - self._settings.mac_snr_smoothing) * change_db
        by_channel[channel] = snr_db
        self._success = []

    def window_arrived(self, channel: int) -> None:
        self._failures.pop(channel, None)

    def window_lost(self, now_us: int, channel: int) -> None:
        """A channel may be bad for this one link, and then no frame comes to say so."""
        before, _ = self._failures.get(channel, (0, 0))
        self._failures[channel] = before + 1, now_us + (_AVOID_US << min(before, _MOST_AVOID_DOUBLINGS))
        self.missed_broadcast(now_us, channel)

    def missed_broadcast(self, now_us: int, channel: int) -> None:
        self._trouble[channel] = self.trouble(now_us, channel) + 1, now_us

    def trouble(self, now_us: int, channel: int) -> float:
        """Count the bursts that it has lately missed on a channel, with the older ones counting less."""
        count, at_us = self._trouble.get(channel, (0.0, now_us))
        return count * math.exp((at_us - now_us) / _TROUBLE_US)

    def channel_refused(self, channel: int, until_us: int) -> None:
        self._failures[channel] = 1, until_us

    def failures(self, now_us: int, channel: int) -> int:
        """Count the failures in a row on a channel, or give 0 once it is worth trying again."""
        count, until_us = self._failures.get(channel, (0, 0))
        return count if until_us > now_us else 0

    def inbound_db(self, channel: int) -> float:
        """A channel that has not been measured is taken to be like the others."""
        known = self._inbound_db
        return known[channel] if channel in known else math.fsum(known.values()) / len(known)

    def outbound_db(self, channel: int) -> float:
        """Give the SNR that the neighbour reports, or else the one that it is heard with, less what the way out lacks."""
        reported = self._outbound_db
        if channel in reported:
            return reported[channel]
        if not reported:
            return self.inbound_db(channel) - self._doubt_db
        return self.inbound_db(channel) + math.fsum(
            db - self.inbound_db(c) for c, db in reported.items()
        ) / len(reported)

    def reply_was_lost(self) -> None:
        """Where no beacon reports it, only this shows that the way out is weaker than the way in."""
        self._doubt_db += _DOUBT_DB
        self._success = []

    def cautious_db(self, channel: int) -> float:
        """A link that has just weakened shows in the last frame from it before any report, so allow for that."""
        return self.outbound_db(channel) - self._drop_db

    def answered(self, now_us: int, channel: int, snr_db: float) -> None:
        self._answered[channel] = snr_db, now_us

    def latest_db(self, now_us: int, channel: int) -> float:
        """Give the SNR that the last window of DATA met or, if that was long ago, the cautious one."""
        snr_db, at_us = self._answered.get(channel, (0.0, -_LATELY_US))
        return snr_db if now_us - at_us < _LATELY_US else self.cautious_db(channel)

    def count(self, now_us: int, sent: float, acknowledged: int) -> None:
        """Take the DATA frames that were acknowledged in the time of so many of the fastest."""
        kept = math.exp((self._counted_us - now_us) / _ACK_MEMORY_US)
        self._sent = kept * self._sent + sent
        self._acknowledged = kept * self._acknowledged + acknowledged
        self._counted_us = now_us

    def success(self, now_us: int) -> list[float]:
        """Give the share of DATA that crosses on each channel: what the SNR predicts, less what ACKs show to be lost."""
        if not self._success:
            channels = range(len(self._settings.radio_channels_ghz))
            self._success = [self._success_at(self.outbound_db(channel)) for channel in channels]
        predicted = max(self._success)
        if self._acknowledged >= predicted * self._sent:
            return self._success
        kept = math.exp((self._counted_us - now_us) / _ACK_MEMORY_US)
        share = (kept * self._acknowledged / predicted + _PRIOR_FRAMES) / (kept * self._sent + _PRIOR_FRAMES)
        return self._success if share > _BY_CHANCE else [share * success for success in self._success]

    def has_drifted(self, now_us: int) -> bool:
        """Say whether its success has changed notably since this last said so."""
        success = max(self.success(now_us))
        has_drifted = abs(success - self._told_success) > _NOTABLE * self._told_success
        if has_drifted:
            self._told_success = success
        return has_drifted
