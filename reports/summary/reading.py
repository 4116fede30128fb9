"""What the terminal and the pages put first, and the terms that they explain."""

from collections.abc import Iterable

from reports.summary.declaration import Counts, Headline
from reports.summary.group import Group, have_unlike_packets, headlines_of

WARM_UP = "The warm-up is the start of a run, in which nodes find each other and queues fill."
_TERMS = {
    "DIS": "A DIS announces a node, so that others discover it.",
    "SYN": "A SYN tells a node's neighbours its backlogs and routes.",
    "RTS": "An RTS asks a neighbour to receive a burst, and a CTS grants it.",
    "ACK": "An ACK acknowledges DATA.",
    "ROUTING": "A ROUTING frame has a message of a routing protocol.",
    "MSER": "MSER is a rule that finds where the start of a run stops biasing a mean.",
}


def explained(texts: Iterable[str]) -> str:
    """Give a sentence for each abbreviation that these texts use."""
    used = " ".join(texts)
    return " ".join(sentence for term, sentence in _TERMS.items() if term in used)


def columns_of(*groups: Group) -> list[Headline]:
    """List the figures of a table that has a row for each case. They count bytes too if packets differ in size."""
    unfit = Counts.PACKETS if have_unlike_packets(*groups) else Counts.BYTES
    return [line for line in headlines_of(*groups) if line.leads or (line.is_brief and line.counts != unfit)]
