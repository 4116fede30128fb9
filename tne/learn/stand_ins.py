"""The parts that stand in a run for the agents in training. They observe as usual, and leave each action to a function."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from radio_node.extensions.agents import Observation
from radio_node.extensions.parts import STAND_INS
from radio_node.mac.station import Station
from radio_node.network import backpressure
from tne.learn.task import JAMMER, Task


class Decision(NamedTuple):
    number: int
    observation: Observation
    # How many actions there are, or None if the action is a real number.
    choices: int | None


class StandIns:
    """`decide` is given each decision and its time, and returns the action."""

    def __init__(self, task: Task, decide: Callable[[Decision, int], Any]) -> None:
        self._task = task
        self._decide = decide
        # By agent: the frames acknowledged so far.
        self.acknowledged = Counter[int]()
        # By agent: its present part. A node that has lost power gets a new one.
        self._parts: dict[int, Any] = {}
        # By node: the neighbour and the channels that its part was last asked about.
        self._subjects: dict[int, tuple[int, list[int]]] = {}

    def install(self) -> None:
        """Have the runs of the present context use these parts."""
        STAND_INS.set({self._task.place_of(number): self._subclass(number) for number in self._task.numbers})

    def _subclass(self, number: int) -> Any:
        owner = self
        kind = self._task.kind()

        class Trained(kind):  # type: ignore[misc,valid-type]
            name = getattr(kind, "name", "agent")

            def __init__(self) -> None:
                super().__init__()
                owner._parts[number] = self

            def choose(self, *subject: Any) -> int:
                if owner._task.action == "rate":
                    # A node has one of these for each neighbour.
                    owner._parts[number] = self
                    owner._subjects[number] = self.neighbour, [0]
                else:
                    owner._subjects[number] = subject[0], [channel.number for channel in subject[1]]
                return int(super().choose(*subject))

            def power_dbm(self, link: Any) -> Any:
                self._asked = link.neighbour, [link.channel]
                return super().power_dbm(link)

            def act(self, observation: Any) -> Any:
                if owner._task.action == JAMMER:
                    choices = len(self.channels) + 1
                elif owner._task.action == "channel":
                    choices = len(owner._subjects[number][1])
                elif owner._task.action == "rate":
                    choices = len(self.rates)
                else:
                    choices = None
                    owner._subjects[number] = self._asked
                return owner._decide(Decision(number, observation, choices), self.now_us)

            def _note_window(self, frames: int) -> None:
                owner.acknowledged[number] += frames

        return Trained

    def last_observations(self, station_of: Callable[[int], Station], end_us: int) -> dict[int, Observation]:
        """Give what each agent observes once the run has ended. A node that never had a decision has no observation."""
        for part in self._parts.values():
            # A jammer's clock stands at its last event.
            part._context = part._context._replace(now_us=lambda: end_us)
        if self._task.action == JAMMER:
            seen = {number: part.observe() for number, part in self._parts.items()}
        else:
            seen = {number: self._observe_link(number, station_of(number)) for number in self._subjects}
        return {number: np.array(observation, np.float32) for number, observation in seen.items()}

    def _observe_link(self, number: int, station: Station) -> Any:
        """Have a station ask once more about the neighbour of the last decision, and only observe. It cannot run on."""
        part = self._parts[number]
        neighbour, channels = self._subjects[number]
        if neighbour not in station.neighbours.peers:
            # A neighbour that the node has lost or forgotten is observed with an SNR of 0 dB.
            lost = station.neighbours.add(part.now_us, neighbour, channels[0])
            lost.link.heard(part.now_us, channels[0], 0.0)
        if self._task.action == "rate":
            return part.observe(
                station.neighbours.peers[neighbour].link.latest_db(part.now_us, max(0, station.radio.channel))
            )
        seen = []

        def observe(*subject: Any) -> int:
            seen.append(part.observe(*subject))
            return channels[0]

        part.choose = part.power_dbm = observe
        if self._task.action == "channel":
            station.on_chosen_channel(backpressure.Decision(neighbour, channels[0], 0, 0.0, ()), channels)
        else:
            station.neighbours.power_dbm(neighbour, channels[0])
        return seen[0]
