"""How often the nodes' looks at a channel were right, and which nodes a primary user is hidden from."""

from collections import Counter
from collections.abc import Collection, Iterable

from reports.metrics.figures import SensingTotals
from reports.statistics import ratio
from reports.stored import RunLogs

# In the log's column `occupant`.
_NOTHING = 0
# A primary user is hidden from a node that misses it in most looks, if there were at least so many.
_LEAST_LOOKS = 5


class Sensing:
    """A run on radios has no such log, and nor has one that was stored before there was one."""

    def __init__(self, logs: RunLogs) -> None:
        # Both are by node and by what was on the channel.
        self._looks: Counter[tuple[int, int]] = Counter()
        self._busy: Counter[tuple[int, int]] = Counter()
        for batch in logs.batches("sensing"):
            columns = (batch[name].tolist() for name in ("node", "occupant", "busy", "looks"))
            for node, occupant, is_busy, looks in zip(*columns, strict=True):
                self._looks[node, occupant] += looks
                self._busy[node, occupant] += looks * is_busy

    def _rate(self, keys: Iterable[tuple[int, int]]) -> float | None:
        chosen = list(keys)
        return ratio(sum(self._busy[key] for key in chosen), sum(self._looks[key] for key in chosen))

    def detection_rate(self, user: int) -> float | None:
        return self._rate(key for key in self._looks if key[1] == user)

    def hidden_from(self, user: int, nodes: Collection[int]) -> list[int]:
        looks = {node: self._looks[node, user] for node in sorted(nodes)}
        return [
            node
            for node, count in looks.items()
            if count >= _LEAST_LOOKS and 2 * self._busy[node, user] < count
        ]

    def totals(self) -> SensingTotals:
        return {
            "detection_rate": self._rate(key for key in self._looks if key[1] > _NOTHING),
            "false_alarm_rate": self._rate(key for key in self._looks if key[1] == _NOTHING),
        }
