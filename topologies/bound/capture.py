"""Capture: a frame survives another signal that is weak enough beside it."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from topologies.bound.network import Arc, Network

# A link that loses more than this share to the signals that the bound ignores is one that no schedule can count on.
_HARMLESS = 0.01


def with_capture(network: Network, least_snr_db: float, chance: Callable[[float], float]) -> Network:
    """Keep a sender apart from a receiver only where it would drown every other frame that the receiver can get.

    `chance` gives a frame's success at an SNR in dB.
    """
    # By receiver and channel, each sender's SNR at its weakest and its strongest.
    signals: defaultdict[tuple[int, int], dict[int, tuple[float, float]]] = defaultdict(dict)
    for ((sender, receiver), channel), range_db in network.snr_db.items():
        signals[receiver, channel][sender] = range_db
    heard: defaultdict[Arc, list[int]] = defaultdict(list)
    lossy = dict(network.lossy)
    for (receiver, channel), senders in sorted(signals.items()):
        wanted = [sender for sender in senders if channel in network.arcs.get((sender, receiver), ())]
        strongest = sorted(wanted, key=lambda sender: -senders[sender][1])[:2]
        ignored: dict[int, float] = {}
        for sender, (weakest_db, strongest_db) in senders.items():
            best_db = max((senders[other][1] for other in strongest if other != sender), default=-math.inf)
            is_heard = channel in network.heard.get((sender, receiver), ())
            if is_heard and _sinr_db(best_db, 10 ** (weakest_db / 10)) <= least_snr_db:
                heard[sender, receiver].append(channel)
            else:
                ignored[sender] = 10 ** (strongest_db / 10)
        total = sum(ignored.values())
        for sender in wanted:
            snr_db = senders[sender][1]
            others = max(0.0, total - ignored.get(sender, 0))
            if others and chance(_sinr_db(snr_db, others)) < (1 - _HARMLESS) * chance(snr_db):
                lossy[sender, receiver] = network.delivery((sender, receiver))._replace(reachable=False)
    kept = {arc: tuple(heard[arc]) for arc in network.heard if arc in heard}
    return replace(network, heard=kept, lossy=lossy)


def _sinr_db(snr_db: float, interference: float) -> float:
    """`interference` is a multiple of the noise."""
    return snr_db - 10 * math.log10(1 + interference)
