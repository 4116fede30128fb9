"""How much each flow has been served of late, and so how urgent its next burst is, or whether it should give way."""

import math

from radio_node.messages import Rival

# In packets. It bounds the urgency of a flow that has had no service at all.
_LEAST = 0.1
_SECOND_US = 1_000_000
# A flow that has said that it finds no free channel is taken to want one for so long, as it seldom gets to say so.
_RIVAL_US = 30 * _SECOND_US
# A source that is far ahead of such a flow rests for so many times the length of each burst.
_REST_BURSTS = 4


class Service:
    """Plain backpressure favours the flows with few hops, and never serves a short queue beside a full one."""

    def __init__(self, memory_us: int) -> None:
        self._memory_us = memory_us
        # By flow: the packets, and when they were that many.
        self._served: dict[int, tuple[float, int]] = {}
        # The same of the flows nearby that find no free channel.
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

    def hear_rival(self, now_us: int, rival: Rival) -> None:
        """Keep the newest word of a flow. Its age travels with it, so that word which goes round dies out."""
        said_us = now_us - rival.age_s * _SECOND_US
        if self._memory_us and said_us >= self._rivals.get(rival.flow, (0, said_us))[1]:
            self._rivals[rival.flow] = rival.served, said_us

    def neediest(self, now_us: int, beside: int) -> Rival | None:
        """Give the least served of the rivals of a flow."""
        if not self._rivals:
            return None
        self._rivals = {flow: heard for flow, heard in self._rivals.items() if now_us - heard[1] < _RIVAL_US}
        rivals = (
            Rival(flow, served, math.ceil((now_us - said_us) / _SECOND_US))
            for flow, (served, said_us) in self._rivals.items()
            if flow != beside
        )
        return min(rivals, key=lambda rival: rival.served, default=None)

    def rest_if_ahead(self, now_us: int, flow: int, burst_us: int, lead: float) -> None:
        """Give way after a burst, since whoever has just had a channel is otherwise the first to find it free."""
        if (rival := self.neediest(now_us, flow)) and self.recent(now_us, flow) > lead * rival.served:
            self._resting_until_us[flow] = now_us + _REST_BURSTS * burst_us

    def is_resting(self, now_us: int, flow: int) -> bool:
        return now_us < self._resting_until_us.get(flow, 0)
