"""How much each flow has been served of late, and so how urgent its next burst is."""

import math

# In packets. It bounds the urgency of a flow that has had no service at all.
_LEAST = 0.1


class Service:
    """Plain backpressure favours the flows with few hops, and never serves a short queue beside a full one."""

    def __init__(self, memory_us: int) -> None:
        self._memory_us = memory_us
        # By flow: the packets, and when they were that many.
        self._served: dict[int, tuple[float, int]] = {}

    def recent(self, now_us: int, flow: int) -> float:
        packets, at_us = self._served.get(flow, (0.0, now_us))
        return packets and packets * math.exp((at_us - now_us) / self._memory_us)

    def is_starved(self, now_us: int, flow: int, queue_packets: int) -> bool:
        """Say whether a flow has been served before, but of late by less than one queue's worth."""
        return 0 < self.recent(now_us, flow) < queue_packets

    def hear(self, now_us: int, flow: int, packets: int) -> None:
        """A relay sees only its own part of a flow that takes several ways, so the source's count is passed on."""
        self.add(now_us, flow, max(0, packets - self.recent(now_us, flow)))

    def add(self, now_us: int, flow: int, packets: float) -> None:
        if self._memory_us:
            self._served[flow] = self.recent(now_us, flow) + packets, now_us

    def urgency(self, now_us: int, flow: int, packets: int) -> float:
        """Give a burst's urgency. The square makes it fairer than proportional fairness, which favours few hops."""
        return (packets / (_LEAST + self.recent(now_us, flow))) ** 2 if self._memory_us else 1.0
