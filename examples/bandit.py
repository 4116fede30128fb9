"""A channel policy that learns which channels carry its frames, by Thompson sampling."""

from collections import defaultdict
from collections.abc import Sequence

from radio_node.plugin import Attempt, Channel, ChannelPolicy, Setting


class Bandit(ChannelPolicy):
    name = "bandit"
    memory = Setting(0.98, "What is kept of older evidence after each attempt", within=(0, 1))

    def __init__(self) -> None:
        # By neighbour and channel, since a primary user may be near one link and far from another.
        self.good: dict[tuple[int, int], float] = defaultdict(float)
        self.bad: dict[tuple[int, int], float] = defaultdict(float)

    def choose(self, neighbour: int, channels: Sequence[Channel]) -> int:
        def draw(channel: Channel) -> float:
            arm = neighbour, channel.number
            return self.rng.betavariate(1 + self.good[arm], 1 + self.bad[arm])

        return max(channels, key=draw).number

    def learn(self, attempt: Attempt) -> None:
        if attempt.outcome not in ("sent", "busy"):
            return  # the neighbour was away or full, which says nothing of the channel
        arm = attempt.neighbour, attempt.channel
        reward = attempt.acknowledged / attempt.frames if attempt.frames else 0.0
        self.good[arm] = self.memory * self.good[arm] + reward
        self.bad[arm] = self.memory * self.bad[arm] + 1 - reward
