"""What the MAC adds to the backpressure decision: the links that can be used now, and whom to wait for."""

from radio_node.mac.neighbours import Peer
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision, Link, led_by
from radio_node.network.distances import LEAST_SUCCESS

# DATA leaves the receiver's home channel only for one that is this much better.
_HOME_PREFERENCE = 1.5
# A neighbour that is free now is taken over a busy one only if it has this share of the utility.
_SECOND_BEST = 0.3
# This many negotiations in a row without an answer halve a link's rate.
_HALVING = 4


def decide(station: Station) -> Decision | Peer | None:
    """A decision to act on now, or else the busy neighbour that is worth waiting for, if any."""
    if not station.router.has_backlog():
        return None
    now_us, peers, links = station.radio.now_us, station.neighbours.peers, _links(station)
    # A relay spends at most half its time sending.
    drain_pps = station.timing.link_rate_pps / 2
    best = station.router.decide(now_us, links, drain_pps)
    if best is None or not station.hopping.predictable:
        return best
    if best.partners:
        # A broadcast is worth a wait of one burst. The one who is free last is asked first, so that none is kept idle.
        members = [peers[best.neighbour], *(peers[node] for node, _ in best.partners)]
        last = max(members, key=lambda peer: peer.away_until_us)
        if last.unanswered * station.timing.rts_interval_us < station.timing.data_us:
            return (
                last
                if last.away_until_us > now_us
                else led_by(best, next(k for k in links if k.neighbour is last))
            )
    if peers[best.neighbour].away_until_us <= now_us:
        return best
    free = [link for link in links if peers[link.neighbour.id].away_until_us <= now_us]
    second = station.router.decide(now_us, free, drain_pps)
    return second if second and second.utility >= _SECOND_BEST * best.utility else peers[best.neighbour]


def _links(station: Station) -> list[Link]:
    """Each neighbour on its best free channel. Equal ones are in random order, which breaks ties."""
    now_us, has_homes, rng, links = station.radio.now_us, station.hopping.predictable, station.rng, []
    free = [channel for channel in range(station.channels) if station.shunned_until_us[channel] <= now_us]
    for peer in sorted(station.neighbours, key=lambda _: rng.random()):
        options = [
            (peer.success[c] * (_HOME_PREFERENCE if has_homes and c == peer.home else 1), rng.random(), c)
            for c in free
            if peer.success[c] >= LEAST_SUCCESS
        ]
        if options:
            channel = max(options)[2]
            # The rate is empirical: a neighbour that does not answer carries less.
            rate_pps = station.timing.link_rate_pps * peer.success[channel] / (1 + peer.unanswered / _HALVING)
            links.append(Link(peer, channel, rate_pps))
    return links
