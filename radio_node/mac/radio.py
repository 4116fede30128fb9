"""The MAC's handle on the radio: tune, send, wait and sense, as steps of a generator.

A phase is a generator that yields the timer it waits on. It is resumed with a frame if one arrives first,
and with None when the timer expires.
"""

from collections.abc import Callable, Generator
from typing import TypeVar

from radio_node import frames
from radio_node.actions import Action, SetTimer, Transmit, Tune
from radio_node.event_log import EventLog, MacEvent, Phase
from radio_node.frames import BROADCAST, Frame
from radio_node.phy.waveform import airtime_us
from radio_node.settings import NodeSettings, microseconds

T = TypeVar("T")
Steps = Generator[SetTimer, Frame | None, T]


class Radio:
    def __init__(self, settings: NodeSettings, log: EventLog, act: Callable[[Action], None]) -> None:
        self._log, self._act, self._modulation = log, act, settings.radio_modulation
        self._busy_dbm = settings.radio_noise_dbm + settings.radio_sense_margin_db
        self._phase, self._since_us = Phase.DISCOVERY, 0
        self.retune_us = microseconds(settings.radio_retune_ms / 1000)
        self.turnaround_us = microseconds(settings.radio_turnaround_ms / 1000)
        self.now_us = 0
        self.channel = -1
        self.sensed_dbm = settings.radio_noise_dbm

    def enter(self, phase: Phase) -> None:
        if phase is not self._phase:
            self.log_phase()
            self._phase = phase

    def log_phase(self) -> None:
        """Close the stretch spent in one phase on one channel."""
        if self.channel >= 0 and self.now_us > self._since_us:
            self._log.phase(self._since_us, self.now_us, self._phase, self.channel)
        self._since_us = self.now_us

    def note(self, event: MacEvent, peer: int = BROADCAST) -> None:
        self._log.mac(self.now_us, event, peer, self.channel)

    def senses_energy(self) -> bool:
        """The verdict of the last timer that was set with `sense`."""
        return self.sensed_dbm > self._busy_dbm

    def tune(self, channel: int) -> Steps[None]:
        if channel != self.channel:
            self.log_phase()
            self.channel = channel
            self._act(Tune(channel))
            yield from self.sleep(self.now_us + self.retune_us)

    def send(self, frame: Frame, power_dbm: float) -> Steps[None]:
        raw = frames.encode(frame)
        start_us, length_us = self.now_us + self.turnaround_us, airtime_us(len(raw), self._modulation)
        receivers = frames.receivers(frame)
        peer = receivers[0] if receivers else BROADCAST
        self._log.sent(start_us, raw[0], peer, self.channel, len(raw), length_us, power_dbm)
        if len(receivers) > 1:
            for other in sorted(set(receivers) - {peer}):
                self._log.mac(start_us, MacEvent.ALSO_ADDRESSED, other, self.channel)
        self._act(Transmit(raw, power_dbm))
        yield from self.sleep(start_us + length_us)

    def sleep(self, until_us: int) -> Steps[None]:
        timer = SetTimer(until_us)
        while (yield timer) is not None:
            pass

    def wait(
        self, until_us: int, wanted: Callable[[Frame], bool], sense: bool = False
    ) -> Steps[Frame | None]:
        """The first wanted frame, or None once the time is up."""
        timer = SetTimer(until_us, sense)
        while (frame := (yield timer)) is not None:
            if wanted(frame):
                return frame
        return None
