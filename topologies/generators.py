"""Topologies made from a size: `line:N`, `ring:N`, `grid:RxC`, `clique:N`, `star:N` and `random:N`."""

import math
import re
from collections.abc import Iterable
from itertools import combinations
from random import Random

from topologies.errors import BadInput, shown
from topologies.model.scenario import MOST_NODES, Flow, Link, Scenario

FORMS = {
    "line": ("line:N", "N nodes in a row; flow from 1 to N"),
    "ring": ("ring:N", "N nodes in a circle; flow from 1 to the node opposite"),
    "grid": ("grid:RxC", "R rows of C nodes; flow from corner to corner"),
    "clique": ("clique:N", "N nodes that all hear each other; flow from 1 to N"),
    "star": ("star:N", "N nodes, of which node 1 is the hub; a flow to it from each of the others"),
    "random": ("random:N", "N scattered, connected nodes; random:N:K is the K-th such network"),
}
_SIZES = {"grid": r"(\d+)[x×](\d+)", "random": r"(\d+)(?::(\d+))?"}
# Its links grow with the square of its size.
_MOST_IN_A_CLIQUE = 200
_MEAN_DEGREE = 3.5
_WEAK_RANGE = 1.15


def generate(kind: str, size: str) -> Scenario:
    name = f"{kind}:{size}"
    match = re.fullmatch(_SIZES.get(kind, r"(\d+)"), size, re.ASCII) if len(size) < 40 else None
    if match is None:
        raise BadInput(f"--topology {shown(name)}: write it as {FORMS[kind][0]}, with whole numbers.")
    first, second = [*map(int, match.groups("1")), 1][:2]
    count = first * second if kind == "grid" else first
    least = 3 if kind == "ring" else 2
    if count > (most := _MOST_IN_A_CLIQUE if kind == "clique" else MOST_NODES):
        raise BadInput(f"--topology {name}: over the limit of {most:,} nodes. Use a smaller network.")
    if count < least:
        raise BadInput(f"--topology {name}: too small. Give it at least {least} nodes.")
    if kind == "random":
        return _random(name, count, second)
    if kind == "clique":
        return _scenario(name, combinations(range(1, count + 1), 2), count)
    if kind == "star":
        links = tuple(Link(between=(1, leaf)) for leaf in range(2, count + 1))
        return Scenario(
            name=name, links=links, flows=tuple(Flow(source=k.between[1], destinations=(1,)) for k in links)
        )
    if kind == "grid":
        across = [(node, node + 1) for node in range(1, count) if node % second]
        return _scenario(
            name, across + [(node, node + second) for node in range(1, count - second + 1)], count
        )
    row = [(node, node + 1) for node in range(1, count)]
    return (
        _scenario(name, row, count) if kind == "line" else _scenario(name, [*row, (count, 1)], count // 2 + 1)
    )


def resized(kind: str, size: str, nodes: int | None, later: int = 0) -> Scenario:
    """Generate a network with another number of nodes and, if it is random, the one that is so many `later` in its row."""
    count, colon, variant = size.partition(":")
    if nodes is not None and kind == "grid":
        if (side := math.isqrt(nodes)) ** 2 != nodes:
            raise BadInput(
                f"topology.nodes: a grid is square, so make it {side**2} or {(side + 1) ** 2}, not {nodes}."
            )
        count = f"{side}x{side}"
    elif nodes is not None:
        count = str(nodes)
    if kind == "random" and later:
        return generate(kind, f"{count}:{int(variant or 1) + later}")
    return generate(kind, count + colon + variant)


def _scenario(name: str, pairs: Iterable[tuple[int, int]], destination: int) -> Scenario:
    links = tuple(Link(between=pair) for pair in pairs)
    return Scenario(name=name, links=links, flows=(Flow(source=1, destinations=(destination,)),))


def _random(name: str, count: int, variant: int) -> Scenario:
    """Nodes in a square: strong links within range and along the shortest spanning tree, weak ones just beyond."""
    import networkx as nx
    import numpy as np
    from scipy.sparse.csgraph import minimum_spanning_tree

    rng = Random(f"random/{count}/{variant}")
    points = np.array([complex(rng.random(), rng.random()) for _ in range(count)])
    distance = abs(points[:, None] - points)
    tree = minimum_spanning_tree(distance).toarray() > 0
    reach = math.sqrt(_MEAN_DEGREE / (math.pi * count))
    strong = (distance <= reach) | tree | tree.T
    links = tuple(
        Link(between=(a + 1, b + 1), quality="strong" if strong[a, b] else "weak")
        for a, b in np.argwhere(np.triu(strong | (distance <= _WEAK_RANGE * reach), 1)).tolist()
    )
    hops = nx.single_source_shortest_path_length(nx.Graph([link.between for link in links]), 1)
    farthest = max(hops, key=lambda node: (hops[node], node))
    return Scenario(name=name, links=links, flows=(Flow(source=1, destinations=(farthest,)),))
