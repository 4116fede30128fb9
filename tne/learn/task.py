"""What is to be learned: a planned scenario, and the parts of it whose decisions are the agent's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, cast

from gymnasium.vector.utils import CloudpickleWrapper

from radio_node.extensions.agents import ChannelAgent, JammerAgent, PowerAgent, RateAgent
from radio_node.extensions.parts import STRATEGY, classes_in
from tne.errors import InputError
from tne.planning.checks import check_recordings
from tne.planning.plan import Case, Plan
from topologies.errors import shown, suggestion
from topologies.model.scenario import Occupant

JAMMER = "jammer"
# By the action: the setting that chooses such a part, and its usual class.
_ACTIONS: dict[str, tuple[str, Any]] = {
    "channel": ("mac.channel_policy", ChannelAgent),
    "power": ("power.policy", PowerAgent),
    "rate": ("rate.control", RateAgent),
    JAMMER: (STRATEGY, JammerAgent),
}
# The keys of a jammer's entry that an agent's decisions take the place of.
_DECIDED = {
    "channel_ghz",
    "busy_s",
    "idle_s",
    "duty_cycle",
    "activity",
    "bursts_s",
    "repeat_s",
    "dwell_s",
    "delay_s",
}

Info = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """`numbers` are the ids of the agent's nodes or, for a jammer, the numbers of its entries."""

    case: Case
    action: str
    numbers: Sequence[int]
    # The name of a plugin's class whose observation is used.
    agent: str | None
    # The user's own reward. The wrapper lets a lambda be pickled.
    own_reward: CloudpickleWrapper | None
    out: Path | None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Share the task among copies of an environment, since it never changes."""
        return self

    def reward(self, info: Info) -> float:
        usual = -info["delivered"] if self.action == JAMMER else info["acknowledged"]
        function: Any = self.own_reward and self.own_reward.fn
        if not math.isfinite(value := float(function(info) if function else usual)):
            raise InputError(f"reward: it gave {value}, which is not a finite number.")
        return value

    def name_of(self, number: int) -> str:
        return f"{JAMMER if self.action == JAMMER else 'node'}_{number}"

    def place_of(self, number: int) -> tuple[str, int]:
        """Give the key of an agent's stand-in. Jammers are numbered after the primary users."""
        return _ACTIONS[self.action][0], number + len(self.case.scenario.primary_users) * (
            self.action == JAMMER
        )

    def kind(self) -> Any:
        """Give the class that observes. A plugin's is loaded afresh."""
        usual = _ACTIONS[self.action][1]
        if self.agent is None:
            return usual
        found = (kind for source in self.case.plugins.values() for _, kind in classes_in(source))
        own = {kind.name: kind for kind in found if issubclass(kind, usual)}
        if self.agent not in own:
            raise InputError(
                f"agent: no plugin has a {usual.__name__} named {shown(self.agent)}. Give its file as `plugin`."
            )
        return own[self.agent]


def _with_agents_as_jammers(case: Case, numbers: Sequence[int]) -> Case:
    def changed(scenario: Any) -> Any:
        jammers = tuple(
            Occupant.model_validate(
                jammer.model_dump(exclude_defaults=True, exclude=_DECIDED) | {"strategy": "agent"}
            )
            if number in numbers
            else jammer
            for number, jammer in enumerate(scenario.jammers, 1)
        )
        return scenario.model_copy(update={"jammers": jammers})

    check_recordings(changed(case.scenario))
    return replace(
        case, scenario=changed(case.scenario), recipe=replace(case.recipe, base=changed(case.recipe.base))
    )


def task_of(
    plan: Plan,
    action: str,
    numbers: Sequence[Any] | None,
    agent: str | None,
    reward: Callable[[Info], float] | None,
    out: Any,
) -> Task:
    """Check what the user asked for. With no `numbers`, the agents are the flows' sources, or all jammers."""
    (case,) = plan.cases
    scenario = case.scenario
    if action not in _ACTIONS:
        raise InputError(f"action: it cannot be {shown(action)}. {suggestion(str(action), _ACTIONS)}")
    known = range(1, len(scenario.jammers) + 1) if action == JAMMER else scenario.nodes
    usual = known if action == JAMMER else sorted({flow.source for flow in scenario.flows})
    numbers = list(usual if numbers is None else numbers)
    if not numbers or len(set(numbers)) < len(numbers) or not set(numbers) <= set(known):
        what = "entries of 'jammers', counted from 1" if action == JAMMER else "nodes"
        raise InputError(f"node: name the agent's {what}, each once. The scenario has {shown(list(known))}.")
    if action == "channel" and scenario.settings["mac.protocol"] not in ("dsa", "common_channel"):
        raise InputError(
            f"action: {scenario.settings['mac.protocol']} has no channel to choose. Use dsa or common_channel."
        )
    if action == "rate" and scenario.settings["rate.control"] == "fixed":
        raise InputError(
            "action: there is no rate to choose while rate.control is fixed. Use profile='adaptive'."
        )

    if action != JAMMER and reward is None and not scenario.settings["mac.acks"]:
        raise InputError(
            "reward: with mac.acks off, nothing is acknowledged. Give one, such as lambda info: info['delivered']."
        )

    case = _with_agents_as_jammers(case, numbers) if action == JAMMER else case
    return Task(
        case,
        action,
        list(map(int, numbers)),
        agent,
        None if reward is None else CloudpickleWrapper(cast(Any, reward)),
        None if out is None else Path(out),
    )
