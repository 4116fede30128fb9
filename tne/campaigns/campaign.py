"""A campaign: run what is missing in a result folder, then publish it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reports.summary import campaign
from reports.summary.campaign import Campaign
from tne import interrupts
from tne.campaigns.process_pool import Watch, run_all
from tne.engine.backends import Backend, View, VirtualTimeBackend
from tne.engine.errors import HostError
from tne.engine.executors import Executor, InProcessExecutor
from tne.engine.real_time import RealTimeBackend, refuse_taken_ports
from tne.planning.plan import Plan, Run
from tne.store import folder as store
from tne.store.metrics import measured_before
from tne.store.publish import publish
from tne.workers import available_cores

if TYPE_CHECKING:
    from tne.hosts.testbed import Testbed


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
    def watch_or_stop(name: str, share: float) -> None:
        watch(name, share)
        interrupts.check()

    with store.claim(folder, plan, command) as plan:
        missing = []
        for run in plan.runs():
            if store.is_complete(folder / "runs" / run.name):
                watch(run.name, 1.0)
            else:
                missing.append(run)
        for run in missing[:1]:
            watch(run.name, 0.0)
        try:
            with suppress(HostError):  # stored as the result of its run
                runner(missing, folder / "runs", watch_or_stop)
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
    wait: bool = False,
) -> Iterator[Runner]:
    """Hold the cluster or the hosts, if there are any. With a `view`, runs keep to the wall clock.

    With `wait`, it queues for hosts that someone else holds.
    """
    if scheduler is not None:
        from tne.campaigns.dask_cluster import Cluster

        with Cluster(scheduler) as cluster:
            yield cluster.run_all
    else:
        with _backend_for(plan, testbed, python, view, wait) as backend:
            yield partial(run_all, jobs=jobs or available_cores(), backend=backend)


@contextmanager
def _backend_for(
    plan: Plan, testbed: "Testbed | None", python: str | None, view: View | None, wait: bool
) -> Iterator[Backend]:
    """`python` is the user's choice of one that has GNU Radio."""
    channel = plan.cases[0].channel
    placement = (
        {case.label: testbed.assign(case.scenario.nodes, case.label) for case in plan.cases}
        if testbed
        else {}
    )
    if channel == "rf" and testbed and view:
        from tne.rf.emitters import hosts_for
        from tne.rf.emulation import executor_for
        from tne.rf.radios import RadioBackend

        spare = {host: host for case in plan.cases for host in hosts_for(testbed, case)}
        with executor_for(testbed, placement | {"the emitters": spare}, wait)[0] as hosts:
            yield RadioBackend(hosts, testbed, view)
        return
    if view:
        refuse_taken_ports(plan)
    with ExitStack() as held:
        executor: Executor = InProcessExecutor()
        if testbed is not None:
            from tne.hosts.connections import SshHosts
            from tne.hosts.ssh_executor import SshExecutor

            executor = held.enter_context(SshExecutor(SshHosts(testbed, channel == "mesh"), placement, wait))
        elif channel == "mesh":
            from tne.hosts.subprocesses import SubprocessExecutor, gnuradio_python

            executor = held.enter_context(SubprocessExecutor(gnuradio_python(python)))
        yield RealTimeBackend(executor, view) if view else VirtualTimeBackend(executor)
