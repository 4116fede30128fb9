"""What the MAC gives the backpressure decision: the links that can be used now, and their rates."""

import math
from collections.abc import Callable, Iterable, Sequence

from radio_node.mac.neighbours.peer import Peer
from radio_node.mac.station import Station
from radio_node.network.backpressure import Candidate, Decision, Pressures
from radio_node.network.known_neighbour import LEAST_SUCCESS

# This many negotiations in a row without an answer halve a link's rate. One or two are normal for a busy neighbour.
_HALVING = 4
# It is too small to do anything but break a tie.
_JITTER = 1e-9

# What each usable channel is worth for DATA: if it is the receiver's home, and if it is not.
Weights = Callable[[], dict[int, tuple[float, float]]]
Options = tuple[Pressures, Sequence[Candidate]]


def options(station: Station, weights: Weights, among: Iterable[Peer] | None = None) -> Options | None:
    """Give None if there is nothing to send, or no link to send it on."""
    if not station.router.has_backlog():
        return None
    peers = station.neighbours.peers
    # A relay spends at most half its time sending.
    drain_pps = station.timing.link_rate_pps / 2
    pressures = station.router.decide(
        station.radio.now_us, [*(peers.values() if among is None else among)], drain_pps
    )
    links = (
        _candidates(station, [peers[n] for n in pressures.towards], weights()) if pressures.towards else []
    )
    station.radio.note_options(
        (k.neighbour.id, pressures.towards[k.neighbour.id][1], k.channel, pressures.utility(k)) for k in links
    )
    return (pressures, links) if links else None


def best(pressures: Pressures, links: Sequence[Candidate]) -> Decision:
    """Take the link of the highest utility (equation 3)."""
    return pressures.decision(max(links, key=pressures.utility), links)


def best_that_is_free(station: Station, weights: Weights) -> Decision | int | None:
    """Decide on a neighbour that is free or, if none is good enough, give the time at which the best one is."""
    if (found := options(station, weights)) is None:
        return None
    pressures, links = found
    free_us = {node: station.neighbours.peers[node].availability.free_us for node in pressures.towards}
    top = max(links, key=pressures.utility)
    if free := [link for link in links if free_us[link.neighbour.id] <= station.radio.now_us]:
        second = max(free, key=pressures.utility)
        if pressures.utility(second) >= station.settings.mac_second_best_share * pressures.utility(top):
            return pressures.decision(second, free)
    return free_us[top.neighbour.id]


def _candidates(
    station: Station, peers: list[Peer], weights: dict[int, tuple[float, float]]
) -> list[Candidate]:
    """Give each neighbour on its best channel. Equal ones are in random order, which breaks ties."""
    links = []
    for peer in station.dice.shuffled(peers):
        success = peer.success(station.radio.now_us)
        best = None
        best_merit = -math.inf
        for channel, (as_home, otherwise) in weights.items():
            if success[channel] >= LEAST_SUCCESS:
                failures = peer.link.failures(station.radio.now_us, channel)
                worth = success[channel] * (as_home if channel == peer.home else otherwise)
                # A channel that has lately failed comes after all others.
                merit = -failures if failures else worth
                if (merit := merit * (1 + _JITTER * station.dice.random())) > best_merit:
                    best = channel
                    best_merit = merit
        if best is not None:
            # The rate is empirical: a neighbour that does not answer carries less.
            rate_pps = (
                station.timing.link_rate_pps * success[best] / (1 + peer.liveness.unanswered / _HALVING)
            )
            links.append(Candidate(peer, best, rate_pps))
    return links
