"""Which channel DATA goes on, and whether to wait for the best neighbour or take one that is free."""

from collections.abc import Sequence

from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.neighbours import Peer
from radio_node.network.backpressure import Decision, Link, Pressures, led_by

# What a channel is worth for DATA. Waiting out a burst on the receiver's home is better than drowning a neighbour's.
_HOME, _ANOTHERS_HOME, _IN_USE = 1.5, 0.6, 0.2
# A free neighbour is taken over a busy one if it has this share of the utility. Below it, the detour costs more.
_SECOND_BEST = 0.3


def channel_weights(station: DsaStation) -> dict[int, tuple[float, float]]:
    now_us, timing, weights = station.radio.now_us, station.timing, {}
    taken = {peer.home for peer in station.neighbours if peer.may_be_receiving(now_us)}
    for channel, state in enumerate(station.spectrum):
        if not state.is_blocked:
            busy_us = state.busy_for_us(now_us)
            factor = 1 if busy_us < timing.call_us else _IN_USE ** (1 + busy_us // timing.data_us)
            weights[channel] = factor * _HOME, factor * (_ANOTHERS_HOME if channel in taken else 1)
    return weights


def choose(station: DsaStation, pressures: Pressures, links: Sequence[Link]) -> Decision | Peer:
    now_us, peers, best = station.radio.now_us, station.neighbours.peers, max(links, key=pressures.utility)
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
