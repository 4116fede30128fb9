"""Holding a multicast flow to a central plan: which packets, or how much of each generation, go by each move."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from radio_node.network.packet_queues import PacketQueues

# Counts are kept for so many generations, which is more than a queue holds.
_MOST_GENERATIONS = 4096
# It is near a half, and far from any simple fraction, so that the solver's last digits decide nothing.
_ROUNDING = 0.4871


class Move(NamedTuple):
    """Packets of a flow for one destination go to this receiver, for a share of the time.

    Moves with one `turn` go in the same frames. `part` is the share of the flow's packets that take the move. For an
    uncoded multicast flow, those are the packets which are still owed to just the destinations in `owed`.
    """

    flow: int
    destination: int
    receiver: int
    share: float
    turn: int = 0
    part: float = 1.0
    owed: tuple[int, ...] = ()


class Quotas:
    """Spreads every generation over a node's moves, so that a relay has something of it from each side to mix."""

    def __init__(self, moves: Sequence[Move], block_size: int) -> None:
        self._all = list(dict.fromkeys(moves))
        self._block_size = block_size
        self._sent: defaultdict[int, Counter[Move]] = defaultdict(Counter)
        # The moves of the present turn, by destination.
        self.moves: dict[int, Move] = {}

    def _quota(self, move: Move, generation: int) -> int:
        """Round a move's part of a generation so that it is right on average, and parts that make a whole still do."""
        each = min(move.part, 1 - move.part) * self._block_size
        lesser = math.floor((generation + 1) * each + _ROUNDING) - math.floor(generation * each + _ROUNDING)
        return lesser if move.part <= 0.5 + 1e-6 else self._block_size - lesser

    def allows(self, key: int, destination: int) -> bool:
        """Allow a move its quota, and more once all have had theirs, as repair needs."""
        sent = self._sent[key]
        left = [
            move
            for move in self._all
            if move.destination == destination and sent[move] < self._quota(move, key)
        ]
        return not left or self.moves[destination] in left

    def count(self, key: int, destination: int, frames: int) -> None:
        self._sent[key][self.moves[destination]] += frames
        if len(self._sent) > _MOST_GENERATIONS:
            del self._sent[min(self._sent)]


class Trees:
    """Sends each packet by a move that was planned for the very destinations that it is still owed to."""

    def __init__(self, moves: Sequence[Move], queues: PacketQueues) -> None:
        self._planned = {move.owed for move in moves}
        self._queues = queues
        self.moves: dict[int, Move] = {}

    def allows(self, key: int, destination: int) -> bool:
        owed = tuple(sorted(self._queues.owed(key)))
        return owed == self.moves[destination].owed or owed not in self._planned

    def count(self, key: int, destination: int, frames: int) -> None:
        return
