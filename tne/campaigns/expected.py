"""A plan's cases with the columns that their runs will have, so that names of figures are checked before any run."""

import json
from functools import cache
from pathlib import Path

from radio_node.extensions.parts import FIGURE, classes_in
from reports.metrics.links import SCHEMES, link_id
from reports.metrics.recovery import changes
from reports.stored import PluginFigure
from reports.summary.declaration import Headline, Needs
from reports.summary.entries import Entry
from reports.summary.group import Group
from reports.summary.headlines import COMPLETION, ON_TIME, of_plugin
from reports.verdicts.requirements import understood
from tne.campaigns.single import Simulation
from tne.planning.plan import Case, Plan, make_plan
from tne.planning.settings import Given
from tne.store.growth import record_of
from topologies.dynamics.world import World
from topologies.errors import BadInput, shown
from topologies.files.scenario_file import from_text
from topologies.model.scenario import Scenario

# It has a row of every kind.
_SPECIMEN = {
    "links": [{"between": (1, 2)}, {"between": (1, 3)}],
    "flows": [{"source": 1, "destinations": [2, 3]}, {"source": 2, "destinations": [1]}],
    "primary_users": [{"channel_ghz": 2.41, "busy_s": 0.1, "idle_s": 0.1}],
}


@cache
def _specimen() -> Entry:
    loaded = from_text(json.dumps(_SPECIMEN), Path("specimen.json"))
    short = [Given("run.duration_s", 2, "")]
    (run,) = make_plan(["specimen"], overrides=short, at_hand={"specimen": loaded}).runs()
    return Simulation(run).group().complete[0]


def _columns(case: Case) -> Entry:
    scenario = case.scenario
    run = _specimen()
    pairs = [ends for pair in World(scenario).pairs() for ends in (pair, pair[::-1])]
    link = run["links"][0].copy()
    link["scheme_share"] = dict.fromkeys(SCHEMES)
    return run | {
        "links": [link | {"id": link_id(pair)} for pair in pairs],
        "flows": [run["flows"][0] | {"id": each} for each in range(1, len(scenario.flows) + 1)],
        "nodes": [run["nodes"][0] | {"id": each} for each in scenario.nodes],
        "occupants": [run["occupants"][0] | {"id": each} for each in range(1, len(scenario.occupants) + 1)],
    }


def check_requirements(plan: Plan) -> None:
    """Refuse a requirement whose figure or limit is unclear, or whose figure its scenario can never have."""
    for case, group in zip(plan.cases, expected_groups(plan), strict=True):
        for requirement, location in case.requirements.items():
            try:
                metric, _ = understood(requirement, group)
            except BadInput as error:
                raise BadInput(f"{location}: {error}") from error
            if lacking := _lacking(metric, case.scenario):
                raise BadInput(
                    f"{location}: {shown(requirement.figure)} needs {lacking}, and {case.label} has none."
                )


def _lacking(metric: Headline, scenario: Scenario) -> str | None:
    """Name what a scenario would need for a figure to exist."""
    steps = metric.key.split(".")
    flows = [scenario.flows[int(steps[1]) - 1]] if steps[0] == "flows" else scenario.flows
    needs = {
        "a flow's deadline_s": steps[-1] == ON_TIME.key and not any(flow.deadline_s for flow in flows),
        "a flow's packets or file": steps[-1] == COMPLETION.key
        and not any(f.packets or f.file for f in flows),
        "a primary user": metric.needs == Needs.PRIMARY_USER and not scenario.primary_users,
        "a change within the run": metric.needs == Needs.CHANGE and not changes(World(scenario)),
    }
    return next((what for what, is_lacking in needs.items() if is_lacking), None)


def expected_groups(plan: Plan) -> list[Group]:
    kinds = [found for source in plan.cases[0].plugins.values() for found in classes_in(source)]
    figures = [
        of_plugin(
            PluginFigure(
                name=kind.name, title=kind.name, unit=getattr(kind, "unit", ""), better=None, value=None
            )
        )
        for key, kind in kinds
        if key == FIGURE
    ]
    declared = {figure.key: figure for figure in figures}
    return [
        Group(record_of(case, plan.seeds), {}, declared=declared, expected=_columns(case))
        for case in plan.cases
    ]
