"""The loop penalty α of equations 4 and 5.

A node counts a return when a data phase brings back packets that it has held before, and reports the count
in its SYNs. Counting every use of a node instead would punish the one good path.
"""

from collections import defaultdict, deque

_MOST_RETURNS = 255  # one byte of a SYN


def alpha(returns: int) -> float:
    """1/f, where f counts the first visit and each return."""
    return 1 / (1 + returns)


class Returns:
    def __init__(self, memory_us: int) -> None:
        self._memory_us = memory_us
        self._times_us: defaultdict[int, deque[int]] = defaultdict(lambda: deque(maxlen=_MOST_RETURNS))

    def add(self, now_us: int, flow: int) -> None:
        self._times_us[flow].append(now_us)

    def count(self, now_us: int, flow: int) -> int:
        times_us = self._times_us[flow]
        while times_us and times_us[0] + self._memory_us <= now_us:
            times_us.popleft()
        return len(times_us)
