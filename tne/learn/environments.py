"""A scenario as a Gymnasium environment for one agent, and the functions that make environments."""

from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import gymnasium

from radio_node.extensions.agents import Observation
from tne.api.in_process import Name, plan_of, public_errors
from tne.errors import InputError
from tne.learn.episode import Episode
from tne.learn.spaces import check_action, seed_of, spaces_of
from tne.learn.task import Info, Task, task_of

if TYPE_CHECKING:
    from tne.learn.multi_agent import MultiEnvironment


def _check_render_mode(render_mode: object) -> None:
    """Refuse to draw. A library that asks for pictures by default tries again without them after a TypeError."""
    if render_mode is not None:
        raise TypeError(
            f"render_mode: nothing is drawn, so it cannot be {render_mode!r}. "
            "Leave it out, and give `out` for a report of each episode."
        )


class Environment(gymnasium.Env[Observation, Any]):
    def __init__(self, task: Task) -> None:
        self._task = task
        self._episode: Episode | None = None
        self.observation_space, self.action_space = spaces_of(task)

    def _look(self, episode: Episode) -> tuple[Observation, Info]:
        (number,) = self._task.numbers
        return episode.observation(number, self.observation_space.shape), episode.info(number)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self.close()
        self._episode = Episode(self._task, seed_of(seed, self.np_random))
        return self._look(self._episode)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        if (episode := self._episode) is None:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset first.")
        check_action(action, self.action_space)
        # An episode that fails cannot go on either.
        self._episode = None
        if episode.decision:
            episode.act(action)
        self._episode = episode if episode.decision else None
        observation, info = self._look(episode)
        info |= episode.final_info()
        return observation, self._task.reward(info), False, episode.decision is None, info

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
    render_mode: None = None,
) -> gymnasium.Env[Observation, Any]:
    """Make a Gymnasium environment in which one node's decisions, or one jammer's, are the agent's.

    `action` is "channel", "power", "rate" or "jammer". `agent` names a plugin's class whose `observe` is used,
    and `reward` is a function of a step's `info`. With `out`, each whole episode is written there as a result.
    The rest are as for `tne.run`.
    """
    _check_render_mode(render_mode)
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
    render_mode: None = None,
) -> "MultiEnvironment":
    """Make a PettingZoo environment with an agent for each of some nodes, by default the sources. See `make`."""
    if not find_spec("pettingzoo"):
        raise ImportError(
            "make_multi needs PettingZoo: pip install pettingzoo. If it has no release for this Python, use Python 3.14."
        )
    from tne.learn.multi_agent import MultiEnvironment

    _check_render_mode(render_mode)
    with public_errors():
        plan = plan_of(scenario, settings=settings, seed=1, duration=duration, profile=profile, plugin=plugin)
        return MultiEnvironment(task_of(plan, action, nodes, agent, reward, out))
