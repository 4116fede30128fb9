"""What the network layers of two neighbours tell each other. The MAC carries these in its frames."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

# Counts and levels travel in two bytes.
MOST_COUNT = 0xFFFF
# In each list of a DIS or SYN. It keeps one about as short as a DATA frame, however large the network.
MOST_ROWS = 32
MOST_MESSAGE_BYTES = 1000

# What a routing protocol says in a SYN: a destination, and two numbers of its own choice.
Row = tuple[int, int, int]


class RoutingMessage(NamedTuple):
    """A routing protocol's message for one neighbour or, with the receiver 0, for all. A receipt repeats its number."""

    receiver: int
    number: int
    payload: bytes
    is_receipt: bool = False


class QueueReport(NamedTuple):
    flow: int
    destination: int
    backlog: int
    returns: int


class Offer(NamedTuple):
    """Packets for one destination. `level` is the receiver's backlog at which their weight would be zero."""

    destination: int
    backlog: int
    level: int


class Grant(NamedTuple):
    destination: int
    backlog: int
    packets: int


class Rival(NamedTuple):
    """A flow that finds no free channel: the packets that it was served of late, and how long ago it said so."""

    flow: int
    served: int
    age_s: int


class Gap(NamedTuple):
    """A generation that is not decoded yet, at `offset` from the base."""

    offset: int
    rank: int
    credits: int


class Progress(NamedTuple):
    """A destination's report on a coded flow. All below `base` is decoded, and base + k if bit k of `done` is set."""

    flow: int
    destination: int
    version: int
    base: int
    done: int
    gaps: Sequence[Gap]


PROGRESS_SPAN = 256
MOST_GAPS = 8


def as_sent(utility: float) -> float:
    """Round a utility to the 32 bits that it is sent in, so that both sides of a conflict compare the same numbers."""
    return float(struct.unpack("!f", struct.pack("!f", utility))[0])
