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


def conflict(ours: Claim, rival: Claim, node: int, neighbours: Container[int]) -> MacEvent | None:
    """How an overheard claim collides with the one that `node` is an end of, if it does."""
    if rival.sender == ours.sender:
        return None
    if rival.receiver == ours.sender or rival.sender == ours.receiver:
        return MacEvent.HALF_DUPLEX_CONFLICT
    if rival.receiver == ours.receiver:
        return MacEvent.SAME_RECEIVER_CONFLICT
    # A receiver would be drowned by the rival that it has just heard; a sender would drown the rival's receiver.
    if rival.channel == ours.channel and (node == ours.receiver or rival.receiver in neighbours):
        return MacEvent.HIDDEN_NODE_CONFLICT
    return None
