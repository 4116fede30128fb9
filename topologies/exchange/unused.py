"""What an importer may leave out. A column that could be a time, an identity or a quality is refused instead."""

import re
from collections.abc import Iterable

from topologies.errors import shown
from topologies.exchange.cells import NUMBER
from topologies.exchange.columns import words_of
from topologies.exchange.draft import Draft

_TIME = r"time|date|epoch|\b(t\d?|ts|start|begin|end|stop|until|duration|secs?|seconds?|ms|day|hour|frame|step|slot)\b"
_IDENTITY = r"id$|\b(user|node|device|vehicle|host|mac|name|tag|track|person)\b"
_CLOCK = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*|\d\d?:\d\d(:\d\d\S*)?( ?[ap]m)?")
_VERDICTS = {
    "good",
    "bad",
    "poor",
    "fair",
    "weak",
    "strong",
    "up",
    "down",
    "yes",
    "no",
    "true",
    "false",
    "broken",
}
# These say how a graph is drawn or described, or follow from what is used.
_HARMLESS = (
    r"colou?r|width|size|font|style|shape|arrow|note|comment|descr|remark|dist|speed|velocity|heading|angle|bearing"
    r"|accuracy|bandwidth|capacity|count|\b(std|stdev|stddev|var|variance|len|length|minlen|pos|lp|key|index|dir"
    r"|constraint|bidirect|unnamed)\b"
)


def leave_out(name: str, values: Iterable[str], draft: Draft, line: int | None, *, of_links: bool) -> None:
    """Note that a column is not used, or refuse the file if the network might be another with it."""
    if doubt := _doubt(words_of(name), {value.lower() for value in values if value}, of_links):
        raise draft.refuse(line, f"{shown(name)} {doubt} If it does not matter, add --ignore {shown(name)}.")
    whose = "the links'" if of_links else "the column"
    draft.notes.append(f"Left out: {whose} {shown(name)}.")


def _doubt(words: str, values: set[str], of_links: bool) -> str | None:
    """Say what a column might be, and which roles would have it used."""
    if not values or re.search(_HARMLESS, words):
        return None
    if re.search(_TIME, words) or all(map(_CLOCK.fullmatch, values)):
        roles = "start, and another end or duration" if of_links else "time"
        return f"may be a time. If so, have it in seconds or as 2024-05-01 09:00:00, and give it the role {roles}."
    if len(values) == 1 or (of_links and re.search(_IDENTITY, words)):
        return None
    are_numbers = all(map(NUMBER.fullmatch, values))
    if of_links and (are_numbers or values & _VERDICTS):
        roles = "delivery, rssi, snr, etx, loss or channel_ghz" if are_numbers else "status, for up and down"
        return f"may say how well each link works. If so, give it a role with --column, such as {roles}."
    if not of_links and (are_numbers or re.search(_IDENTITY, words)):
        return "may say whose each place is, or when. If so, give it the role id or time."
    return None
