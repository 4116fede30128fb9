"""The names that tables and graphs give to a link's properties, and the links that a table can hold."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from topologies.dynamics.world import DOWN, World
from topologies.exchange.draft import Draft
from topologies.exchange.losses import entries
from topologies.exchange.roles import LINK_KEYS
from topologies.model.scenario import PAIR_KEYS

_ALIASES = dict.fromkeys(("loss", "pathloss", "pathlossdb", "attenuation", "attenuationdb", "db"), "loss_db")
_ALIASES |= {key.replace("_", ""): key for key in LINK_KEYS}


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def words_of(name: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)).casefold().strip()


def link_key(name: str) -> str | None:
    return _ALIASES.get(plain(name))


def rows(world: World, left_out: Counter[str]) -> Iterator[tuple[tuple[int, int], dict[str, Any]]]:
    """Every link as it is at the start, with its loss as a number unless it is down."""
    left_out["events"] = sum(
        bool(event.at_us or (event.state and event.node)) for event in world.scenario.events
    )
    for a, b in sorted(world.pairs()):
        losses = [
            {ends: round(world.loss(*ends, c).at(0), 4) for ends in ((a, b), (b, a))}
            for c in range(len(world.channels_ghz))
        ]
        link = world.details(a, b)
        by_distance = world.loss(a, b, 0).is_by_distance
        details = {
            key: getattr(link, key) for key in LINK_KEYS if link and key in PAIR_KEYS & link.model_fields_set
        }
        if link and link.multipath:
            left_out["multipath echoes"] += len(link.multipath)
        first = list(entries(losses[0]))
        if details and len(first) > 1:
            yield (a, b), first[0][1] | {"one_way": False} | details
            details = {}
            first = first[1:]
        yield from ((pair, keys | details) for pair, keys in first)
        for ghz, on_channel in zip(world.channels_ghz, losses, strict=True):
            # The loss by distance always differs a little with the frequency.
            near = by_distance and all(
                abs(on_channel[e] - losses[0][e]) < 1 for e in on_channel if on_channel[e] < DOWN
            )
            if on_channel != losses[0] and not (near and DOWN not in on_channel.values()):
                yield from ((pair, keys | {"channel_ghz": ghz}) for pair, keys in entries(on_channel))


def typed(given: dict[str, str], draft: Draft, line: int | None) -> dict[str, Any]:
    """Give a link's keys but for its loss, from their text."""
    keys: dict[str, Any] = {key: value.lower() for key, value in given.items()}
    if (one_way := keys.pop("one_way", "no")) not in ("false", "no", "0"):
        keys["one_way"] = True if one_way in ("true", "yes", "1") else one_way
    if "channel_ghz" in keys:
        keys["channel_ghz"] = draft.number(given["channel_ghz"], line)
    return keys
