"""A scenario as a PettingZoo environment for several agents."""

from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils.seeding import np_random
from pettingzoo import AECEnv

from radio_node.extensions.agents import Observation
from tne.learn.episode import Episode
from tne.learn.spaces import check_action, seed_of, spaces_of
from tne.learn.task import Task


class MultiEnvironment(AECEnv):  # type: ignore[misc]
    """Agents act as their decisions come up. Each is given its reward, for all since its last decision, at its next."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self.metadata = {"name": "tne", "render_modes": [], "is_parallelizable": False}
        self.render_mode = None
        self._task = task
        self._episode: Episode | None = None
        self._rng, _ = np_random()
        self._numbers = {task.name_of(number): number for number in task.numbers}
        self.possible_agents = list(self._numbers)
        found = spaces_of(task)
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
        self._have_acted: set[str] = set()
        self._episode = Episode(self._task, seed_of(seed, self._rng))
        self.infos = {agent: self._episode.empty_info(number) for agent, number in self._numbers.items()}
        self._observations = {
            agent: np.zeros(own.shape or 0, np.float32) for agent, own in self.observation_spaces.items()
        }
        self._hand_over(self._episode)

    def _hand_over(self, episode: Episode) -> None:
        """Select the agent whose decision has come up or, at the end, tell them all."""
        told = [self._task.name_of(episode.decision.number)] if episode.decision else self.agents
        self.agent_selection = told[0]
        self.rewards = dict.fromkeys(self.agents, 0.0)
        for agent in told:
            number = self._numbers[agent]
            self._observations[agent] = episode.observation(number, self.observation_spaces[agent].shape)
            self.infos[agent] = episode.info(number) | episode.final_info()
            self.rewards[agent] = self._task.reward(self.infos[agent]) if agent in self._have_acted else 0.0
            self.truncations[agent] = episode.decision is None
        self._accumulate_rewards()

    def step(self, action: Any) -> None:
        if self._episode is None or not self.agents:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset first.")
        agent = self.agent_selection
        if self.truncations[agent]:
            self._was_dead_step(action)
            return
        check_action(action, self.action_spaces[agent])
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
