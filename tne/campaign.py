"""A campaign: run what is missing in a result folder, then publish it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reports import campaign
from reports.campaign import Campaign
from tne.lab.errors import HostError
from tne.measuring import measured_before
from tne.places import Place, ThisProcess
from tne.plan import Plan, Run
from tne.real_time import InRealTime, refuse_taken_ports
from tne.stages import InVirtualTime, Stage, View
from tne.store import folder as store
from tne.store.publish import publish
from tne.workers import Watch, available_cores, run_all

if TYPE_CHECKING:
    from tne.lab.testbed import Testbed


class Interrupted(KeyboardInterrupt):
    """Raised once the runs that had finished are published."""

    def __init__(self, result: Campaign) -> None:
        super().__init__()
        self.result = result


Runner = Callable[[Sequence[Run], Path, Watch], None]


def listing(plan: Plan, folder: Path | None) -> list[dict[str, Any]]:
    if folder and folder.is_dir():
        _, plan = store.check(folder, plan, "")
    return [
        {
            "run": run.name,
            "case": run.case.label,
            "seed": run.seed,
            "done": bool(folder and store.is_complete(folder / "runs" / run.name)),
        }
        for run in plan.runs()
    ]


def run_campaign(plan: Plan, folder: Path, command: str, runner: Runner, watch: Watch) -> Campaign:
    with store.claim(folder, plan, command) as plan:
        missing = []
        for run in plan.runs():
            if store.is_complete(folder / "runs" / run.name):
                watch(run.name, 1.0)
            else:
                missing.append(run)
        try:
            with suppress(HostError):  # stored as the result of its run
                runner(missing, folder / "runs", watch)
        except KeyboardInterrupt:
            raise Interrupted(_conclude(folder)) from None
        return _conclude(folder)


def _conclude(folder: Path) -> Campaign:
    store.remove_partials(folder)
    result = campaign.read(folder, measured_before)
    publish(result)
    return result


@contextmanager
def runner_for(
    plan: Plan,
    jobs: int | None,
    testbed: "Testbed | None" = None,
    scheduler: str | None = None,
    python: str | None = None,
    view: View | None = None,
) -> Iterator[Runner]:
    """Holds the cluster or the hosts, if there are any. With a `view`, runs keep to the wall clock."""
    if scheduler is not None:
        from tne.cluster import Cluster

        with Cluster(scheduler) as cluster:
            yield cluster.run_all
    else:
        with _stage_for(plan, testbed, python, view) as stage:
            yield partial(run_all, jobs=jobs or available_cores(), stage=stage)


@contextmanager
def _stage_for(
    plan: Plan, testbed: "Testbed | None", python: str | None, view: View | None
) -> Iterator[Stage]:
    """`python` is the user's choice of one that has GNU Radio."""
    channel = plan.cases[0].channel
    placing = (
        {case.label: testbed.assign(case.scenario.nodes, case.label) for case in plan.cases}
        if testbed
        else {}
    )
    if channel == "rf" and testbed and view:
        from tne.rf.emulation import session_for
        from tne.rf.radios import Radios

        with session_for(testbed, placing)[0] as session:
            yield Radios(session, testbed, view)
        return
    if view:
        refuse_taken_ports(plan)
    with ExitStack() as held:
        place: Place = ThisProcess()
        if testbed is not None:
            from tne.lab.hosts import SshHosts
            from tne.lab.session import Session

            place = held.enter_context(Session(SshHosts(testbed, channel == "mesh"), placing))
        elif channel == "mesh":
            from tne.lab.local_hosts import ChildProcesses, gnuradio_python

            place = ChildProcesses(gnuradio_python(python))
        yield InRealTime(place, view) if view else InVirtualTime(place)
