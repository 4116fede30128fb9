"""What a node owes its neighbours besides DATA, and when: discoveries, rounds of SYNs, and invitations."""

from random import Random

from radio_node.mac.neighbours import Peer
from radio_node.mac.timing import Timing
from radio_node.transport.source import NEVER


class Agenda:
    def __init__(self, timing: Timing, predictable: bool, rng: Random) -> None:
        self._timing, self._predictable = timing, predictable
        self.started_us = self.discovery_due_us = 0
        # At random, so that a node that has lost power does not pass for up to date.
        self.edition = rng.randint(1, 255)
        self.has_news, self.news_us = True, 0
        # The earliest time for a round with news, and the time for one without.
        self.announced_us = self.syn_due_us = 0
        # When its last data phase ended.
        self.freed_us = 0
        # Those that get a SYN of their own, and when the first does.
        self.to_invite: list[Peer] = []
        self.invite_us = 0

    def note_news(self, now_us: int) -> None:
        self.has_news, self.news_us, self.edition = True, now_us, self.edition % 255 + 1

    def hurry_round(self) -> None:
        self.syn_due_us = -NEVER

    def _in_a_lull_us(self, due_us: int) -> int:
        """It does not wait for ever. But one node's pause holds up a whole chain of relays."""
        if due_us >= self.freed_us + self._timing.lull_us:
            return due_us
        return min(self.freed_us + self._timing.lull_us, due_us + 2 * self._timing.syn_interval_us)

    def due_us(self) -> tuple[int, int, int]:
        """Discovery, the next round, and the next invitation."""
        if not self._predictable:
            return self.discovery_due_us, NEVER, NEVER  # it sends a SYN on every channel that it comes to
        return (
            self._in_a_lull_us(self.discovery_due_us),
            self.announced_us + self._timing.dwell_us
            if self.has_news
            else self._in_a_lull_us(self.syn_due_us),
            self.invite_us if self.to_invite else NEVER,
        )

    def data_phase_ended(self, began_us: int, now_us: int, peers: list[Peer]) -> None:
        timing = self._timing
        self.freed_us, self.invite_us = now_us, now_us + timing.patience_us
        # After a short one, a caller is about to try again anyway.
        if now_us - began_us > 4 * timing.rts_interval_us:
            since_us, until_us = max(0, now_us - timing.callers_us), began_us - timing.patience_us
            callers = [peer for peer in peers if since_us < peer.called_us < until_us]
            self.to_invite = sorted(callers, key=lambda peer: peer.called_us)
