"""Rendezvous with no common control channel: where a node listens, and where it looks for a neighbour."""

from collections.abc import Callable
from random import Random
from typing import Protocol

from radio_node.mac.neighbours import Neighbours, Peer
from radio_node.transport.source import NEVER

_PHASES = 1 << 16


class Hopping(Protocol):
    # The channel that this node would rather receive DATA on.
    home: int
    # Whether neighbours can tell where a waiting node is.
    predictable: bool

    def tour(self) -> list[int]:
        """The channels of one round of discovery."""

    def phase(self, now_us: int) -> int:
        """What a DIS or SYN says of this node's hopping."""

    def waiting_place(self, now_us: int) -> tuple[int, int]:
        """The channel to wait on in phase 2, and until when."""

    def meeting_place(self, now_us: int, peer: Peer, data_channel: int) -> tuple[int, int]:
        """The channel to send an RTS on, and until when."""

    def settle(self, neighbours: Neighbours) -> bool:
        """Reconsider the home channel, and say whether it changed."""


class RandomHopping:
    """The paper's scheme. Two nodes meet once in F dwells on average, with no upper bound."""

    home = 0
    predictable = False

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

    def settle(self, neighbours: Neighbours) -> bool:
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

    def tour(self) -> list[int]:
        return sorted(range(self._channels), key=lambda _: self._rng.random())

    def phase(self, now_us: int) -> int:
        return (now_us - self._origin_us) % self._cycle_us * _PHASES // self._cycle_us

    def _place(self, now_us: int, origin_us: int) -> tuple[int, int]:
        dwells, into_us = divmod(now_us - origin_us, self._dwell_us)
        return dwells % self._channels, now_us - into_us + self._dwell_us if self._channels > 1 else NEVER

    def waiting_place(self, now_us: int) -> tuple[int, int]:
        return self._place(now_us, self._origin_us)

    def meeting_place(self, now_us: int, peer: Peer, data_channel: int) -> tuple[int, int]:
        return self._place(now_us, peer.phase_us - peer.phase * self._cycle_us // _PHASES)

    def settle(self, neighbours: Neighbours) -> bool:
        """Greedy colouring.

        Sharing a channel with a node two hops away costs most, since DATA for it drowns ours. With a
        neighbour, only its ACKs do.
        """
        clashes = [0] * self._channels
        two_hops = {node: home for peer in neighbours for node, home in peer.homes_around.items()}
        for node, home in two_hops.items():
            clashes[neighbours.peers[node].home if node in neighbours.peers else home] += 3
        for peer in neighbours:
            clashes[peer.home] += 1
        best = min(self.tour(), key=clashes.__getitem__)
        # Two that clash would otherwise move together for ever.
        if clashes[best] >= clashes[self.home] or self._rng.random() < 0.5:
            return False
        self.home = best
        return True


HOPPING: dict[str, Callable[[int, int, Random], Hopping]] = {"random": RandomHopping, "cyclic": CyclicHopping}
