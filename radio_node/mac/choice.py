"""What the MAC adds to the backpressure decision: the links that can be used now, and whom to wait for."""

import math

from radio_node.mac.neighbours import Peer
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision, Link, led_by
from radio_node.network.distances import LEAST_SUCCESS

# What a channel is worth for DATA. Waiting out a burst on the receiver's home is better than drowning a neighbour's.
_HOME, _ANOTHERS_HOME, _IN_USE = 1.5, 0.6, 0.2
# A neighbour that is free now is taken over a busy one only if it has this share of the utility.
_SECOND_BEST = 0.3
# This many negotiations in a row without an answer halve a link's rate.
_HALVING = 4
_JITTER = 1e-9


def decide(station: Station) -> Decision | Peer | None:
    """A decision to act on now, or else the busy neighbour that is worth waiting for, if any."""
    if not station.router.has_backlog():
        return None
    now_us, peers = station.radio.now_us, station.neighbours.peers
    # A relay spends at most half its time sending.
    drain_pps = station.timing.link_rate_pps / 2
    pressures = station.router.pressures(now_us, [p for p in peers.values() if not p.is_lost], drain_pps)
    if not pressures.towards or not (links := _links(station, [peers[node] for node in pressures.towards])):
        return None
    best = max(links, key=pressures.utility)
    if not station.hopping.predictable:
        return pressures.decision(best, links)
    if pressures.may_broadcast(best) and (joint := pressures.decision(best, links)).partners:
        # A broadcast is worth a wait of one burst. The one who is free last is asked first, so that none is kept idle.
        members = [peers[joint.neighbour], *(peers[node] for node, _ in joint.partners)]
        last = max(members, key=lambda peer: peer.away_until_us)
        if not last.unanswered or now_us - last.ignored_us < station.timing.data_us:
            # The same channel each time, which the neighbours then learn to spare.
            channel = min((k for k in links if k.neighbour in members), key=lambda k: k.neighbour.id).channel
            return last if last.away_until_us > now_us else led_by(joint, last.id, channel)
    if (awaited := peers[best.neighbour.id]).away_until_us <= now_us:
        return pressures.decision(best, links)
    if free := [link for link in links if peers[link.neighbour.id].away_until_us <= now_us]:
        second = max(free, key=pressures.utility)
        if pressures.utility(second) >= _SECOND_BEST * pressures.utility(best):
            return pressures.decision(second, free)
    return awaited


def _links(station: Station, peers: list[Peer]) -> list[Link]:
    """Each neighbour on its best channel. Equal ones are in random order, which breaks ties."""
    now_us, draw, links = station.radio.now_us, station.rng.random, []
    appeal, has_homes = _appeal(station), station.hopping.predictable
    for peer in sorted(peers, key=lambda _: draw()):
        best, best_merit = None, -math.inf
        for channel, (as_home, otherwise) in appeal.items():
            if (success := peer.success[channel]) >= LEAST_SUCCESS:
                merit = success * (as_home if has_homes and channel == peer.home else otherwise)
                if peer.failures and peer.failures.get(channel, (0, 0))[1] > now_us:
                    merit = -peer.failures[channel][0]
                if (merit := merit * (1 + _JITTER * draw())) > best_merit:
                    best, best_merit = channel, merit
        if best is not None:
            # The rate is empirical: a neighbour that does not answer carries less.
            rate_pps = station.timing.link_rate_pps * peer.success[best] / (1 + peer.unanswered / _HALVING)
            links.append(Link(peer, best, rate_pps))
    return links


def _appeal(station: Station) -> dict[int, tuple[float, float]]:
    """Of each channel that can be used: if it is the receiver's home, and if it is not."""
    now_us, spectrum = station.radio.now_us, enumerate(station.spectrum)
    if not station.hopping.predictable:
        return {
            c: (1, 1) for c, state in spectrum if state.shunned_until_us <= now_us and not state.is_blocked
        }
    taken = {peer.home for peer in station.neighbours if peer.may_be_receiving(now_us)}
    appeal = {}
    for channel, state in spectrum:
        if not state.is_blocked:
            busy_us = state.busy_for_us(now_us)
            factor = (
                1 if busy_us < station.timing.call_us else _IN_USE ** (1 + busy_us // station.timing.data_us)
            )
            appeal[channel] = factor * _HOME, factor * (_ANOTHERS_HOME if channel in taken else 1)
    return appeal
