"""One run that stops at each of an agent's decisions. The run is a coroutine, so the node's code knows nothing of that."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from radio_node.extensions.agents import Observation
from radio_node.extensions.parts import FAULTS, blamed
from tne.api.in_process import public_errors
from tne.campaigns.single import Simulation
from tne.errors import RunError
from tne.learn.coroutine import Coroutine
from tne.learn.stand_ins import Decision, StandIns
from tne.learn.task import JAMMER, Info, Task
from tne.learn.truth import Truth
from tne.planning.plan import Plan, Run


class _Moment(NamedTuple):
    """The state of a run at a decision or, if `decision` is None, at its end."""

    decision: Decision | None
    # By agent: the sums since the start, of which `info` gives the increase.
    totals: Mapping[int, Mapping[str, float]]
    occupied: list[bool]
    # By agent: the observations that are new.
    observations: Mapping[int, Observation]
    figures: Mapping[str, Any]


class _Play:
    """The run of an episode, which calls `pause` at each decision to get the action."""

    def __init__(self, task: Task, run: Run, pause: Callable[[_Moment], Any]) -> None:
        self._task = task
        self._run = run
        self._pause = pause
        self._truth = Truth(run)
        self._simulation = Simulation(run, self._truth)
        self._stand_ins = StandIns(task, self._decide)
        self._now_us = 0

    def to_end(self) -> _Moment:
        self._stand_ins.install()
        figures = self._simulation.figures()
        # The time that it took would make two episodes of one seed differ.
        del figures["wall_s"]
        self._now_us = self._run.duration_us
        try:
            observations = self._stand_ins.last_observations(self._simulation.station_of, self._now_us)
        except FAULTS as error:
            raise blamed(error, self._run.case.plugins) from None
        return _Moment(None, self._totals(), self._truth.occupied(self._now_us), observations, figures)

    def _decide(self, decision: Decision, now_us: int) -> Any:
        self._now_us = max(self._now_us, now_us)
        self._simulation.drain()
        occupied = self._truth.occupied(self._now_us)
        observations = {decision.number: decision.observation}
        return self._pause(_Moment(decision, self._totals(), occupied, observations, {}))

    def _totals(self) -> dict[int, dict[str, float]]:
        harm_s = self._truth.harm_s(self._now_us)
        return {
            number: {
                "elapsed_s": self._now_us / 1e6,
                "acknowledged": self._stand_ins.acknowledged[number],
                "delivered": self._truth.delivered,
                "radiated_mj": 0.0 if self._task.action == JAMMER else self._truth.radiated_mj[number],
                "harm_s": harm_s,
            }
            for number in self._task.numbers
        }


def _play(task: Task, run: Run, pause: Callable[[_Moment], Any]) -> _Moment:
    return _Play(task, run, pause).to_end()


class Episode:
    """A seed and the actions fix an episode, so a copy in any process catches up by running them again."""

    def __init__(self, task: Task, seed: int) -> None:
        self._task = task
        self._run = Run(task.case, seed)
        self._actions: list[Any] = []
        self._reported: dict[int, Mapping[str, float]] = {}
        self._observations: dict[int, Observation] = {}
        self._coroutine: Coroutine[_Moment] | None = Coroutine(partial(_play, task, self._run))
        with public_errors():
            self._arrive(self._coroutine.start())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_coroutine": None}

    @property
    def decision(self) -> Decision | None:
        """The decision that is waited for, or None once the run has ended."""
        return self._moment.decision

    def _arrive(self, moment: _Moment) -> None:
        self._moment = moment
        self._observations.update(moment.observations)
        if moment.decision is None:
            self.close()

    def _caught_up(self) -> Coroutine[_Moment]:
        """Give a run that waits at the present decision."""
        if self._coroutine is None or not self._coroutine.is_paused:
            self._coroutine = Coroutine(partial(_play, self._task, self._run))
            moment = self._coroutine.start()
            for action in self._actions:
                moment = self._coroutine.resume(action) if moment.decision else moment
            if moment.decision is None or moment.totals != self._moment.totals:
                raise RunError("the copy of an episode differs from it, so a plugin is not repeatable.")
        return self._coroutine

    def act(self, action: Any) -> None:
        """Give the action that is waited for, and run until the next decision or the end."""
        with public_errors():
            coroutine = self._caught_up()
            self._actions.append(np.array(action))
            self._arrive(coroutine.resume(self._actions[-1]))
        if self.decision is None and self._task.out:
            copy_context().run(self._write, self._task.out)

    def observation(self, number: int, shape: tuple[int, ...] | None) -> Observation:
        """Give an agent's latest observation, or zeros of that shape if it has had none."""
        return self._observations.get(number, np.zeros(shape or 0, np.float32)).copy()

    def info(self, number: int) -> Info:
        """Give what has happened since the last call for this agent."""
        before = self._reported.get(number, {})
        self._reported[number] = self._moment.totals[number]
        return self._since(number, before)

    def empty_info(self, number: int) -> Info:
        """Give an `info` in which nothing has happened, for an agent that still waits for its first decision."""
        return self._since(number, self._moment.totals[number])

    def _since(self, number: int, before: Mapping[str, float]) -> Info:
        totals = self._moment.totals[number]
        info: Info = {key: value - before.get(key, 0) for key, value in totals.items()}
        return info | {"time_s": totals["elapsed_s"], "occupied": np.array(self._moment.occupied)}

    def final_info(self) -> Info:
        """Give what only the last step's `info` has, which is nothing before the end."""
        return {} if self.decision else {"figures": dict(self._moment.figures)}

    def close(self) -> None:
        if self._coroutine:
            self._coroutine.close()
        self._coroutine = None

    def _write(self, out: Path) -> None:
        """Run the episode again with the same actions, as an ordinary campaign of one run."""
        from tne.campaigns.campaign import run_campaign, runner_for

        actions = iter(self._actions)
        StandIns(self._task, lambda decision, now_us: next(actions)).install()
        plan = Plan([self._task.case], range(self._run.seed, self._run.seed + 1))
        names = ", ".join(map(self._task.name_of, self._task.numbers))
        command = f"# An episode of tne.learn, in which an agent made the decisions of {names}. No command repeats it."
        with public_errors(), runner_for(plan, 1) as runner:
            result = run_campaign(plan, _new_folder(out), command, runner, lambda name, share: None)
        if [run["digest"] for run in result.groups[0].complete] != [self._moment.figures["digest"]]:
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
