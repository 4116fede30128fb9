"""Home channels, on which nodes receive DATA: choosing one by greedy colouring, and sending on a neighbour's."""

from collections.abc import Mapping, Sequence

from radio_node.frames import SENDING
from radio_node.mac.dsa.signalling import Timers
from radio_node.mac.neighbours.peer import Peer
from radio_node.mac.spectrum import ChannelState
from radio_node.seeds import Dice

# What a home costs where a neighbour sends DATA or ACKs to others, and the share of that where it only might.
# DATA fills the air while an ACK spoils one frame in a window, but a lost ACK costs its sender time too.
_DATA_COST = 3
_ACK_COST = 2
_IDLE = 0.2
# Losses beyond those of a merely weak link mean a hidden sender. A third of the frames more weighs as a known one.
_LOSS_COST = 10
_USUAL_LOSS = 0.15
# Two that clash would move together for ever, if each did not stay with this probability.
_STAYING = 0.5
# What a channel is worth for DATA while another's burst is on it, beside a free one.
_IN_USE = 0.2


def best_home(
    now_us: int, present: int, peers: Mapping[int, Peer], spectrum: Sequence[ChannelState], dice: Dice
) -> int:
    clashes = [_LOSS_COST * max(0, state.share_lost(now_us) - _USUAL_LOSS) for state in spectrum]
    two_hops = {link.node: link.home for peer in peers.values() for link in peer.around}
    for node, home in two_hops.items():
        clashes[peers[node].home if node in peers else home] += _IDLE * _DATA_COST
    senders = [peer for peer in peers.values() if peer.availability.is_sender(now_us)]
    # The only one that sends to this node does nothing else while it does.
    for peer in (peer for peer in peers.values() if [peer] != senders):
        clashes[peer.home] += _ACK_COST if peer.receives_from_others else _IDLE
        for link in peer.around:
            clashes[link.home] += _DATA_COST if link.use & SENDING else 0
    best = min(dice.shuffled(range(len(spectrum))), key=clashes.__getitem__)
    return present if clashes[best] + _IDLE / 2 > clashes[present] or dice.random() < _STAYING else best


def channel_weights(
    now_us: int, spectrum: Sequence[ChannelState], timing: Timers
) -> dict[int, tuple[float, float]]:
    """Give what each usable channel is worth for DATA: if it is the receiver's home, and if it is not."""
    weights = {}
    for channel, state in enumerate(spectrum):
        if not state.is_blocked:
            busy_us = state.busy_for_us(now_us)
            factor = 1 if busy_us < timing.call_us else _IN_USE ** (1 + busy_us // timing.burst_us)
            weights[channel] = factor * timing.settings.mac_home_weight, factor
    return weights
