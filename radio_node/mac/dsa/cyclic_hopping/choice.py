"""What each channel is worth for DATA, given the neighbours' homes."""

from radio_node.mac.dsa.station import DsaStation

# What a channel is worth for DATA. Waiting out a burst on the receiver's home is better than drowning a neighbour's.
_HOME, _ANOTHERS_HOME, _IN_USE = 1.5, 0.6, 0.2


def channel_weights(station: DsaStation) -> dict[int, tuple[float, float]]:
    now_us, timing, weights = station.radio.now_us, station.timing, {}
    taken = {peer.home for peer in station.neighbours if peer.may_be_receiving(now_us)}
    for channel, state in enumerate(station.spectrum):
        if not state.is_blocked:
            busy_us = state.busy_for_us(now_us)
            factor = 1 if busy_us < timing.call_us else _IN_USE ** (1 + busy_us // timing.burst_us)
            weights[channel] = factor * _HOME, factor * (_ANOTHERS_HOME if channel in taken else 1)
    return weights
