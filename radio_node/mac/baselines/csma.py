"""CSMA/CA on the first channel, as in 802.11. Whoever wins the channel keeps it for a burst, like a TXOP.

It uses nothing but the public steps of `ContentionMac`, so a copy with another name works as a plugin.
"""

from radio_node.mac.base import ContentionMac, Heard
from radio_node.mac.radio import Steps

FIRST = 0


class Csma(ContentionMac):
    name = "csma"

    def __init__(self) -> None:
        self._joined_us = self.now_us + round(self.setting("mac.joining_s") * 1e6)
        self._difs_us = 2 * self.slot_us
        # After energy that was not decoded, it leaves room for the ACK that it may not hear.
        self._eifs_us = self._difs_us - (-self.ack_us // self.slot_us) * self.slot_us
        self._failures = 0
        self._slots_left: int | None = None

    def run(self) -> Steps[None]:
        while True:
            yield from self.idle_on(FIRST)
            if self.now_us >= self.beacon_due_us:
                if (yield from self.contend()):
                    yield from self.send_beacon()
                    # A wide window is for the burst that failed, and broadcasts must not keep it once that is gone.
                    if not self.plan_burst():
                        self.settle(True)
            elif self.now_us >= self._joined_us and self.plan_burst():
                yield from self.take_turn()
            else:
                yield from self._wait(min(max(self._joined_us, self.replan_us), self.beacon_due_us))

    def _wait(self, until_us: int) -> Steps[None]:
        """Wait until then, or for a frame that may change what to do. Others' DATA does not."""
        while heard := (yield from self.wait(until_us)):
            if (yield from self.react(heard)) or heard.kind != "DATA":
                return

    def react(self, heard: Heard) -> Steps[bool]:
        """Answer a frame if it needs that, and say whether it did."""
        if not self.is_called:
            return False
        yield from self.answer()
        return True

    def take_turn(self) -> Steps[None]:
        # Others' bursts may pass while it contends, so it plans again.
        if (yield from self.contend()) and self.plan_burst():
            # A relay that has no room needs the channel itself, so a refusal widens the window too.
            self.settle((yield from self.send_burst(rts_cts=self.setting("mac.rts_cts"))))

    def settle(self, has_succeeded: bool) -> None:
        """Set the window after an attempt. At the retry limit 802.11 drops the frame, but here it stays queued."""
        self._failures = 0 if has_succeeded else (self._failures + 1) % self.setting("mac.retry_limit")
        if has_succeeded:
            self._slots_left = None

    def contend(self) -> Steps[bool]:
        """Count down a binary exponential back-off, and say whether this node may send.

        If it must answer a frame instead, it keeps its count for the next time.
        """
        if self._slots_left is None:
            window = min(self.setting("mac.cw_max_slots"), self.setting("mac.cw_min_slots") << self._failures)
            self._slots_left = self.random_below(window)
        slot_end_us = self.nav_us()
        counts_us = slot_end_us + self._difs_us
        has_deferred = False
        while True:
            slot_end_us += self.slot_us
            if heard := (yield from self.sense(slot_end_us)):
                if (yield from self.react(heard)):
                    return False
                slot_end_us = self.nav_us(with_last_frame=True)
                counts_us = slot_end_us + self._difs_us
            elif self.sensed_energy:
                if not has_deferred:
                    self.note_backoff()
                has_deferred = True
                counts_us = slot_end_us + self._eifs_us
            elif slot_end_us >= counts_us:
                if not self._slots_left:
                    self._slots_left = None
                    return True
                self._slots_left -= 1
