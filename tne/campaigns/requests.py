"""Planning and running a request."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from radio_node.extensions.parts import FIGURE, KINDS, STRATEGY
from tne.planning.plan import Plan, make_plan
from tne.planning.plugins import additions, load_all
from tne.planning.settings import Given, parse_assignment, parse_sweep
from tne.request import Request
from topologies.errors import BadInput
from topologies.files.scenario_file import Loaded, from_text
from topologies.model.scenario import Requirement

if TYPE_CHECKING:
    from reports.summary.campaign import Campaign
    from tne.engine.backends import View
    from tne.hosts.testbed import Testbed

    class Progress(View, AbstractContextManager[object], Protocol):
        def watch(self, name: str, share: float) -> None: ...


_LONG_S = 3600


@cache
def _testbed(path: str) -> "Testbed":
    from tne.hosts.testbed import load

    return load(Path(path))


def from_texts(texts: Mapping[str, tuple[str, bool]]) -> dict[str, Loaded]:
    """Load the scenarios that the Python API has as text, each with whether it still needs a flow."""
    loaded = {name: from_text(text, Path(name)) for name, (text, _) in texts.items()}
    for name in (name for name, (_, needs_flow) in texts.items() if needs_flow):
        from tne.exchange import with_chosen_flow

        loaded[name] = with_chosen_flow(loaded[name])
    return loaded


def _with_requirements(plan: Plan, more: Mapping[Requirement, str]) -> Plan:
    plan = replace(
        plan, cases=[replace(case, requirements={**case.requirements, **more}) for case in plan.cases]
    )
    if any(case.requirements for case in plan.cases):
        from tne.campaigns.expected import check_requirements

        check_requirements(plan)
    return plan


def plan_for(
    request: Request,
    at_hand: Mapping[str, Loaded] | None = None,
    requirements: Mapping[Requirement, str] | None = None,
) -> Plan:
    """Plan a request. `at_hand` has those of its topologies that are in no file of their own.

    `requirements` are added to each scenario's own, each with where it was written.
    """
    overrides = [parse_assignment(text) for text in request.set]
    for key, value, option in (
        ("run.duration_s", request.duration, "--duration"),
        ("run.capture_node", request.capture, "--capture"),
        ("run.pcap", request.pcap or None, "--pcap"),
        ("run.redraw", request.redraw or None, "--redraw"),
    ):
        overrides += [] if value is None else [Given(key, value, option)]
    plugins = load_all([Path(name) for name in request.plugin])
    testbed = _testbed(request.testbed) if request.testbed else None
    radios = testbed if request.channel == "rf" else None
    if testbed and testbed.rig.has_devices and not radios:
        raise BadInput(
            f"{testbed.path}: its hosts are devices, which are tested on their own links. Add --channel rf."
        )
    plan = make_plan(
        request.topology,
        repeat=request.repeat,
        seed=request.seed,
        profile=request.profile,
        channel=request.channel,
        overrides=overrides,
        sweeps=[parse_sweep(text, additions(plugins)) for text in request.sweep],
        plugins=plugins,
        rig=radios.rig if radios else None,
        realtime=request.realtime,
        at_hand=at_hand,
    )
    if radios:
        from tne.rf.radios import refuse_unfit_plan

        refuse_unfit_plan(radios, plan)
    used = {(key, case.scenario.settings[key]) for case in plan.cases for key in KINDS}
    used |= {(STRATEGY, jammer.strategy) for case in plan.cases for jammer in case.scenario.jammers}
    used |= {choice for plugin in plugins for choice in plugin.choices if choice[0] == FIGURE}
    unused = [plugin for plugin in plugins if used.isdisjoint(plugin.choices)]
    notes = [
        f"No run uses {plugin.path}. For that, add --set {'='.join(plugin.choices[0])}" for plugin in unused
    ]
    return _with_requirements(replace(plan, notes=[*plan.notes, *notes]), requirements or {})


def if_long(request: Request, plan: Plan, out: Path | None) -> Iterator[str]:
    """Give a warning if what is left to run will take over an hour on this machine."""
    from tne.campaigns.forecast import guess_s, in_words
    from tne.workers import available_cores

    done = {path.name for path in out.glob("runs/*")} if out else ()
    jobs = min(request.jobs or available_cores(), available_cores())
    seconds = guess_s(plan, done, jobs, request.testbed is not None, request.keeps_wall_clock)
    if seconds > _LONG_S and not request.scheduler:
        yield (
            f"By its size, this will take roughly {in_words(seconds)} here. Ctrl-C keeps the runs that are "
            "complete, and the same command with --out goes on from there."
        )


def run_request(request: Request, plan: Plan, out: Path | None, progress: "Progress") -> "Campaign":
    """Run what is missing of a plan, which is that of the request or a part of it."""
    from tne.campaigns.campaign import run_campaign, runner_for
    from tne.store.files import result_folder

    testbed = _testbed(request.testbed) if request.testbed else None
    view = progress if request.keeps_wall_clock else None
    with (
        runner_for(
            plan, request.jobs, testbed, request.scheduler, request.gnuradio_python, view, request.wait
        ) as runner,
        progress,
        result_folder(out) as folder,
    ):
        in_files = (
            str(folder / "inputs" / plan.unfiled[name][0]) if name in plan.unfiled else name
            for name in request.topology
        )
        return run_campaign(
            plan, folder, replace(request, topology=tuple(in_files)).command(), runner, progress.watch
        )
