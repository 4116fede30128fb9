"""When a node sends a round of SYNs, and on which channels. The scheme does the sending."""

from collections.abc import Sequence

from radio_node.frames import Dis, Syn
from radio_node.mac.dsa.signalling import Timers
from radio_node.mac.spectrum import ChannelState
from radio_node.mac.station import Bulletin
from radio_node.messages import MOST_ROWS
from radio_node.seeds import Dice

# After a data phase, no neighbour is likely to call once so many calls' time has passed.
_IDLE_GAP_CALLS = 10
# Routine work waits for such a gap for no more than so many SYN intervals.
_MOST_POSTPONED = 2


def quiet_channels(now_us: int, spectrum: Sequence[ChannelState], dice: Dice) -> list[int]:
    """Give the channels for a routine beacon, which would cost a frame where a neighbour is receiving."""
    channels = dice.shuffled(range(len(spectrum)))
    return [channel for channel in channels if not spectrum[channel].has_receiver(now_us)] or channels[:1]


class Announcer:
    def __init__(self, bulletin: Bulletin, timing: Timers, dice: Dice) -> None:
        self._bulletin = bulletin
        self._timing = timing
        self._dice = dice
        self._idle_gap_us = _IDLE_GAP_CALLS * timing.call_us
        # The sequence number of the last round. Any other is news.
        self._announced_seq = 0
        # The earliest time for a round with news, the time for one without, and the end of the last data phase.
        self._announced_us = self._routine_us = self._freed_us = 0

    @property
    def has_news(self) -> bool:
        return self._announced_seq != self._bulletin.seq

    def in_an_idle_gap_us(self, due_us: int) -> int:
        """One node's pause holds up a whole chain of relays. So routine work waits for a gap, but not for ever."""
        if due_us >= self._freed_us + self._idle_gap_us:
            return due_us
        return min(
            self._freed_us + self._idle_gap_us, due_us + _MOST_POSTPONED * self._timing.syn_interval_us
        )

    def round_due_us(self) -> int:
        if self.has_news:
            return self._announced_us + self._timing.dwell_us
        return self.in_an_idle_gap_us(self._routine_us)

    def round_began(self) -> None:
        self._announced_seq = self._bulletin.seq

    def round_ended(self, now_us: int) -> None:
        """The gap to the next round grows with the age of the news, as a Trickle timer's does (RFC 6206)."""
        self._announced_us = now_us + self._dice.up_to(self._timing.dwell_us)
        gap_us = min(
            self._timing.syn_interval_us, max(2 * self._idle_gap_us, now_us - self._bulletin.news_us)
        )
        self._routine_us = now_us + self._dice.about(gap_us)

    def data_phase_ended(self, now_us: int) -> None:
        self._freed_us = now_us

    def is_behind(self, beacon: Dis | Syn, our_id: int) -> bool:
        """Say whether the sender of a beacon has missed this node's last round."""
        echoes = [link.seq for link in beacon.links if link.node == our_id]
        is_behind = echoes != [self._bulletin.seq] and bool(echoes or len(beacon.links) < MOST_ROWS)
        return is_behind and not self.has_news
