"""Choosing the channel for a burst of DATA, in place of the MAC's own choice."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from radio_node.extension import Extension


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
        """The `number` of one of these."""

    def learn(self, attempt: Attempt) -> None:
        return


class RandomChannel(ChannelPolicy):
    name = "random"

    def choose(self, neighbour: int, channels: Sequence[Channel]) -> int:
        return channels[int(self.rng.random() * len(channels))].number
