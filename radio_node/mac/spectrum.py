"""What a node has found out about each channel where it stands: who else has it, and how DATA fares there."""

from dataclasses import dataclass, field

_LONG_AGO_US = -(1 << 40)
# Losses count half after this time, so that a channel gets another chance.
_HALVING_US = 8_000_000
# The weight of one window's losses, so that a single collision does not condemn a channel.
_SMOOTHING = 0.25
# A quiet channel is sensed this seldom, as each time wakes the node.
_SENSE_EVERY_US = 3_000_000
# Energy with no frame in it is a primary user or a jammer. Two long assessments that find it block the channel. One
# that was too short for a whole frame counts less, as it may have heard a part of one.
_BLOCKED_AT, _LONG_ASSESSMENT, _SHORT_ASSESSMENT = 10, 5, 1
# Busy times that are closer than this belong to one burst, whose gaps are a frame or two.
_BURST_MEMORY_FRAMES = 6
# A neighbour that acknowledged DATA on a channel is likely to be back within a few bursts.
_RECEIVER_MEMORY_US = 6_000_000


@dataclass(slots=True)
class ChannelState:
    frame_us: int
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

    def free_us(self, now_us: int) -> int:
        """When it is next worth a try. A blocked channel gets one now and then."""
        retry_us = self.sense_us - _SENSE_EVERY_US // 2 if self.is_blocked else 0
        return max(now_us, self.reserved_until_us, self.avoided_until_us, retry_us)

    def reserve(self, node: int, until_us: int) -> None:
        self._reservations[node] = until_us
        self.reserved_until_us = max(self._reservations.values())

    def release(self, node: int) -> None:
        if self._reservations.pop(node, None):
            self.reserved_until_us = max(self._reservations.values(), default=0)

    def sensed(self, now_us: int, listened_us: int, energy: bool) -> None:
        """At the end of a stretch in which no frame came."""
        weight = _LONG_ASSESSMENT if listened_us >= 2 * self.frame_us else _SHORT_ASSESSMENT
        self.sense_us, self.unexplained = now_us + _SENSE_EVERY_US, self.unexplained + weight if energy else 0

    def found_quiet(self) -> None:
        self.unexplained, self._busy_us = 0, _LONG_AGO_US

    def found_busy(self, from_us: int, now_us: int) -> None:
        if from_us - self._busy_us >= _BURST_MEMORY_FRAMES * self.frame_us:
            self._busy_since_us = from_us
        self._busy_us = now_us

    def busy_for_us(self, now_us: int) -> int:
        """How long it has been found busy at every try, if the last was just now."""
        is_recent = now_us - self._busy_us < _BURST_MEMORY_FRAMES * self.frame_us
        return self._busy_us - self._busy_since_us if is_recent else 0

    def has_receiver(self, now_us: int) -> bool:
        return now_us - self.receiver_us < _RECEIVER_MEMORY_US

    def share_lost(self, now_us: int) -> float:
        """Of the DATA that this node would be sent here."""
        return 1.0 if self.is_blocked else self._share_lost / (1 + (now_us - self._received_us) / _HALVING_US)

    def received_window(self, now_us: int, share_lost: float) -> None:
        before = self.share_lost(now_us)
        self._share_lost, self._received_us = before + _SMOOTHING * (share_lost - before), now_us
