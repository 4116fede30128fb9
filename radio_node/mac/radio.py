"""The MAC's handle on the radio: tune, send, wait and sense, as steps of a generator.

A phase is a generator that yields the timer it waits on. It is resumed with a frame if one arrives first,
and with None when the timer expires.
"""

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from radio_node import frames
from radio_node.actions import Action, Hop, SetTimer, Transmit, Tune
from radio_node.event_log import EventLog, MacEvent, Phase
from radio_node.frames import BROADCAST, Frame
from radio_node.phy.waveform import airtime_us
from radio_node.settings import NodeSettings
from radio_node.transport.source import NEVER

T = TypeVar("T")
Steps = Generator[SetTimer, Frame | None, T]


class PowerOff(BaseException):
    """Thrown into whichever step is waiting. A plugin's `except Exception` does not catch it."""


class RadioMisuse(RuntimeError):
    """A MAC asked for something that its radio cannot do."""


def nothing(frame: Frame) -> bool:
    """Want no frame, so that a wait lasts its full time."""
    return False


class Radio:
    def __init__(self, settings: NodeSettings, log: EventLog, act: Callable[[Action], None]) -> None:
        self._log = log
        self._act = act
        self._tx = settings.tx_vector
        self._busy_dbm = settings.radio_noise_dbm + settings.radio_sense_margin_db
        self._turnaround_us = settings.turnaround_us
        self._frame_gap_us = settings.frame_gap_us
        self.retune_us = settings.retune_us
        self.phase = Phase.DISCOVERY
        self._since_us = 0
        self._sent_until_us = -1
        self.now_us = self.busy_until_us = 0
        self.channel = -1
        # While the radio hops by itself: how, and its next step.
        self._hop: Hop | None = None
        self.hop_us = NEVER
        self.sensed_dbm = settings.radio_noise_dbm
        # A wait, with the sender and flow whose DATA frames it takes without acting until a window's last.
        self.in_window: tuple[SetTimer, int, int] | None = None

    def enter(self, phase: Phase) -> None:
        if phase is not self.phase:
            self.log_phase()
            self.phase = phase

    def log_phase(self) -> None:
        """Close the stretch spent in one phase on one channel."""
        if self.channel >= 0 and self.now_us > self._since_us:
            self._log.phase(self._since_us, self.now_us, self.phase, self.channel)
        self._since_us = self.now_us

    def switch_off(self) -> None:
        self.note(MacEvent.POWER_OFF)
        self.log_phase()
        self.channel = -1
        self.hop_us = NEVER

    def note(self, event: MacEvent, peer: int = BROADCAST) -> None:
        self._log.mac(self.now_us, event, peer, max(0, self.channel))

    def note_options(self, options: Iterable[tuple[int, int, int, float]]) -> None:
        """Each is a neighbour, a flow (0 to invite it), a channel and a utility. They are made only if they are logged."""
        for option in options if self._log.has_detail else ():
            self._log.decision(self.now_us, *option)

    def senses_energy(self) -> bool:
        """Say whether the last timer that was set with `sense` found the channel busy."""
        return self.sensed_dbm > self._busy_dbm

    def _start_tuning(self, channel: int) -> None:
        self.log_phase()
        self.channel = channel
        self.busy_until_us = self.now_us + self.retune_us
        self._act(Tune(channel))

    def tune(self, channel: int) -> Steps[None]:
        if channel != self.channel:
            self._start_tuning(channel)
            yield from self.sleep(self.busy_until_us)

    def send(self, frame: Frame, power_dbm: float) -> Steps[None]:
        raw = frames.encode(frame)
        receivers = frames.receivers(frame)
        is_in_a_row = self.now_us == self._sent_until_us
        start_us = self.now_us + (self._frame_gap_us if is_in_a_row else self._turnaround_us)
        length_us = airtime_us(len(raw), self._tx)
        peer = receivers[0] if receivers else BROADCAST
        self._log.sent(
            start_us, raw[0] & frames.KIND_MASK, peer, self.channel, len(raw), length_us, power_dbm
        )
        if self._log.has_detail:
            self._log.frame(raw)
        if len(receivers) > 1:
            for other in sorted(set(receivers) - {peer}):
                self._log.mac(start_us, MacEvent.ALSO_ADDRESSED, other, self.channel)
        self._act(Transmit(raw, power_dbm))
        self.busy_until_us = self._sent_until_us = start_us + length_us
        timer = SetTimer(self.busy_until_us)
        while (yield timer) is not None:
            pass

    def hop(
        self, hop: Hop, until_us: int, wanted: Callable[[Frame], bool], sense: bool
    ) -> Steps[Frame | None]:
        """Wait as `wait` does while the radio hops by itself, and wait out a retune too."""
        channel, self.hop_us = hop.dwell_at(self.now_us)
        if channel != self.channel:
            self._start_tuning(channel)
        until_us = max(until_us, self.busy_until_us)
        if until_us > self.hop_us:
            until_us = max(until_us, hop.dwell_at(until_us - 1)[1] - hop.dwell_us + self.retune_us)
        self._hop = hop
        timer = SetTimer(until_us, sense, hop)
        while (frame := (yield timer)) is not None and not wanted(frame):
            pass
        self.hop_us = NEVER
        return frame

    def catch_up(self, now_us: int) -> None:
        """Log the steps that the radio has taken by itself."""
        while self._hop and self.hop_us < now_us:
            if self.hop_us > self._since_us:
                self._log.phase(self._since_us, self.hop_us, self.phase, self.channel)
            self._since_us = self.hop_us
            self.busy_until_us = self.hop_us + self.retune_us
            self.channel = (self.channel + 1) % self._hop.channels
            self.hop_us += self._hop.dwell_us

    def sleep(self, until_us: int) -> Steps[None]:
        timer = SetTimer(until_us)
        while (yield timer) is not None:
            pass

    def wait(
        self, until_us: int, wanted: Callable[[Frame], bool], sense: bool = False
    ) -> Steps[Frame | None]:
        """Give the first wanted frame, or None once the time is up."""
        timer = SetTimer(until_us, sense)
        while (frame := (yield timer)) is not None:
            if wanted(frame):
                return frame
        return None
