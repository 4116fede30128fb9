"""The three kinds of conflict between transmission decisions, settled by utility (section III-C)."""

from collections.abc import Container
from typing import NamedTuple

from radio_node.event_log import MacEvent
from radio_node.frames import Rts


class Claim(NamedTuple):
    sender: int
    receiver: int
    channel: int
    utility: float

    @classmethod
    def of(cls, rts: Rts) -> "Claim":
        return cls(rts.sender, rts.receiver, rts.channel, rts.utility)

    def beats(self, other: "Claim") -> bool:
        """A tie goes to the lower id, so that both sides name the same winner."""
        return (self.utility, -self.sender) > (other.utility, -other.sender)


def conflict(ours: Claim, other: Claim, node: int, neighbours: Container[int]) -> MacEvent | None:
    """How an overheard claim collides with the one that `node` is an end of, if it does."""
    if other.sender == ours.sender:
        return None
    if other.receiver == ours.sender or other.sender == ours.receiver:
        return MacEvent.HALF_DUPLEX_CONFLICT
    if other.receiver == ours.receiver:
        return MacEvent.SAME_RECEIVER_CONFLICT
    # A receiver would be drowned by the sender that it has just heard; a sender would drown the other's receiver.
    if other.channel == ours.channel and (node == ours.receiver or other.receiver in neighbours):
        return MacEvent.HIDDEN_NODE_CONFLICT
    return None
