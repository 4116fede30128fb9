"""What a node has found out about each channel where it stands, and policies that choose among channels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from radio_node.event_log import MacEvent
from radio_node.extensions.base import Extension
from radio_node.frames import Ack, Cts, Data, Frame, Message
from radio_node.mac.radio import Radio, Steps, nothing
from radio_node.mac.timing import Timing
from radio_node.settings import NodeSettings, microseconds

_LONG_AGO_US = -(1 << 40)
# Losses count half after this time, so that a channel gets another chance.
_HALVING_US = 8_000_000
# The weight of one window's losses, so that a single collision does not condemn a channel.
_SMOOTHING = 0.25
# Energy with no frame in it is a primary user or a jammer. Two long assessments that find it block the channel. One
# that was too short for a whole frame counts less, as it may have heard a part of one.
_BLOCKED_AT = 10
_LONG_ASSESSMENT = 5
_SHORT_ASSESSMENT = 1
# Busy times that are closer than this belong to one burst, whose gaps are a frame or two.
_BURST_MEMORY_FRAMES = 6
# A neighbour that acknowledged DATA on a channel is likely to be back within a few bursts.
_RECEIVER_MEMORY_US = 6_000_000
# A busy node makes so many in a few seconds.
_RECENT_ASSESSMENTS = 50


@dataclass(slots=True)
class ChannelState:
    frame_us: int
    sense_every_us: int
    # Until when a neighbour has reserved it, and until when it is left alone after it was found busy.
    reserved_until_us: int = 0
    avoided_until_us: int = 0
    # When a neighbour was last heard to acknowledge DATA here.
    receiver_us: int = _LONG_AGO_US
    # Evidence of energy with no frame in it, and when to sense next if there is none.
    unexplained: int = 0
    sense_us: int = 0
    _reservations: dict[int, int] = field(default_factory=dict)
    _busy_since_us: int = _LONG_AGO_US
    _busy_us: int = _LONG_AGO_US
    _share_lost: float = 0.0
    _received_us: int = 0

    @property
    def is_blocked(self) -> bool:
        return self.unexplained >= _BLOCKED_AT

    def is_free(self, now_us: int) -> bool:
        return max(self.reserved_until_us, self.avoided_until_us) <= now_us

    def free_us(self, now_us: int) -> int:
        """Give the time at which it is next worth a try. A blocked channel gets one now and then."""
        retry_us = self.sense_us - self.sense_every_us // 2 if self.is_blocked else 0
        return max(now_us, self.reserved_until_us, self.avoided_until_us, retry_us)

    def reserve(self, node: int, until_us: int) -> None:
        self._reservations[node] = until_us
        self.reserved_until_us = max(self._reservations.values())

    def release(self, node: int) -> None:
        if self._reservations.pop(node, None):
            self.reserved_until_us = max(self._reservations.values(), default=0)

    def sensed(self, now_us: int, listened_us: int, energy: bool) -> None:
        """Take the result of sensing at the end of a stretch in which no frame came."""
        weight = _LONG_ASSESSMENT if listened_us >= 2 * self.frame_us else _SHORT_ASSESSMENT
        self.sense_us = now_us + self.sense_every_us
        self.unexplained = self.unexplained + weight if energy else 0

    def needs_sensing(self, at_us: int) -> bool:
        return bool(self.unexplained) or at_us >= self.sense_us

    def found_quiet(self) -> None:
        self.unexplained = 0
        self._busy_us = _LONG_AGO_US

    def found_busy(self, from_us: int, now_us: int) -> None:
        if from_us - self._busy_us >= _BURST_MEMORY_FRAMES * self.frame_us:
            self._busy_since_us = from_us
        self._busy_us = now_us

    def busy_for_us(self, now_us: int) -> int:
        """Give how long it has been found busy at every try, if the last was just now."""
        is_recent = now_us - self._busy_us < _BURST_MEMORY_FRAMES * self.frame_us
        return self._busy_us - self._busy_since_us if is_recent else 0

    def has_receiver(self, now_us: int) -> bool:
        return now_us - self.receiver_us < _RECEIVER_MEMORY_US

    def share_lost(self, now_us: int) -> float:
        """Give the share of DATA for this node that would be lost here."""
        return 1.0 if self.is_blocked else self._share_lost / (1 + (now_us - self._received_us) / _HALVING_US)

    def received_window(self, now_us: int, share_lost: float) -> None:
        before = self.share_lost(now_us)
        self._share_lost = before + _SMOOTHING * (share_lost - before)
        self._received_us = now_us


class Spectrum(list[ChannelState]):
    """The state of every channel, and the sensing and hearing that keep it up to date."""

    def __init__(self, settings: NodeSettings, radio: Radio, timing: Timing) -> None:
        every_us = microseconds(settings.mac_sense_interval_s)
        super().__init__(ChannelState(timing.longest_frame_us, every_us) for _ in settings.radio_channels_ghz)
        self._radio = radio
        self._timing = timing
        self._heard_us = 0
        self._busy_share = 0.0

    @property
    def is_crowded(self) -> bool:
        """Whether most of its recent assessments found the channel busy."""
        return self._busy_share >= 0.5

    def heard(self, frame: Frame, is_addressed: bool) -> None:
        now_us = self._heard_us = self._radio.now_us
        here = self[self._radio.channel]
        here.unexplained = 0
        if isinstance(frame, Data):
            if not is_addressed:
                here.reserve(frame.sender, now_us + self._timing.ack_us)
                here.found_busy(now_us - here.frame_us, now_us)
        elif not isinstance(frame, Message):
            for state in self:
                if state.reserved_until_us > now_us:
                    state.release(frame.sender)  # whatever it had reserved, it has moved on
            if isinstance(frame, Cts) and not is_addressed:
                self[frame.channel].reserve(frame.sender, now_us + 1000 * frame.nav_ms)
            elif isinstance(frame, Ack) and not is_addressed:
                here.receiver_us = now_us
                here.reserve(frame.sender, now_us + 1000 * frame.nav_ms)

    def listened(self, channel: int, from_us: int, until_us: int) -> None:
        """Take the energy that was just sensed after so long on a channel, unless a frame explains it."""
        if self._heard_us <= from_us:
            self[channel].sensed(self._radio.now_us, until_us - from_us, self._radio.senses_energy())

    def is_busy(self) -> bool:
        """Say whether energy was just sensed here or a neighbour's NAV holds, and log the back-off that follows."""
        radio = self._radio
        here = self[radio.channel]
        is_busy = radio.senses_energy() or here.reserved_until_us > radio.now_us
        self._busy_share += (is_busy - self._busy_share) / _RECENT_ASSESSMENTS
        if not is_busy:
            here.found_quiet()
            return False
        radio.note(MacEvent.BACKOFF)
        here.found_busy(radio.now_us, radio.now_us)
        here.unexplained |= radio.senses_energy()  # worth sensing for longer
        return True

    def assess(self, channel: int) -> Steps[bool]:
        """Go to a channel for a clear-channel assessment, and say whether it is clear."""
        yield from self._radio.tune(channel)
        yield from self._radio.wait(self._radio.now_us + self._timing.sensing_us, nothing, sense=True)
        if is_busy := self.is_busy():
            self.avoid(channel)
        return not is_busy

    def avoid(self, channel: int) -> None:
        """Leave a busy channel out of the next decisions."""
        self[channel].avoided_until_us = self._radio.now_us + self._timing.avoid_us

    def vacate(self) -> None:
        """Leave the present channel, on which a DATA frame has just been withheld."""
        self.avoid(self._radio.channel)
        if not self._radio.heard_while_withheld:
            self[self._radio.channel].sensed(self._radio.now_us, self._timing.patience_us, energy=True)

    def worth_trying(self) -> list[int]:
        now_us = self._radio.now_us
        return [
            c for c, state in enumerate(self) if state.avoided_until_us <= now_us and not state.is_blocked
        ]


class Channel(NamedTuple):
    """What a node has sensed and heard of one channel, and of its link to one neighbour there."""

    number: int
    ghz: float
    # What frames at full power reach at the neighbour.
    snr_db: float
    # A neighbour has reserved it, or it was just sensed busy.
    is_busy: bool
    # It was sensed to hold energy with no frame in it, as from a primary user or a jammer.
    is_blocked: bool


class Attempt(NamedTuple):
    """`outcome` is "busy", "no_answer", "refused" or "sent". Without ACKs, all frames count as acknowledged."""

    now_us: int
    neighbour: int
    channel: int
    outcome: str
    frames: int = 0
    acknowledged: int = 0


class ChannelPolicy(Extension, ABC):
    @abstractmethod
    def choose(self, neighbour: int, channels: Sequence[Channel]) -> int:
        """Give the `number` of one of these channels."""

    def learn(self, attempt: Attempt) -> None:
        return

    def _note_attempt(self, attempt: Attempt) -> None:
        self.learn(attempt)


class RandomChannel(ChannelPolicy):
    name = "random"

    def choose(self, neighbour: int, channels: Sequence[Channel]) -> int:
        return channels[int(self.rng.random() * len(channels))].number
