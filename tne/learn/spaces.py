"""What both kinds of environment accept: their spaces of observations and actions, and their seeds."""

from typing import Any

import numpy as np
from gymnasium import spaces

from tne.errors import InputError
from tne.learn.episode import Episode
from tne.learn.task import Task
from tne.request import MOST_SEED

# Episodes with no seed of their own draw one from here up, far from those that campaigns use.
_FIRST_DRAWN_SEED = 10**9
_TRIAL_SEEDS = range(1, 4)


def spaces_of(task: Task) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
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


def seed_of(given: int | None, rng: np.random.Generator) -> int:
    return int(rng.integers(_FIRST_DRAWN_SEED, MOST_SEED)) if given is None else given


def check_action(action: Any, space: spaces.Space[Any]) -> None:
    """Refuse an action while the episode can still go on. A power beyond its range is brought within it."""
    given = np.asarray(action)
    if isinstance(space, spaces.Discrete):
        is_fit = given.size == 1 and given.dtype.kind in "iu" and 0 <= given.item() < space.n
    else:
        is_fit = given.size == 1 and given.dtype.kind in "iuf" and bool(np.isfinite(given).all())
    if not is_fit:
        raise InputError(f"action: {action!r} is not one of {space}.")
