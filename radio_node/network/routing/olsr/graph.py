"""OLSR's two calculations: the choice of multipoint relays, and the routes."""

from collections.abc import Collection, Mapping, Set


def relays(two_hops: Mapping[int, Set[int]]) -> set[int]:
    """Choose neighbours that together reach every node two hops away, by the heuristic of section 8.3.1.

    `two_hops` has, for each neighbour, the nodes behind it that are no neighbours.
    """
    uncovered = set[int]().union(*two_hops.values())
    chosen = set()
    for node in uncovered:
        if len(ways := [neighbour for neighbour, behind in two_hops.items() if node in behind]) == 1:
            chosen.update(ways)
    uncovered.difference_update(*(two_hops[neighbour] for neighbour in chosen))
    while uncovered:
        best = max(sorted(two_hops), key=lambda node: (len(two_hops[node] & uncovered), len(two_hops[node])))
        chosen.add(best)
        uncovered -= two_hops[best]
    return chosen


def next_hops(
    node: int, two_hops: Mapping[int, Set[int]], advertised: Mapping[int, Collection[int]]
) -> dict[int, int]:
    """Give the first hop of a way of the fewest hops to each destination (section 10)."""
    found = {neighbour: neighbour for neighbour in sorted(two_hops)}
    edge = list(found)
    behind: Mapping[int, Collection[int]] = two_hops
    while edge:
        farther = []
        for last in edge:
            for destination in sorted(behind.get(last, ())):
                if destination not in found and destination != node:
                    found[destination] = found[last]
                    farther.append(destination)
        edge = farther
        behind = advertised
    return found
