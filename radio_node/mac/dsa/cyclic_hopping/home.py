"""Choosing a home channel, on which a node receives DATA, by greedy colouring."""

from radio_node.frames import SENDING
from radio_node.mac.dsa.station import DsaStation

# What a home costs where a neighbour sends DATA or ACKs to others, and the share of that where it only might.
# DATA fills the air while an ACK spoils one frame in a window, but a lost ACK costs its sender time too.
_DATA_COST, _ACK_COST, _IDLE = 3, 2, 0.2
# Losses beyond those of a merely weak link mean a hidden sender. A third of the frames more weighs as a known one.
_LOSS_COST, _USUAL_LOSS = 10, 0.15


def shuffled_channels(station: DsaStation) -> list[int]:
    return sorted(range(station.channels), key=lambda _: station.rng.random())


def cares_about_home(station: DsaStation, settling_us: int) -> bool:
    """A move is news, which costs the neighbours frames. An idle node that has settled in spares them that."""
    now_us = station.radio.now_us
    return (
        now_us - station.started_us < settling_us
        or station.spectrum[station.home].is_blocked
        or any(peer.receiving_until_us > now_us for peer in station.neighbours)
    )


def best_home(station: DsaStation) -> int:
    now_us, neighbours, present = station.radio.now_us, station.neighbours, station.home
    clashes = [_LOSS_COST * max(0, state.share_lost(now_us) - _USUAL_LOSS) for state in station.spectrum]
    two_hops = {link.node: link.home for peer in neighbours for link in peer.around}
    for node, home in two_hops.items():
        clashes[neighbours.peers[node].home if node in neighbours.peers else home] += _IDLE * _DATA_COST
    senders = [peer for peer in neighbours if peer.receiving_until_us > now_us]
    # The only one that sends to this node does nothing else while it does.
    for peer in (peer for peer in neighbours if [peer] != senders):
        clashes[peer.home] += _ACK_COST if peer.receives_from_others else _IDLE
        for link in peer.around:
            clashes[link.home] += _DATA_COST if link.use & SENDING else 0
    best = min(shuffled_channels(station), key=clashes.__getitem__)
    # Two that clash would otherwise move together for ever.
    return present if clashes[best] + _IDLE / 2 > clashes[present] or station.rng.random() < 0.5 else best
