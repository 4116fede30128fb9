"""What the MAC gives the backpressure decision: the links that can be used now, and their rates."""

import math

from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.neighbours import Peer
from radio_node.network.backpressure import Decision, Link
from radio_node.network.distances import LEAST_SUCCESS

# This many negotiations in a row without an answer halve a link's rate. One or two are normal for a busy neighbour.
_HALVING = 4
# Too small to do anything but break a tie.
_JITTER = 1e-9


def decide(station: DsaStation) -> Decision | Peer | None:
    """A decision to act on now, or else the busy neighbour that is worth waiting for, if any."""
    if not station.router.has_backlog():
        return None
    now_us, peers = station.radio.now_us, station.neighbours.peers
    # A relay spends at most half its time sending.
    drain_pps = station.timing.link_rate_pps / 2
    pressures = station.router.pressures(now_us, [p for p in peers.values() if not p.is_lost], drain_pps)
    if not pressures.towards or not (links := _links(station, [peers[node] for node in pressures.towards])):
        return None
    return station.rendezvous.choose(pressures, links)


def _links(station: DsaStation, peers: list[Peer]) -> list[Link]:
    """Each neighbour on its best channel. Equal ones are in random order, which breaks ties."""
    now_us, draw, links = station.radio.now_us, station.rng.random, []
    weights = station.rendezvous.channel_weights()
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
