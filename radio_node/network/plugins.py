"""Policies from a researcher's own source."""

import math
import sys
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from types import ModuleType
from typing import Any

from radio_node.network.policies import POLICIES, Policy, Step
from radio_node.settings import NodeSettings

_MODULE = "tne_plugin"
# An RTS carries the utility as a 32-bit float.
_MOST_WEIGHT = 1e15


def policies_in(file: str, source: str) -> list[type[Policy]]:
    """The policies that it defines and names. Each call runs it afresh, so that nodes in one process share nothing."""
    # Dataclasses look their module up by name.
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    vars(module)["print"] = partial(print, file=sys.stderr)  # standard output may be JSON
    exec(compile(source, file, "exec"), vars(module))
    kinds = dict.fromkeys(kind for kind in vars(module).values() if isinstance(kind, type))
    return [
        kind
        for kind in kinds
        if issubclass(kind, Policy) and kind.__module__ == _MODULE and "name" in vars(kind)
    ]


class _Checked(Policy):
    """A weight of NaN would otherwise pass for "send nothing"."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self.name, self.uses_distances = policy, policy.name, policy.uses_distances

    def _call(self, method: Callable[[Any], float], argument: object) -> object:
        try:
            return method(argument)
        except Exception as error:
            inside = traceback.extract_tb(error.__traceback__)[1:]
            place = f", {inside[0].filename.rpartition('/')[2]} line {inside[0].lineno}" if inside else ""
            raise ValueError(f"policy {self.name}{place}: {type(error).__name__}: {error}") from error

    def link_cost(self, success: float) -> float:
        cost = self._call(self._policy.link_cost, success)
        if not isinstance(cost, Real) or not float(cost) > 0:
            raise ValueError(
                f"policy {self.name}: link_cost({success:g}) gave {cost!r}, not a number above 0"
            )
        return float(cost)

    def weight(self, step: Step) -> float:
        weight = self._call(self._policy.weight, step)
        if not isinstance(weight, Real) or not float(weight) < math.inf:
            raise ValueError(
                f"policy {self.name}: weight({step}) gave {weight!r}, not a finite number. "
                "Return 0 where a distance that it needs is infinite."
            )
        return min(float(weight), _MOST_WEIGHT)


def make_policy(settings: NodeSettings, plugins: Mapping[str, str]) -> Policy:
    name, bias_packets = settings.routing_policy, settings.routing_bias_packets
    if name in POLICIES:
        return POLICIES[name](bias_packets)
    kinds = (kind for file, source in plugins.items() for kind in policies_in(file, source))
    return _Checked(next(kind for kind in kinds if kind.name == name)(bias_packets))
