"""What the MAC gives the backpressure decision: the links that can be used now, and their rates."""

import math
from collections.abc import Callable, Iterable, Sequence

from radio_node.mac.neighbours import Peer
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision, Link, Pressures
from radio_node.network.distances import LEAST_SUCCESS

# This many negotiations in a row without an answer halve a link's rate. One or two are normal for a busy neighbour.
_HALVING = 4
# Too small to do anything but break a tie.
_JITTER = 1e-9
# A free neighbour is taken over a busy one if it has this share of the utility. Below it, a node waits, or two busy
# nodes would never be free at once.

SECOND_BEST = 0.3

# What each usable channel is worth for DATA: if it is the receiver's home, and if it is not.
Weights = Callable[[], dict[int, tuple[float, float]]]


def options(
    station: Station, weights: Weights, among: Iterable[Peer] | None = None
) -> tuple[Pressures, list[Link]] | None:
    """None if there is nothing to send, or no link to send it on."""
    if not station.router.has_backlog():
        return None
    now_us, peers = station.radio.now_us, station.neighbours.peers
    # A relay spends at most half its time sending.
    drain_pps = station.timing.link_rate_pps / 2
    usable = [peer for peer in (peers.values() if among is None else among) if not peer.is_lost]
    pressures = station.router.pressures(now_us, usable, drain_pps)
    links = pressures.towards and _links(station, [peers[node] for node in pressures.towards], weights())
    station.radio.note_options(
        (k.neighbour.id, pressures.towards[k.neighbour.id][1], k.channel, pressures.utility(k))
        for k in links or ()
    )
    return (pressures, links) if links else None


def best(pressures: Pressures, links: Sequence[Link]) -> Decision:
    """Equation 3."""
    return pressures.decision(max(links, key=pressures.utility), links)


def best_that_is_free(station: Station, pressures: Pressures, links: Sequence[Link]) -> Decision | Peer:
    """Or else the busy neighbour that is worth waiting for."""
    now_us, peers, top = station.radio.now_us, station.neighbours.peers, max(links, key=pressures.utility)
    if free := [link for link in links if peers[link.neighbour.id].away_until_us <= now_us]:
        second = max(free, key=pressures.utility)
        if pressures.utility(second) >= SECOND_BEST * pressures.utility(top):
            return pressures.decision(second, free)
    return peers[top.neighbour.id]


def reconsider_us(station: Station, awaited: Peer | None, poll_us: int) -> int:
    """When a decision may become possible with nothing new heard."""
    if awaited is not None:
        return awaited.away_until_us
    return (
        station.radio.now_us + poll_us if station.router.has_backlog() else station.router.next_traffic_us()
    )


def _links(station: Station, peers: list[Peer], weights: dict[int, tuple[float, float]]) -> list[Link]:
    """Each neighbour on its best channel. Equal ones are in random order, which breaks ties."""
    now_us, draw, links = station.radio.now_us, station.rng.random, []
    for peer in sorted(peers, key=lambda _: draw()):
        best, best_merit = None, -math.inf
        for channel, (as_home, otherwise) in weights.items():
            if (success := peer.success[channel]) >= LEAST_SUCCESS:
                merit = success * (as_home if channel == peer.home else otherwise)
                if peer.failures and peer.failures.get(channel, (0, 0))[1] > now_us:
                    merit = -peer.failures[channel][0]
                if (merit := merit * (1 + _JITTER * draw())) > best_merit:
                    best, best_merit = channel, merit
        if best is not None:
            # The rate is empirical: a neighbour that does not answer carries less.
            rate_pps = station.timing.link_rate_pps * peer.success[best] / (1 + peer.unanswered / _HALVING)
            links.append(Link(peer, best, rate_pps))
    return links
