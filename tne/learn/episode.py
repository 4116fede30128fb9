"""One run that stops at each of an agent's decisions. The run is a greenlet, so the node's code knows nothing of that."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import copy_context
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from greenlet import getcurrent, greenlet

from radio_node.agents import Observation
from radio_node.parts import STAND_INS
from tne.api.in_process import public_errors
from tne.campaigns.single import Simulation
from tne.errors import RunError
from tne.learn.task import JAMMER, Info, Task
from tne.learn.truth import Truth
from tne.planning.plan import Plan, Run


class Decision(NamedTuple):
    number: int
    observation: Observation
    # How many actions there are, or None if the action is a real number.
    choices: int | None


class Episode:
    """`decision` is the one that is waited for, or None once the run has ended. It then has `figures`."""

    def __init__(self, task: Task, seed: int) -> None:
        self._task = task
        self._run = Run(task.case, seed)
        self._truth = Truth(self._run)
        self._simulation = Simulation(self._run, self._truth)
        self._now_us = 0
        self._acknowledged = Counter[int]()
        self._totals: dict[int, dict[str, float]] = {}
        self._actions: list[Any] = []
        self.figures: dict[str, Any] | None = None
        self.decision: Decision | None = None
        self._greenlet = greenlet(self._simulate)
        self._switch()

    def _stand_ins(self, decide: Callable[[Decision, int], Any]) -> Mapping[tuple[str, int], Any]:
        """Give for each agent a subclass of the one that observes, which leaves its actions to `decide`."""
        acknowledged = self._acknowledged
        action = self._task.action

        def subclass(number: int, kind: Any) -> Any:
            class Trained(kind):  # type: ignore[misc]
                name = getattr(kind, "name", "agent")

                def choose(self, neighbour: int, channels: Any) -> int:
                    self._choices = len(channels)
                    return int(super().choose(neighbour, channels))

                def act(self, observation: Any) -> Any:
                    choices = len(self.channels) + 1 if action == JAMMER else getattr(self, "_choices", None)
                    return decide(Decision(number, observation, choices), self.now_us)

                def _note_window(self, frames: int) -> None:
                    acknowledged[number] += frames

            return Trained

        return {
            self._task.place_of(number): subclass(number, self._task.kind()) for number in self._task.numbers
        }

    def _simulate(self) -> None:
        def decide(decision: Decision, now_us: int) -> Any:
            self._now_us = max(self._now_us, now_us)
            return getcurrent().parent.switch(decision)

        STAND_INS.set(self._stand_ins(decide))
        self.figures = self._simulation.figures()
        self._now_us = self._run.duration_us

    def _switch(self, *action: Any) -> None:
        self.decision = None
        self._greenlet.parent = getcurrent()
        with public_errors():
            self.decision = self._greenlet.switch(*action)
        if self.decision:
            self._simulation.drain(self._now_us)

    def act(self, action: Any) -> None:
        """Give the action that is waited for, and run until the next decision or the end."""
        self._actions.append(np.array(action))
        self._switch(action)
        if self.figures and self._task.out:
            copy_context().run(self._write, self._task.out)

    def info(self, number: int) -> Info:
        """Give what has happened since the last call for this agent."""
        totals = {
            "elapsed_s": self._now_us / 1e6,
            "acknowledged": self._acknowledged[number],
            "delivered": self._truth.delivered,
            "radiated_mj": 0.0 if self._task.action == JAMMER else self._truth.radiated_mj[number],
            "harm_s": self._truth.harm_s(self._now_us),
        }
        before = self._totals.get(number, {})
        self._totals[number] = totals
        info: Info = {key: value - before.get(key, 0) for key, value in totals.items()}
        info |= {"time_s": self._now_us / 1e6, "occupied": np.array(self._truth.occupied(self._now_us))}
        if self.figures:
            # The time that it took would make two episodes of one seed differ.
            info["figures"] = {key: value for key, value in self.figures.items() if key != "wall_s"}
        return info

    def close(self) -> None:
        self._greenlet.parent = getcurrent()
        self._greenlet.throw()

    def _write(self, out: Path) -> None:
        """Run the episode again with the same actions, as an ordinary campaign of one run."""
        from tne.campaigns.campaign import run_campaign, runner_for

        actions = iter(self._actions)
        acknowledged = self._acknowledged.copy()
        STAND_INS.set(self._stand_ins(lambda decision, now_us: next(actions)))
        plan = Plan([self._task.case], range(self._run.seed, self._run.seed + 1))
        names = ", ".join(map(self._task.name_of, self._task.numbers))
        command = f"# An episode of tne.learn, in which an agent made the decisions of {names}. No command repeats it."
        with public_errors(), runner_for(plan, 1) as runner:
            result = run_campaign(plan, _new_folder(out), command, runner, lambda name, share: None)
        self._acknowledged = acknowledged
        if [run["digest"] for run in result.groups[0].complete] != [(self.figures or {})["digest"]]:
            raise RunError(
                f"{result.folder}: it is not the episode that was run, so a plugin is not repeatable."
            )


def _new_folder(out: Path) -> Path:
    """Make the next folder for an episode. Other environments may be doing the same."""
    out.mkdir(parents=True, exist_ok=True)
    numbers = count(len(list(out.glob("episode-*"))) + 1)
    while True:
        with suppress(FileExistsError):
            (folder := out / f"episode-{next(numbers)}").mkdir()
            return folder
