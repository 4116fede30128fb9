"""How much each flow has been served of late, and so how urgent its next burst is, or whether it should give way."""

import math
from collections.abc import Iterable

# In packets. It bounds the urgency of a flow that has had no service at all.
_LEAST = 0.1
# A flow that was heard to have a full queue is taken to want the air for so long.
_RIVAL_US = 10_000_000
# A source that is far ahead of such a flow rests for so many times the length of each burst.
_REST_BURSTS = 4


class Service:
    """Plain backpressure favours the flows with few hops, and never serves a short queue beside a full one."""

    def __init__(self, memory_us: int) -> None:
        self._memory_us = memory_us
        # By flow: the packets, and when they were that many.
        self._served: dict[int, tuple[float, int]] = {}
        # The same of the flows that were heard to have full queues nearby.
        self._rivals: dict[int, tuple[int, int]] = {}
        self._resting_until_us: dict[int, int] = {}

    def recent(self, now_us: int, flow: int) -> float:
        packets, at_us = self._served.get(flow, (0.0, now_us))
        return packets and packets * math.exp((at_us - now_us) / self._memory_us)

    def hear(self, now_us: int, flow: int, packets: int) -> None:
        """A relay sees only its own part of a flow that takes several ways, so the source's count is passed on."""
        self.add(now_us, flow, max(0, packets - self.recent(now_us, flow)))

    def add(self, now_us: int, flow: int, packets: float) -> None:
        if self._memory_us:
            self._served[flow] = self.recent(now_us, flow) + packets, now_us

    def urgency(self, now_us: int, flow: int, packets: int) -> float:
        """It is 1 with no memory. The square makes it fairer than proportional fairness, which favours few hops."""
        return (packets / (_LEAST + self.recent(now_us, flow))) ** 2 if self._memory_us else 1.0

    def hear_rival(self, now_us: int, flow: int, packets: int) -> None:
        if self._memory_us:
            self._rivals[flow] = packets, now_us

    def _rivals_now(self, now_us: int) -> dict[int, int]:
        self._rivals = {flow: heard for flow, heard in self._rivals.items() if now_us - heard[1] < _RIVAL_US}
        return {flow: packets for flow, (packets, _) in self._rivals.items()}

    def contested(self, now_us: int, flows: Iterable[int]) -> list[int]:
        """Give those of some flows beside which another has a full queue."""
        rivals = self._rivals and self._rivals_now(now_us)
        return [flow for flow in flows if len(rivals) > (flow in rivals)]

    def rest_if_ahead(self, now_us: int, flow: int, burst_us: int, lead: float) -> None:
        """Give way after a burst, since whoever has just had a channel is otherwise the first to find it free."""
        others = [packets for other, packets in self._rivals_now(now_us).items() if other != flow]
        if others and self.recent(now_us, flow) > lead * min(others):
            self._resting_until_us[flow] = now_us + _REST_BURSTS * burst_us

    def is_resting(self, now_us: int, flow: int) -> bool:
        return now_us < self._resting_until_us.get(flow, 0)
