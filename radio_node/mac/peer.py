"""One neighbour in three parts: the link to it, whether it still answers, and when it is free.

Each part is told events, answers questions, and keeps its state to itself.
"""

import math
from collections.abc import Callable

from radio_node.frames import RECEIVING, SENDING, Ack, Cts, Dis, LinkReport, Rts, Syn
from radio_node.messages import MOST_ROWS
from radio_node.network.neighbour import Neighbour
from radio_node.settings import NodeSettings

# An estimate of this age counts no more than one new measurement.
_STALE_US = 4_000_000
# A channel that failed on a link is avoided for about one window of frames, which doubles up to about a minute.
_AVOID_US = 250_000
_MOST_AVOID_DOUBLINGS = 8
# A missed burst is held against its channel, for broadcasts, for about this long.
_TROUBLE_US = 20_000_000
# Of the RTSs that are ignored, one in so many goes at full power, so one does before the link is lost.
_LOUD_EVERY = 5
# However busy a neighbour is heard to be, it must answer within so many times the usual calls and time.
_DEADLINE_CALLS = 2
_DEADLINE_TIMEOUTS = 4
# A reply that is lost lowers the guess of an SNR that has never been reported by so much.
_DOUBT_DB = 3
# The SNR of one frame says more than the smoothed one for about this long.
_LATELY_US = 500_000
# Acknowledgements count for about this long, and the SNR's prediction counts as so many frames beside them.
_ACK_MEMORY_US = 10_000_000
_PRIOR_FRAMES = 8
# Collisions alone leave a sound link this share of that. To count them would shut a second way of equal length.
_BY_CHANCE = 0.8
# In a data phase shorter than this, a node misses too little of a neighbour's burst to excuse its silence.
_SHORT_ABSENCE_US = 400_000
# A link counts as in use for this long after a burst: the time in which several neighbours have each had a turn.
_IN_USE_US = 8_000_000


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


class Liveness:
    """Whether a neighbour hears this node and answers. Its link is lost after `least_ignored` RTSs at the soonest."""

    def __init__(self, now_us: int, least_ignored: int) -> None:
        self._heard_us = now_us
        self._least_ignored = least_ignored
        self._hears_us = False
        self._is_lost = False
        self._unanswered = 0
        # The RTSs that it has ignored with no sign of being busy, and when the first was.
        self._ignored = self._ignored_us = 0
        # The calls since its last answer, whether it was busy or not, and when the first was.
        self._calls = self._calls_us = 0

    @property
    def is_confirmed(self) -> bool:
        return self._hears_us and not self._is_lost

    @property
    def calls(self) -> int:
        """The calls in a row that it has not answered."""
        return self._calls

    @property
    def heard_us(self) -> int:
        return self._heard_us

    @property
    def is_lost(self) -> bool:
        return self._is_lost

    @property
    def unanswered(self) -> int:
        """The calls without an answer since its backlog was last known."""
        return self._unanswered

    @property
    def needs_full_power(self) -> bool:
        return self._is_lost or self._ignored % _LOUD_EVERY == _LOUD_EVERY - 1

    def heard(self, now_us: int) -> None:
        self._heard_us = now_us

    def heard_data(self, now_us: int) -> None:
        self._heard_us = now_us
        self._ignored = 0

    def heard_busy(self) -> None:
        self._ignored = 0

    def heard_rts(self) -> None:
        self._ignored = 0
        self._hears_us = True
        self._is_lost = False

    def answered(self) -> None:
        self.heard_rts()
        self._calls = 0

    def listed_this_node(self, has_latest_news: bool) -> None:
        """One that has gone deaf still lists this node for a while, so a lost one must also have heard its latest SYN."""
        self._hears_us = True
        self._is_lost &= not has_latest_news

    def left_this_node_out(self) -> None:
        self._hears_us = False

    def forgive(self) -> None:
        """Let no unanswered call count against the link's rate."""
        self._unanswered = 0

    def no_answer(self, now_us: int, timeout_us: int, turns: float) -> bool:
        """Say whether the link is lost with this. A neighbour that takes more `turns` gets as many time-outs."""
        if not self._ignored:
            self._ignored_us = now_us
        if not self._calls:
            self._calls_us = now_us
        self._unanswered += 1
        self._ignored += 1
        self._calls += 1
        patience_us = timeout_us * turns
        is_silent = self._ignored >= self._least_ignored and now_us - self._ignored_us >= patience_us
        is_overdue = (
            self._calls >= _DEADLINE_CALLS * self._least_ignored
            and now_us - self._calls_us >= _DEADLINE_TIMEOUTS * patience_us
        )
        if not is_silent and not is_overdue:
            return False
        self._is_lost = True
        self._ignored = 0
        self._calls = 0
        return True

    def we_were_away(self, from_us: int, until_us: int) -> None:
        """Silence counts only while this node could have heard."""
        length_us = until_us - from_us
        self._heard_us = min(until_us, self._heard_us + length_us)
        if length_us > _SHORT_ABSENCE_US:
            self._ignored_us += length_us
            self._calls_us += length_us


