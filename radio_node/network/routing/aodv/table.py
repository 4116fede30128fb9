"""AODV's routing table (sections 2 and 6.2)."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Entry:
    """A `seq` of 0 is not known. At `until_us`, a valid route becomes invalid, and an invalid one is deleted."""

    next_hop: int
    hops: int
    seq: int = 0
    is_valid: bool = False
    until_us: int = 0
    # The neighbours that may be forwarding on it.
    precursors: set[int] = field(default_factory=set)


class Table:
    def __init__(self, now_us: Callable[[], int], delete_us: int) -> None:
        self._now_us = now_us
        self._delete_us = delete_us
        self._entries: dict[int, Entry] = {}

    def get(self, destination: int) -> Entry | None:
        if (entry := self._entries.get(destination)) is None:
            return None
        if entry.is_valid and entry.until_us <= self._now_us():
            self.invalidate(entry, entry.until_us)
        if entry.until_us <= self._now_us():
            del self._entries[destination]
        return self._entries.get(destination)

    def active(self, destination: int) -> Entry | None:
        entry = self.get(destination)
        return entry if entry and entry.is_valid else None

    def through(self, neighbour: int) -> list[int]:
        """Give the destinations whose active routes begin with a neighbour."""
        return [
            end for end in sorted(self._entries) if (own := self.active(end)) and own.next_hop == neighbour
        ]

    def invalidate(self, entry: Entry, at_us: int) -> None:
        """The number moves on also when a route merely expires, or a node upstream could answer with the same route."""
        entry.seq += bool(entry.seq)
        entry.is_valid = False
        entry.until_us = at_us + self._delete_us

    def keep(self, destination: int, for_us: int) -> None:
        """Let an active route live for so long at the least."""
        if entry := self.active(destination):
            entry.until_us = max(entry.until_us, self._now_us() + for_us)

    def is_news(self, destination: int, seq: int, hops: int) -> bool:
        """Say whether an offered route is fresher than the known one, or as fresh and better."""
        known = self.get(destination)
        if known is None or seq != known.seq:
            return known is None or seq > known.seq
        return not known.is_valid or hops < known.hops

    def put(self, destination: int, next_hop: int, hops: int, seq: int, for_us: int) -> Entry:
        entry = self._entries[destination] = self.get(destination) or Entry(next_hop, hops)
        entry.until_us = max(entry.until_us * entry.is_valid, self._now_us() + for_us)
        entry.next_hop = next_hop
        entry.hops = hops
        entry.seq = max(entry.seq, seq)
        entry.is_valid = True
        return entry
