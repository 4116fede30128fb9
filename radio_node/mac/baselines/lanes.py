"""Holding a multicast flow to a central plan: which packets, or how much of each generation, go by each move."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from radio_node.network.queues import Queued

# Records are kept for so many generations or packets, which is more than a queue usually holds.
_MOST_KEYS = 4096
# It is near a half, and far from any simple fraction, so that the solver's last digits decide nothing.
_ROUNDING = 0.4871
# A generation is held to its quotas for so many cycles from its first frame. The next cycle gives every move its turn.
_PATIENT_CYCLES = 2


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

    def __init__(self, moves: Sequence[Move], block_size: int, cycle: Callable[[], float]) -> None:
        """`cycle` gives the time in cycles of the schedule."""
        self._cycle = cycle
        # By generation, the time of its first frame.
        self._begun: dict[int, float] = {}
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
        """Allow a move its quota, and more once all have had theirs, as repair needs, or once one of them is overdue."""
        if self._cycle() - self._begun.get(key, math.inf) > _PATIENT_CYCLES:
            return True
        sent = self._sent[key]
        left = [
            move
            for move in self._all
            if move.destination == destination and sent[move] < self._quota(move, key)
        ]
        return not left or self.moves[destination] in left

    def count(self, key: int, destination: int, frames: int) -> None:
        self._sent[key][self.moves[destination]] += frames
        self._begun.setdefault(key, self._cycle())
        if len(self._sent) > _MOST_KEYS:
            oldest = min(self._sent)
            del self._sent[oldest]
            self._begun.pop(oldest, None)


class Trees:
    """Sends each packet by a turn that was planned for the very destinations that it is still owed to.

    What a receiver missed is sent again in the same turn, which the plan has made long enough for that.
    """

    def __init__(self, moves: Sequence[Move], queues: Queued, capacity: int) -> None:
        """`capacity` is that of a queue, and so the most packets that pass in a cycle."""
        self._queues = queues
        self._capacity = capacity
        # By the destinations that packets are owed to: each turn's part of the flow, and the packets that it has taken.
        self._parts: dict[tuple[int, ...], dict[int, float]] = {}
        self._taken: defaultdict[tuple[int, ...], Counter[int]] = defaultdict(Counter)
        for move in moves:
            self._parts.setdefault(move.owed, {})[move.turn] = move.part
        # By packet, the turn in which it was first sent for each destination.
        self._begun: dict[int, dict[int, int]] = {}
        self.moves: dict[int, Move] = {}

    def _is_ahead(self, move: Move) -> bool:
        """Say whether a lesser turn has had more than its part, which the slots after it have no room for."""
        parts = self._parts[move.owed]
        taken = self._taken[move.owed]
        due = (taken.total() + self._capacity) * move.part / sum(parts.values())
        return move.part < max(parts.values()) and taken[move.turn] >= due

    def _owed(self, key: int) -> tuple[int, ...]:
        """Give the destinations of a packet that no turn has taken yet."""
        return tuple(sorted(self._queues.owed(key) - self._begun.get(key, {}).keys()))

    def allows(self, key: int, destination: int) -> bool:
        move = self.moves[destination]
        if (turn := self._begun.get(key, {}).get(destination)) is not None:
            return turn == move.turn
        owed = self._owed(key)
        return not self._is_ahead(move) if owed == move.owed else owed not in self._parts

    def count(self, key: int, destination: int, frames: int) -> None:
        """Tie a packet to this turn, also for a receiver that has missed its handshake."""
        owed = self._owed(key)
        if destination not in owed:
            return
        turn = self.moves[destination].turn
        self._taken[owed][turn] += 1
        self._begun.setdefault(key, {}).update((node, turn) for node in owed if node in self.moves)
        if len(self._begun) > _MOST_KEYS:
            del self._begun[next(iter(self._begun))]
