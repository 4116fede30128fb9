"""Rendezvous with no common control channel: where a node listens, and where it looks for a neighbour."""

from collections.abc import Callable
from random import Random
from typing import Protocol

from radio_node.mac.neighbours import Neighbours, Peer


class Hopping(Protocol):
    home: int
    # Whether a waiting node stays on its home channel, where its neighbours can call it.
    stays_home: bool

    def tour(self) -> list[int]:
        """The channels of one round of discovery."""

    def next_channel(self) -> int:
        """Where to wait next in phase 2."""

    def meeting_channel(self, peer: Peer, data_channel: int) -> int:
        """Where to send an RTS."""

    def settle(self, neighbours: Neighbours) -> bool:
        """Reconsider the home channel, and say whether it changed."""


class RandomHopping:
    """The paper's scheme. Two nodes meet once in F dwells on average, with no upper bound."""

    home = 0
    stays_home = False

    def __init__(self, channels: int, rng: Random) -> None:
        self._channels, self._rng = channels, rng

    def tour(self) -> list[int]:
        return [self.next_channel()]

    def next_channel(self) -> int:
        return self._rng.randrange(self._channels)

    def meeting_channel(self, peer: Peer, data_channel: int) -> int:
        return data_channel

    def settle(self, neighbours: Neighbours) -> bool:
        return False


class HomeChannel:
    """Each node waits on a channel of its own choice, and senders come to it."""

    stays_home = True
    # A neighbour that misses this many negotiations may have moved unheard.
    _PATIENCE = 3

    def __init__(self, channels: int, rng: Random) -> None:
        self._channels, self._rng = channels, rng
        self.home = rng.randrange(channels)

    def tour(self) -> list[int]:
        return sorted(range(self._channels), key=lambda _: self._rng.random())

    def next_channel(self) -> int:
        return self.home

    def meeting_channel(self, peer: Peer, data_channel: int) -> int:
        return (peer.home + max(0, peer.unanswered - self._PATIENCE + 1)) % self._channels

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


HOPPING: dict[str, Callable[[int, Random], Hopping]] = {"random": RandomHopping, "home": HomeChannel}