class Availability:
    """When a neighbour may be called, and whether DATA flows between it and this node.

    What is heard of the neighbour replaces any back-off of this node's own, which was only a guess.
    """

    def __init__(self) -> None:
        self._busy_until_us = self._backoff_until_us = 0
        self._sending_until_us = self._receiving_until_us = 0

    @property
    def free_us(self) -> int:
        return max(self._busy_until_us, self._backoff_until_us)

    def busy_until(self, until_us: int) -> None:
        self._busy_until_us = until_us
        self._backoff_until_us = 0

    def heard_free(self, now_us: int) -> None:
        self.busy_until(now_us)

    def still_busy_until(self, until_us: int) -> None:
        if until_us > self._busy_until_us:
            self._busy_until_us = until_us

    def back_off(self, until_us: int) -> None:
        self._backoff_until_us = max(self._backoff_until_us, until_us)

    def heard_rts(self, now_us: int) -> None:
        self._receiving_until_us = now_us + _IN_USE_US

    def heard_cts(self, now_us: int) -> None:
        """A refusal counts as use too, since this node has DATA waiting for the neighbour."""
        self._sending_until_us = now_us + _IN_USE_US

    def is_sender(self, now_us: int) -> bool:
        return self._receiving_until_us > now_us

    def use(self, now_us: int) -> int:
        return SENDING * (self._sending_until_us > now_us) | RECEIVING * self.is_sender(now_us)


class Peer(Neighbour):
    """It passes what each frame says on to its parts, and keeps what the neighbour has announced of itself."""

    def __init__(self, node: int, home: int, link: LinkEstimate, liveness: Liveness) -> None:
        super().__init__(node)
        self.link = link
        self.liveness = liveness
        self.availability = Availability()
        self.home = home
        # The sequence number of its last SYN, and when its hopping cycle began if it has one.
        self.seq = self.hop_origin_us = 0
        # Its other neighbours, and whether one of them sends it DATA.
        self.around: list[LinkReport] = []
        self.receives_from_others = False

    def success(self, now_us: int) -> list[float]:
        return self.link.success(now_us)

    @property
    def is_confirmed(self) -> bool:
        return self.liveness.is_confirmed

    @property
    def heard_us(self) -> int:
        return self.liveness.heard_us

    @property
    def is_lost(self) -> bool:
        return self.liveness.is_lost

    def hears(self, node: int) -> bool:
        return any(link.node == node for link in self.around)

    def turns(self) -> float:
        """Give its links in use, with the one to this node, over a relay's two. It may be busy so much longer."""
        return max(1, (1 + sum(bool(link.use) for link in self.around)) / 2)

    def began_cycle(self, origin_us: int) -> None:
        self.hop_origin_us = origin_us

    def heard_beacon(self, now_us: int, beacon: Dis | Syn, channel: int, our_id: int, our_seq: int) -> None:
        self.home = beacon.home
        self.around = [link for link in beacon.links if link.node != our_id]
        self.receives_from_others = any(link.use & RECEIVING for link in self.around)
        for link in (link for link in beacon.links if link.node == our_id):
            self.link.reported(channel, link.snr_db)
            self.liveness.listed_this_node(link.seq == our_seq)
        if len(self.around) == len(beacon.links) < MOST_ROWS:
            self.liveness.left_this_node_out()
        if isinstance(beacon, Syn):
            self.seq = beacon.seq
            self.told_everything(now_us, beacon.queues)
            self.liveness.forgive()
            self.availability.heard_free(now_us)

    def heard_exchange(self, now_us: int, frame: Rts | Cts | Ack, channel: int, is_addressed: bool) -> None:
        if not isinstance(frame, Ack):
            self.home = frame.home
            rows = frame.offers if isinstance(frame, Rts) else frame.grants
            self.told_backlogs(now_us, frame.flow, {row.destination: row.backlog for row in rows})
            if is_addressed:
                self.liveness.forgive()
        if not isinstance(frame, Rts):
            self.availability.busy_until(now_us + 1000 * frame.nav_ms)
        if not is_addressed:
            self.liveness.heard_busy()
        elif isinstance(frame, Rts):
            self.liveness.heard_rts()
            self.availability.heard_rts(now_us)
            self.availability.heard_free(now_us)
        else:
            self.link.reported(channel, frame.snr_db)
            self.liveness.answered()
            if isinstance(frame, Cts):
                self.availability.heard_cts(now_us)
                self.answered(frame.flow, frame.is_refusal)
