"""Times in other tools' files: dates, times before the start, and links that are up for a while."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from topologies.errors import shown
from topologies.exchange.cells import NUMBER
from topologies.exchange.draft import Draft

# A later time counts from 1970. In seconds, the last is beyond the year 5000.
_SINCE_1970_S = 1e8
_LATEST_S = 1e11

# The line, the two ends, the link's keys, and when it comes and goes.
Contact = tuple[int | None, tuple[str, str], dict[str, Any], float, float]


def seconds(text: str, draft: Draft, line: int | None) -> float:
    if NUMBER.fullmatch(text):
        if (value := draft.number(text, line)) > _LATEST_S:
            raise draft.refuse(
                line, f"{shown(text)} is too large for a time in seconds. Convert it to seconds."
            )
        return value
    try:
        when = datetime.fromisoformat(text)
    except ValueError:
        raise draft.refuse(
            line, f"{shown(text)} is not a time. Write it in seconds, or as 2024-05-01 09:00:00."
        ) from None
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp()


def origin_s(times_s: Sequence[float], draft: Draft) -> float:
    """Give the time at which a run starts, which for dates is the first of them."""
    if (first_s := min(times_s, default=0)) < _SINCE_1970_S:
        return 0
    draft.notes.append("The times are dates, so the run starts at the first of them.")
    return first_s


def add_contacts(contacts: Sequence[Contact], draft: Draft) -> None:
    """Add links that are down but during their contacts. Of two that overlap, the later gives the loss."""
    zero_s = origin_s([contact[3] for contact in contacts], draft)
    by_link: defaultdict[object, list[Contact]] = defaultdict(list)
    for contact in sorted(contacts, key=lambda contact: contact[3]):
        line, pair, keys, from_s, until_s = contact
        if until_s < from_s:
            raise draft.refuse(
                line,
                "this link ends before it starts. Check that these are both times. If it has no end, leave that empty.",
            )
        if pair[0] != pair[1] and until_s > max(from_s, zero_s):
            by_link[pair if keys.get("one_way") else frozenset(pair), keys.get("channel_ghz")].append(contact)
    for own in by_link.values():
        line, pair, keys, *_ = own[0]
        scope = {key: keys[key] for key in ("one_way", "channel_ghz") if key in keys}
        draft.link(line, pair, **{key: keys[key] for key in keys.keys() - {"loss_db"}} | {"quality": "down"})
        up_until_s = -math.inf
        for at, (line, _, keys, from_s, until_s) in enumerate(own, 1):
            loss = {key: keys[key] for key in ("loss_db", "quality") if key in keys} or {"quality": "strong"}
            draft.event(line, max(0, from_s - zero_s), link=pair, **scope, **loss)
            up_until_s = max(up_until_s, until_s)
            if up_until_s < (own[at][3] if at < len(own) else math.inf):
                draft.event(line, up_until_s - zero_s, link=pair, **scope, quality="down")
    draft.notes.append(
        "Each link is up from its start to its end, and else down. An end that is empty or -1 is none."
    )
