"""The distributed coordination function of IEEE 802.11: carrier sense, and binary exponential back-off."""

from collections.abc import Callable

from radio_node.actions import SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import WINDOW_END, Data, Frame, Rts
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station

# 802.11's short retry limit. There the frame is then dropped; here it stays queued, and only the window starts again.
_RETRY_LIMIT = 7


class Dcf:
    def __init__(self, station: Station) -> None:
        self._station, timing = station, station.timing
        # As in 802.11, a slot is the time to assess the channel and turn round, and the turnaround is the SIFS.
        self._slot_us = timing.sensing_us + timing.turnaround_us
        self._difs_us = 2 * self._slot_us
        # After energy that was not decoded, it leaves room for the ACK that it may not hear.
        self._eifs_us = self._difs_us - (-timing.ack_us // self._slot_us) * self._slot_us
        self._failures = 0
        self._slots_left: int | None = None

    def succeeded(self) -> None:
        self._failures, self._slots_left = 0, None

    def failed(self) -> None:
        self._failures = (self._failures + 1) % _RETRY_LIMIT

    def _nav_us(self, frame: Frame | None) -> int:
        """The network allocation vector: until when the frames that were heard keep the channel."""
        station, now_us = self._station, self._station.radio.now_us
        if isinstance(frame, Rts):
            now_us += station.timing.cts_us(len(frame.offers), frame.coded)
        elif isinstance(frame, Data) and not frame.flags & WINDOW_END:
            now_us += station.timing.frame_us()
        return max(now_us, station.spectrum[station.radio.channel].reserved_until_us)

    def contend(self, wanted: Callable[[Frame], bool]) -> Steps[Frame | None]:
        """Ends with None when this node may send, or with a wanted frame, and then keeps its count for the next time."""
        station, radio, settings = self._station, self._station.radio, self._station.settings
        radio.enter(Phase.CONTENTION)
        if self._slots_left is None:
            window = min(settings.mac_cw_max_slots, settings.mac_cw_min_slots << self._failures)
            self._slots_left = station.up_to(window)
        slot_us = self._nav_us(None)
        counts_us, has_deferred = slot_us + self._difs_us, False
        while True:
            frame = yield SetTimer(slot_us := slot_us + self._slot_us, sense=True)
            if frame is not None:
                if wanted(frame):
                    return frame
                slot_us = self._nav_us(frame)
                counts_us = slot_us + self._difs_us
            elif radio.senses_energy():
                if not has_deferred:
                    radio.note(MacEvent.BACKOFF)
                counts_us, has_deferred = slot_us + self._eifs_us, True
            elif slot_us >= counts_us:
                if not self._slots_left:
                    self._slots_left = None
                    return None
                self._slots_left -= 1
