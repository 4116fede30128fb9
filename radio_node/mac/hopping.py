"""Rendezvous with no common control channel: where a node listens, and where it looks for a neighbour."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Protocol

from radio_node.actions import Hop
from radio_node.frames import SENDING
from radio_node.mac.neighbours import Neighbours, Peer
from radio_node.transport.source import NEVER

_PHASES = 1 << 16
# What a home costs where a neighbour sends DATA or ACKs to others, and the share of that where it only might.
_DATA_COST, _ACK_COST, _IDLE = 3, 2, 0.2
_LOSS_COST, _USUAL_LOSS = 10, 0.15


class Hopping(Protocol):
    # The channel that this node would rather receive DATA on.
    home: int
    # Whether neighbours can tell where a waiting node is.
    predictable: bool
    # Its cycle, if it has one of several channels.
    cycle: Hop | None

    def tour(self) -> list[int]:
        """The channels of one round of discovery."""

    def phase(self, now_us: int) -> int:
        """What a DIS or SYN says of this node's hopping."""

    def waiting_place(self, now_us: int) -> tuple[int, int]:
        """The channel to wait on in phase 2, and until when."""

    def meeting_place(self, now_us: int, peer: Peer, data_channel: int) -> tuple[int, int]:
        """The channel to send an RTS on, and until when."""

    def settle(self, now_us: int, neighbours: Neighbours, trouble: Sequence[float]) -> bool:
        """Reconsider the home channel, and say whether it changed."""


class RandomHopping:
    """The paper's scheme. Two nodes meet once in F dwells on average, with no upper bound."""

    home = 0
    predictable = False
    cycle: Hop | None = None

    def __init__(self, channels: int, dwell_us: int, rng: Random) -> None:
        self._channels, self._dwell_us, self._rng = channels, dwell_us, rng

    def tour(self) -> list[int]:
        return [self._rng.randrange(self._channels)]

    def phase(self, now_us: int) -> int:
        return 0

    def waiting_place(self, now_us: int) -> tuple[int, int]:
        return self._rng.randrange(self._channels), now_us + self._dwell_us

    def meeting_place(self, now_us: int, peer: Peer, data_channel: int) -> tuple[int, int]:
        return data_channel, NEVER

    def settle(self, now_us: int, neighbours: Neighbours, trouble: Sequence[float]) -> bool:
        return False


class CyclicHopping:
    """A waiting node steps through the channels on its own clock, and says how far round it is.

    A sender works out where its neighbour is now, so one RTS finds it, and no channel can keep the two apart.
    """

    predictable = True

    def __init__(self, channels: int, dwell_us: int, rng: Random) -> None:
        self._channels, self._dwell_us, self._rng = channels, dwell_us, rng
        self._cycle_us = channels * dwell_us
        self._origin_us = -rng.randrange(self._cycle_us)
        self.home = rng.randrange(channels)
        self.cycle = Hop(self._origin_us, dwell_us, channels) if channels > 1 else None

    def tour(self) -> list[int]:
        return sorted(range(self._channels), key=lambda _: self._rng.random())

    def phase(self, now_us: int) -> int:
        return (now_us - self._origin_us) % self._cycle_us * _PHASES // self._cycle_us

    def _place(self, now_us: int, origin_us: int) -> tuple[int, int]:
        return Hop(origin_us, self._dwell_us, self._channels).place(now_us) if self.cycle else (0, NEVER)

    def waiting_place(self, now_us: int) -> tuple[int, int]:
        return self._place(now_us, self._origin_us)

    def meeting_place(self, now_us: int, peer: Peer, data_channel: int) -> tuple[int, int]:
        return self._place(now_us, peer.phase_us - peer.phase * self._cycle_us // _PHASES)

    def settle(self, now_us: int, neighbours: Neighbours, trouble: Sequence[float]) -> bool:
        """Greedy colouring. `trouble` is the share of DATA that has been lost on each channel."""
        clashes = [_LOSS_COST * max(0, share - _USUAL_LOSS) for share in trouble]
        two_hops = {link.node: link.home for peer in neighbours for link in peer.around}
        for node, home in two_hops.items():
            clashes[neighbours.peers[node].home if node in neighbours.peers else home] += _IDLE * _DATA_COST
        senders = [peer for peer in neighbours if peer.receiving_until_us > now_us]
        # The only one that sends to this node does nothing else while it does.
        for peer in (peer for peer in neighbours if [peer] != senders):
            clashes[peer.home] += _ACK_COST if peer.receives_from_others else _IDLE
            for link in peer.around:
                clashes[link.home] += _DATA_COST if link.use & SENDING else 0
        best = min(self.tour(), key=clashes.__getitem__)
        # Two that clash would otherwise move together for ever.
        if clashes[best] + _IDLE / 2 > clashes[self.home] or self._rng.random() < 0.5:
            return False
        self.home = best
        return True


HOPPING: dict[str, Callable[[int, int, Random], Hopping]] = {"random": RandomHopping, "cyclic": CyclicHopping}
