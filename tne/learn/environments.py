"""A scenario as a Gymnasium environment for one agent, and as a PettingZoo environment for several."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils.seeding import np_random
from pettingzoo import AECEnv

from radio_node.agents import Observation
from tne.api.in_process import Name, plan_of, public_errors
from tne.errors import InputError
from tne.learn.episode import Episode
from tne.learn.task import Info, Task, task_of
from tne.request import MOST_SEED

# Episodes with no seed of their own draw one from here up, far from those that campaigns use.
_FIRST_DRAWN_SEED = 10**9
_TRIAL_SEEDS = range(1, 4)


def _spaces(task: Task) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
    """Find the spaces of observations and actions, by running until the first decision."""
    for seed in _TRIAL_SEEDS:
        episode = Episode(task, seed)
        episode.close()
        if decision := episode.decision:
            limit = (0.0, 1.0) if task.agent is None else (-np.inf, np.inf)
            actions = (
                spaces.Discrete(decision.choices) if decision.choices else spaces.Box(-1, 1, (1,), np.float32)
            )
            return spaces.Box(*limit, decision.observation.shape, np.float32), actions
    names = ", ".join(map(task.name_of, task.numbers))
    raise InputError(
        f"node: {names} never has a {task.action} to decide on. Name one that sends, or use a longer duration."
    )


def _seed(given: int | None, rng: np.random.Generator) -> int:
    return int(rng.integers(_FIRST_DRAWN_SEED, MOST_SEED)) if given is None else given


def _check(action: Any, space: spaces.Space[Any]) -> None:
    """Refuse an action while the episode can still go on. A power beyond its range is brought within it."""
    given = np.asarray(action)
    if isinstance(space, spaces.Discrete):
        is_fit = given.size == 1 and given.dtype.kind in "iu" and 0 <= given.item() < space.n
    else:
        is_fit = given.size == 1 and given.dtype.kind in "iuf" and bool(np.isfinite(given).all())
    if not is_fit:
        raise InputError(f"action: {action!r} is not one of {space}.")


class Environment(gymnasium.Env[Observation, Any]):
    def __init__(self, task: Task) -> None:
        self._task = task
        self._episode: Episode | None = None
        self.observation_space, self.action_space = _spaces(task)
        self._observation = np.zeros_like(self.observation_space.sample())

    def _look(self, episode: Episode) -> tuple[Observation, Info]:
        """After the last decision there is nothing new to observe, and the last observation stands."""
        self._observation = episode.decision.observation if episode.decision else self._observation.copy()
        return self._observation, episode.info(self._task.numbers[0])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self.close()
        self._observation = np.zeros_like(self._observation)
        self._episode = Episode(self._task, _seed(seed, self.np_random))
        return self._look(self._episode)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        if (episode := self._episode) is None:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset first.")
        _check(action, self.action_space)
        # An episode that fails cannot go on either.
        self._episode = None
        if episode.decision:
            episode.act(action)
        self._episode = episode if episode.decision else None
        observation, info = self._look(episode)
        return observation, self._task.reward(info), False, episode.decision is None, info

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = None


class MultiEnvironment(AECEnv):  # type: ignore[misc]
    """Agents act as their decisions come up. Each is given its reward, for all since its last decision, at its next."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self.metadata = {"name": "tne", "render_modes": [], "is_parallelizable": False}
        self._task = task
        self._episode: Episode | None = None
        self._rng, _ = np_random()
        self._numbers = {task.name_of(number): number for number in task.numbers}
        self.possible_agents = list(self._numbers)
        found = _spaces(task)
        self.observation_spaces = {agent: deepcopy(found[0]) for agent in self.possible_agents}
        self.action_spaces = {agent: deepcopy(found[1]) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observe(self, agent: str) -> Observation:
        return self._observations[agent].copy()

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.close()
        self._rng = self._rng if seed is None else np_random(seed)[0]
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos: dict[str, Info] = {agent: {} for agent in self.agents}
        self._observations = {
            agent: np.zeros(own.shape or 0, np.float32) for agent, own in self.observation_spaces.items()
        }
        self._have_acted: set[str] = set()
        self._episode = Episode(self._task, _seed(seed, self._rng))
        self._hand_over(self._episode)

    def _hand_over(self, episode: Episode) -> None:
        """Select the agent whose decision has come up or, at the end, tell them all."""
        told = [self._task.name_of(episode.decision.number)] if episode.decision else self.agents
        self.agent_selection = told[0]
        self.rewards = dict.fromkeys(self.agents, 0.0)
        for agent in told:
            self.infos[agent] = episode.info(self._numbers[agent])
            self.rewards[agent] = self._task.reward(self.infos[agent]) if agent in self._have_acted else 0.0
            self.truncations[agent] = episode.decision is None
        if episode.decision:
            self._observations[told[0]] = episode.decision.observation
        self._accumulate_rewards()

    def step(self, action: Any) -> None:
        if self._episode is None or not self.agents:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset first.")
        agent = self.agent_selection
        if self.truncations[agent]:
            self._was_dead_step(action)
            return
        _check(action, self.action_spaces[agent])
        self._cumulative_rewards[agent] = 0.0
        self._have_acted.add(agent)
        episode = self._episode
        # An episode that fails cannot go on.
        self._episode = None
        episode.act(action)
        self._episode = episode
        self._hand_over(episode)

    def render(self) -> None:
        """There is nothing to draw. With `out`, each episode gets a report."""

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = None


def make(
    scenario: Any,
    *,
    node: int | None = None,
    action: str = "channel",
    settings: Mapping[str, Any] | None = None,
    duration: float | None = None,
    profile: str = "fast",
    plugin: Name | Sequence[Name] = (),
    agent: str | None = None,
    reward: Callable[[Info], float] | None = None,
    out: Name | None = None,
) -> gymnasium.Env[Observation, Any]:
    """Make a Gymnasium environment in which one node's decisions, or one jammer's, are the agent's.

    `action` is "channel", "power" or "jammer". `agent` names a plugin's class whose `observe` is used, and `reward` is
    a function of a step's `info`. With `out`, each whole episode is written there as a result.
    The rest are as for `tne.run`.
    """
    with public_errors():
        plan = plan_of(scenario, settings=settings, seed=1, duration=duration, profile=profile, plugin=plugin)
        task = task_of(plan, action, None if node is None else [node], agent, reward, out)
    if len(task.numbers) > 1:
        raise InputError(f"node: say which of {task.numbers} is the agent, or use make_multi.")
    return Environment(task)


def make_multi(
    scenario: Any,
    *,
    nodes: Sequence[int] | None = None,
    action: str = "channel",
    settings: Mapping[str, Any] | None = None,
    duration: float | None = None,
    profile: str = "fast",
    plugin: Name | Sequence[Name] = (),
    agent: str | None = None,
    reward: Callable[[Info], float] | None = None,
    out: Name | None = None,
) -> MultiEnvironment:
    """Make a PettingZoo environment with an agent for each of some nodes, by default the sources. See `make`."""
    with public_errors():
        plan = plan_of(scenario, settings=settings, seed=1, duration=duration, profile=profile, plugin=plugin)
        return MultiEnvironment(task_of(plan, action, nodes, agent, reward, out))
