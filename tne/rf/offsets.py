"""Bringing free-running radios to one frequency: each sends in turn, and the others say how far off it is."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from channel_models.emulators import states
from channel_models.emulators.seam import Emulator, State
from tne.hosts.link import AgentLink

FRAMES = 5
# A control frame is lost below about this SNR.
LEAST_SNR_DB = 7

# Sender and receiver.
Way = tuple[int, int]


def probe(links: Mapping[int, AgentLink], question: str) -> Iterator[tuple[Way, dict[str, Any]]]:
    """Each host sends a few frames, and all others then answer the question."""
    for sender in sorted(links):
        receivers = [host for host in sorted(links) if host != sender]
        for receiver in receivers:
            links[receiver].ask("node_mark")
        links[sender].ask("node_probe", id=sender, count=FRAMES)
        for receiver in receivers:  # all at once, while they still have the samples
            links[receiver].request(question, id=sender)
        for receiver in receivers:
            yield (sender, receiver), links[receiver].reply()[0]


def fit(apart_ppm: Mapping[Way, float]) -> dict[int, float]:
    """Each host's offset from the mean of those that it has a path to, by least squares."""
    hosts = sorted({host for way in apart_ppm for host in way})
    if not hosts:
        return {}
    signs = [[(host == sender) - (host == receiver) for host in hosts] for sender, receiver in apart_ppm]
    offsets = np.linalg.lstsq(np.array(signs, float), np.array([*apart_ppm.values()]), rcond=None)[0]
    return dict(zip(hosts, offsets.round(3).tolist(), strict=True))


def align(links: Mapping[int, AgentLink], emulator: Emulator, planned: Iterable[State]) -> dict[int, float]:
    """Correct the offsets, and give them by host. It leaves the emulator in the first state.

    Hosts that meet only later are measured under the first state in which they do.
    """
    apart_ppm: dict[Way, float] = {}
    pieces = nx.utils.UnionFind(links)
    applied = None
    first = None
    tried: set[Way] = set()
    for state in planned:
        first = first or state
        joining = {
            (link.sender, link.receiver)
            for link in state.links
            if pieces[link.sender] != pieces[link.receiver]
            and any(db is not None and db <= state.unheard_db - LEAST_SNR_DB for db in link.loss_db)
        }
        if joining - tried:
            tried |= joining
            states.apply(emulator, applied := replace(state, at_s=0.0, noise=()))
            for way, heard in probe(links, "node_offset"):
                if heard["ppm"] is not None:
                    apart_ppm[way] = heard["ppm"]
                    pieces.union(*way)
        if len({pieces[host] for host in links}) == 1:
            break
    offsets = fit(apart_ppm)
    for host, ppm in offsets.items():
        links[host].ask("node_correct", ppm=ppm)
    if first and first != applied:
        states.apply(emulator, first)
    return offsets
