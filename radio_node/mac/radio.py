"""The MAC's handle on the radio: tune, send, wait and sense, as steps of a generator.

A phase is a generator that yields the timer it waits on. It is resumed with a frame if one arrives first,
and with None when the timer expires.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from radio_node import codec, frames
from radio_node.actions import Action, Hop, SetTimer, Train, Transmit, Tune
from radio_node.event_log import EventLog, MacEvent, Phase
from radio_node.frames import BROADCAST, Data, Frame
from radio_node.phy.waveform import airtimes_us
from radio_node.settings import NodeSettings
from radio_node.transport.source import NEVER

T = TypeVar("T")
Steps = Generator[SetTimer, Frame | None, T]
# A frame's bytes, and the nodes that it is addressed to.
Addressed = tuple[bytes, Sequence[int]]
# Energy this far above the threshold and the noise is detected in every look.
_STRONG_DB = 2


def nothing(frame: Frame) -> bool:
    """Want no frame, so that a wait lasts its full time."""
    return False


@dataclass(slots=True)
class Window:
    """While a MAC waits on `timer`, DATA of this sender and flow goes straight to `take`, unless it ends a window.

    `take` is given the header and the body, and says whether the frame was for this node.
    """

    timer: SetTimer
    sender: int
    flow: int
    take: Callable[[Data, bytes], bool]


class Radio:
    def __init__(self, settings: NodeSettings, log: EventLog, act: Callable[[Action], None]) -> None:
        self._log = log
        self._act = act
        self.airtimes_us = airtimes_us(settings.sample_us)
        self._control_scheme = settings.control_scheme
        # Those of the last frame that woke the MAC.
        self.heard_scheme = settings.control_scheme
        self.heard_snr_db = 0.0
        self._busy_dbm = settings.busy_dbm
        self._strong_dbm = max(self._busy_dbm, settings.radio_noise_dbm) + _STRONG_DB
        self._sensing_us = settings.sensing_us
        self._vacate_us = settings.vacate_us
        # By channel: the time by which a frame must have ended, unless a newer look finds the channel quiet.
        self._cleared_until_us: dict[int, int] = {}
        # Whether a frame was heard while the last one was withheld, so that the energy was the network's own.
        self.heard_while_withheld = False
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
        self._sensed_dbm = settings.radio_noise_dbm
        self.in_window: Window | None = None
        # No frame of a train is handed over at this time or later.
        self.trains_until_us = 0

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
        return self._sensed_dbm > self._busy_dbm

    def take_reading(self, sensed_dbm: float) -> None:
        """Take the power of the look that has just ended. A primary user may have come during a look that is quiet."""
        self._sensed_dbm = sensed_dbm
        if self._vacate_us and (from_us := self.now_us - self._sensing_us) >= self.busy_until_us:
            self._cleared_until_us[self.channel] = 0 if self.senses_energy() else from_us + self._vacate_us

    def _is_cleared(self, length_us: int) -> bool:
        lead_us = self._frame_gap_us if self.now_us == self._sent_until_us else self._turnaround_us
        return self.now_us + lead_us + length_us <= self._cleared_until_us.get(self.channel, 0)

    def _keep_quiet(self, patience_us: int) -> Steps[None]:
        """Look at the channel, and again for a while if the energy is strong enough to be a neighbour's frame.

        Faint energy is believed at once, since looking until it is missed would spoil the detection rate.
        """
        until_us = self.now_us + patience_us
        was_strong = self.heard_while_withheld = False
        while True:
            # A look starts again at the end of each frame, where its sender may be keeping quiet too.
            if (yield SetTimer(self.now_us + self._sensing_us, sense=True)) is not None:
                self.heard_while_withheld = True
            elif not self.senses_energy() or not (was_strong or self._sensed_dbm > self._strong_dbm):
                return
            else:
                was_strong = self._sensed_dbm > self._strong_dbm
            if self.now_us >= until_us:
                return

    def _start_tuning(self, channel: int) -> None:
        self.log_phase()
        self.channel = channel
        self.busy_until_us = self.now_us + self.retune_us
        self._act(Tune(channel))

    def tune(self, channel: int) -> Steps[None]:
        if channel != self.channel:
            self._start_tuning(channel)
            yield from self.sleep(self.busy_until_us)

    def send(self, frame: Frame, power_dbm: float, patience_us: int = 0) -> Steps[bool]:
        """Send a control frame, and say whether it went. With mac.vacate_ms, only a recent quiet look allows that."""
        addressed = codec.encode(frame), frames.receivers(frame)
        return self._send(addressed, power_dbm, self._control_scheme, patience_us)

    def _send(self, frame: Addressed, power_dbm: float, scheme: int, patience_us: int) -> Steps[bool]:
        if self._vacate_us and not self._is_cleared(length_us := self.airtimes_us[scheme][len(frame[0])]):
            yield from self._keep_quiet(patience_us)
            if not self._is_cleared(length_us):
                self.note(MacEvent.WITHHELD)
                return False
        self._book([frame], power_dbm, scheme, NEVER)
        self._act(Transmit(frame[0], power_dbm, scheme))
        timer = SetTimer(self.busy_until_us)
        while (yield timer) is not None:
            pass
        return True

    def send_all(
        self, window: Sequence[Addressed], power_dbm: float, scheme: int, patience_us: int
    ) -> Steps[bool]:
        """Send frames in a row, as one train where that can be, and say whether all went."""
        train = [] if self._vacate_us else self._book(window, power_dbm, scheme, self.trains_until_us)
        if train:
            self._act(Train(train, power_dbm, scheme))
            yield from self.sleep(self.busy_until_us)
        for frame in window[len(train) :]:
            if not (yield from self._send(frame, power_dbm, scheme, patience_us)):
                return False
        return True

    def _book(self, row: Sequence[Addressed], power_dbm: float, scheme: int, until_us: int) -> list[bytes]:
        """Log and give those of a row of frames whose turn comes before a time. The radio is busy until they end."""
        log = self._log
        lengths_us = self.airtimes_us[scheme]
        booked = []
        turn_us = self.now_us
        lead_us = self._frame_gap_us if turn_us == self._sent_until_us else self._turnaround_us
        for raw, receivers in row:
            if turn_us >= until_us:
                break
            start_us = turn_us + lead_us
            length_us = lengths_us[len(raw)]
            peer = receivers[0] if receivers else BROADCAST
            kind = raw[0] & codec.KIND_MASK
            log.sent(start_us, kind, peer, self.channel, len(raw), length_us, power_dbm, scheme)
            if len(receivers) > 1:
                for other in sorted(set(receivers) - {peer}):
                    log.mac(start_us, MacEvent.ALSO_ADDRESSED, other, self.channel)
            booked.append(raw)
            turn_us = start_us + length_us
            lead_us = self._frame_gap_us
        if booked:
            self.busy_until_us = self._sent_until_us = turn_us
        if log.has_detail:
            log.frame(b"".join(booked))
        return booked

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
