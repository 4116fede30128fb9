"""What a node is told about a flow that it is an end of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Flow:
    """A flow as one of its ends knows it. With no rate, the source fills its queue. Only the source gets `content`."""

    id: int
    source: int
    destinations: tuple[int, ...]
    rate_pps: float | None = None
    packets: int | None = None
    content: bytes | None = None
    hands_over: bool = False
    # Where this end's host takes real datagrams from, or hands them to.
    udp: str | None = None
    arrivals: str = "poisson"
    # The source is active from start to stop, and in that time on and off by turns.
    start_s: float = 0.0
    stop_s: float | None = None
    on_s: float | None = None
    off_s: float | None = None
    ip: bool = False

    @property
    def waits_for_room(self) -> bool:
        """Whether its source makes a packet only when there is room, as a saturated flow and a file do."""
        return self.content is not None or (self.rate_pps is None and not self.udp and not self.ip)


def packets_in(content_bytes: int, packet_bytes: int) -> int:
    """An empty file is one empty packet, so that it too has to arrive."""
    return max(1, -(-content_bytes // packet_bytes))
