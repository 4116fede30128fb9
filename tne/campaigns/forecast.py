"""How long a campaign will take, guessed from its size before any of it has run."""

from collections.abc import Collection

from tne.planning.plan import Case, Plan

# Seconds of a core for one second of one node, under the `fast` profile, on the machine of docs/performance.md.
_PACKET_S = 0.002
_MESH_S = 0.15
_SSH_S = 0.015
# Nodes with positions also disturb those that they cannot reach, of which there are more up to about this size.
_FAR_S = 0.008
_FAR_NODES = 300
# The paper's timers leave the air idle for most of the time.
_PAPER_SHARE = 0.2
_EACH_RUN_S = 0.1


def _core_s(case: Case, over_ssh: bool) -> float:
    """Guess the processor time of one run."""
    scenario = case.scenario
    each_s = _MESH_S if case.channel == "mesh" else _SSH_S if over_ssh else _PACKET_S
    each_s += _FAR_S * min(1, len(scenario.positions) / _FAR_NODES)
    each_s *= _PAPER_SHARE if case.profile == "paper" else 1
    return _EACH_RUN_S + each_s * len(scenario.nodes) * float(scenario.settings["run.duration_s"])


def guess_s(plan: Plan, done: Collection[str], jobs: int, over_ssh: bool, on_wall_clock: bool) -> float:
    """`done` names the runs that are there already. The guess may be out by a factor of three."""
    each_s = {
        case.label: case.scenario.settings["run.duration_s"] if on_wall_clock else _core_s(case, over_ssh)
        for case in plan.cases
    }
    costs_s = [float(each_s[run.case.label]) for run in plan.runs() if run.name not in done]
    return max([sum(costs_s) / (1 if over_ssh or on_wall_clock else jobs), *costs_s])


def in_words(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.0f} {unit}"
    return f"{max(2, seconds):.0f} seconds"
