"""The wall-clock driver: one node against its radio.

The node's time is that of the radio's samples, but an event is handled a little later, when every frame that ended
before it has been decoded. `radio.turnaround_ms` covers that lag and the way back to the antenna, and each burst is
time-stamped. So while the host keeps up, the node meets exactly the timing of the packet channel.
"""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from radio_node.actions import Action, Deliver, SetTimer, Transmit, Tune
from radio_node.event_log import HostEvent
from radio_node.node import Node
from radio_node.phy.waveform import PREFIX_LENGTH
from radio_node.settings import LAG_SHARE, NodeSettings
from radio_node.transport.source import NEVER

if TYPE_CHECKING:
    from radio_node.phy.usrp.transceiver import Received, Transceiver

# A frame that follows another is queued this many turnaround times early.
_AHEAD = 3
_LONGEST_WAIT_US = 20_000
# No receiver can measure more than this above its noise.
_BUSY_DB = 100.0


class WallClock:
    def __init__(
        self,
        node: Node,
        radio: "Transceiver",
        settings: NodeSettings,
        zero_us: int,
        deliver: Callable[[Deliver], None],
    ) -> None:
        """`zero_us` is the radio's time at which the run starts."""
        self._node = node
        self._radio = radio
        self._settings = settings
        self._zero_us = zero_us
        self._deliver = deliver
        self._lag_us = int(LAG_SHARE * settings.turnaround_us)
        # The timing of a frame is found to within its prefix.
        self._slack_us = 2 * PREFIX_LENGTH * settings.sample_us
        self.now_us = self._deaf_from_us = self._deaf_until_us = 0
        self._sent_until_us = -1
        self._locked_us = -NEVER
        self._hop_us = NEVER
        self._frame: Received | None = None
        radio.overloads.clear()
        self._apply(node.start(0))

    def clock_us(self) -> int:
        """The run's time right now, which the node's is a little behind."""
        return self._radio.now_us() - self._zero_us

    def step(self, end_us: int) -> bool:
        """Handle one event, or wait a little for one. False once the run is over."""
        while self._radio.overloads:
            self._node.log.overload(self.now_us, *self._radio.overloads.popleft())
        due_us = min(self._timer.at_us, self._hop_us + 1, end_us)
        # Nothing can reach a radio that is sending, so its next step need not wait.
        lag_us = -_AHEAD * self._settings.turnaround_us if due_us == self._sent_until_us else self._lag_us
        wait_us = due_us + lag_us - self.clock_us()
        self._frame = self._frame or self._radio.receive(min(wait_us, _LONGEST_WAIT_US) / 1e6)
        if self._frame and self._frame.end_us - self._zero_us < due_us:
            self._on_frame(self._frame)
            self._frame = None
        elif self._frame or wait_us <= 0:
            if due_us == end_us:
                return False
            self._on_time(due_us)
        return True

    def _on_frame(self, received: "Received") -> None:
        start_us = received.start_us - self._zero_us
        end_us = received.end_us - self._zero_us
        if start_us + self._slack_us < self._deaf_until_us or start_us < 0:
            if 0 < end_us < self._deaf_from_us:
                self._node.log.overload(self.now_us, HostEvent.LATE_FRAME, self.now_us - end_us)
            return
        if end_us + self._slack_us < self.now_us:
            self._node.log.overload(self.now_us, HostEvent.LATE_FRAME, self.now_us - end_us)
        self.now_us = max(self.now_us, end_us)
        power_dbm, snr_db = self._radio.measure(received)
        self._apply(self._node.on_frame(self.now_us, received.frame, power_dbm, received.scheme, snr_db))

    def _on_time(self, due_us: int) -> None:
        self.now_us = max(self.now_us, due_us)
        timer = self._timer
        # Relative to this radio's own noise, which no setting can know. A host that lags waits here for its samples.
        senses = timer.sense and timer.at_us <= due_us
        above_db = self._look() if senses else None
        if (late_us := self.clock_us() - due_us - self._settings.turnaround_us) > 0:
            self._node.log.overload(self.now_us, HostEvent.LATE_TIMER, late_us)
        if timer.hop and self._hop_us < due_us:
            at_us = self._hop_us
            channel, self._hop_us = timer.hop.dwell_at(at_us)
            self._tune(at_us, channel)
        if timer.at_us <= due_us:
            self._hop_us = NEVER
            self._apply(
                self._node.on_timer(
                    self.now_us, None if above_db is None else self._settings.radio_noise_dbm + above_db
                )
            )

    def _look(self) -> float:
        """Give the power above the noise in the look that ends now. One that began before a late retune finds it busy."""
        if self.now_us - self._settings.sensing_us < self._locked_us:
            return _BUSY_DB
        return min(_BUSY_DB, self._radio.above_noise_db(self._zero_us + self.now_us))

    def _apply(self, actions: list[Action]) -> None:
        for action in actions:
            if isinstance(action, SetTimer):
                self._timer, self._hop_us = (
                    action,
                    action.hop.dwell_at(self.now_us)[1] if action.hop else NEVER,
                )
            elif isinstance(action, Transmit):
                self._transmit(action)
            elif isinstance(action, Tune):
                self._tune(self.now_us, action.channel)
            elif isinstance(action, Deliver):
                self._deliver(action)

    def _go_deaf(self, from_us: int, until_us: int) -> None:
        if from_us > self._deaf_until_us:
            self._deaf_from_us = from_us
        self._deaf_until_us = max(self._deaf_until_us, until_us)

    def _tune(self, at_us: int, channel: int) -> None:
        time.sleep(max(0, at_us - self.clock_us()) / 1e6)  # A node that is sending is ahead of the clock.
        self._radio.tune(channel)
        promised_us = at_us + self._settings.retune_us
        locked_us = self.clock_us()
        if locked_us > promised_us:
            self._locked_us = locked_us
            self._node.log.overload(self.now_us, HostEvent.LATE_RETUNE, locked_us - promised_us)
        self._go_deaf(at_us, max(promised_us, locked_us))

    def _transmit(self, action: Transmit) -> None:
        follows = self.now_us == self._sent_until_us
        start_us = self.now_us + (self._settings.frame_gap_us if follows else self._settings.turnaround_us)
        self._sent_until_us = start_us + self._radio.airtime_us(action.frame, action.scheme)
        self._go_deaf(self.now_us, self._sent_until_us)
        if (late_us := self.clock_us() - start_us) >= 0:
            self._node.log.overload(self.now_us, HostEvent.LATE_BURST, late_us)
        else:
            self._radio.send(self._zero_us + start_us, *action)
