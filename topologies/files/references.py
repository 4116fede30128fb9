"""What one entry of a scenario says about another: that its nodes, links and channels exist."""

from collections import Counter
from collections.abc import Iterator

from topologies.errors import BadInput
from topologies.files.document import Document
from topologies.model.scenario import MOST_NODES, PAIR_KEYS, TIMETABLED, Scenario

_Steps = list[str | int]


def faults(scenario: Scenario) -> Iterator[tuple[_Steps, str]]:
    """Give each fault after the path to its entry. Only the first is sure to make sense."""
    for kind in (_of_network, _of_nodes, _of_events, _of_occupants):
        yield from kind(scenario)


def check(scenario: Scenario, document: Document) -> None:
    for steps, fault in faults(scenario):
        raise BadInput(f"{document.location(steps)}: {fault}")


def named_channels(scenario: Scenario) -> dict[float, _Steps]:
    """Give the path to where each channel is first named. Whether the radios have it depends on the settings."""
    found: dict[float, _Steps] = {}
    for key in ("links", "events", "primary_users", "jammers"):
        for index, entry in enumerate(getattr(scenario, key)):
            for ghz in filter(None, (entry.channel_ghz, *(getattr(entry, "channels_ghz", None) or ()))):
                found.setdefault(ghz, [key, index, "channel_ghz"])
    return found


def _of_network(scenario: Scenario) -> Iterator[tuple[_Steps, str]]:
    if not scenario.nodes:
        yield ["links"], "'links' is missing or empty. Add a link, or give the nodes 'positions'."
    # Links that came through an alias of a whole list were not counted as they were read.
    if len(scenario.nodes) > MOST_NODES or len({link.scope for link in scenario.links}) < len(scenario.links):
        yield ["links"], f"list each link once, among at most {MOST_NODES:,} nodes."
    entries = Counter(frozenset(link.between) for link in scenario.links if link.channel_ghz is None)
    for index, link in enumerate(scenario.links):
        keys = sorted(link.model_fields_set & PAIR_KEYS)
        if keys and link.one_way and entries[frozenset(link.between)] > 1:
            yield ["links", index], f"{keys[0]} holds both ways. Move it to an entry with no one_way."
    placed: set[int] = set()
    for index, position in enumerate(scenario.positions):
        if position.node in placed:
            yield ["positions", index], f"node {position.node} has a position already. Move it with an event."
        placed.add(position.node)


def _named(scenario: Scenario) -> Iterator[tuple[_Steps, tuple[int, ...]]]:
    for index, flow in enumerate(scenario.flows):
        yield ["flows", index, "source"], (flow.source,)
        yield ["flows", index, "destinations"], flow.destinations
    for index, event in enumerate(scenario.events):
        yield ["events", index], event.link or (event.node or 0,)
    for key in ("primary_users", "jammers"):
        for index, occupant in enumerate(getattr(scenario, key)):
            yield [key, index, "near"], occupant.near or ()


def _of_nodes(scenario: Scenario) -> Iterator[tuple[_Steps, str]]:
    nodes = set(scenario.nodes)
    for steps, named in _named(scenario):
        for node in (node for node in named if node not in nodes):
            nearest = min(sorted(nodes), key=lambda known: abs(known - node))
            yield (
                steps,
                f"unknown node {node}: no link has it. Did you mean {nearest}? Otherwise add a link to it.",
            )


def _of_events(scenario: Scenario) -> Iterator[tuple[_Steps, str]]:
    placed = {position.node for position in scenario.positions}
    pairs = {frozenset(link.between) for link in scenario.links}
    pairs |= {frozenset(e.link) for e in scenario.events if e.link and not e.state and e.quality != "down"}
    for index, event in enumerate(scenario.events):
        if event.moves and event.node not in placed:
            yield ["events", index], f"node {event.node} has no place to move from. Add it to 'positions'."
        if event.link and frozenset(event.link) not in pairs and not placed.issuperset(event.link):
            yield (
                ["events", index],
                "there is no link {}-{}. Check its nodes, or give it a quality first.".format(*event.link),
            )


def _of_occupants(scenario: Scenario) -> Iterator[tuple[_Steps, str]]:
    unplaced = sorted(set(scenario.nodes) - {position.node for position in scenario.positions})
    for key in ("primary_users", "jammers"):
        for index, occupant in enumerate(getattr(scenario, key)):
            if occupant.is_placed and unplaced:
                yield (
                    [key, index],
                    f"it has a place, and node {unplaced[0]} has none. Add that to 'positions'.",
                )
            if key == "jammers" and occupant.receiver:
                yield [key, index, "receiver"], "only a primary user has a receiver. Remove it."
            if key == "primary_users" and occupant.strategy not in TIMETABLED:
                yield (
                    [key, index, "strategy"],
                    f"a primary user's strategy is one of {', '.join(TIMETABLED)}.",
                )
