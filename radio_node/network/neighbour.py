"""What routing knows of one neighbour. All of it was heard."""

from dataclasses import dataclass, field

from radio_node.frames import Route


@dataclass(eq=False)
class Neighbour:
    id: int
    # The chance that a DATA frame reaches it, by channel.
    success: list[float]
    # By flow and destination; a queue that is not listed is empty.
    backlogs: dict[tuple[int, int], int] = field(default_factory=dict)
    backlogs_us: int = 0
    returns: dict[int, int] = field(default_factory=dict)
    routes: dict[int, Route] = field(default_factory=dict)
    # Negotiations in a row that it has not answered.
    unanswered: int = 0
    # It does not answer, whether or not it can still be heard.
    is_lost: bool = False
