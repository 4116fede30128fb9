"""A campaign: run what is missing in a result folder, then publish it."""

from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from reports import campaign
from reports.campaign import Campaign
from tne.execute import measured_before
from tne.lab.errors import HostError
from tne.places import Place, ThisProcess
from tne.plan import Plan
from tne.store import folder as store
from tne.store.publish import publish
from tne.workers import Watch, run_all


class Interrupted(KeyboardInterrupt):
    """Raised once the runs that had finished are published."""

    def __init__(self, result: Campaign) -> None:
        super().__init__()
        self.result = result


def run_campaign(
    plan: Plan, folder: Path, command: str, jobs: int, watch: Watch, place: Place | None = None
) -> Campaign:
    with store.claim(folder, plan, command):
        missing = []
        for run in plan.runs():
            if store.is_complete(folder / "runs" / run.name):
                watch(run.name, 1.0)
            else:
                missing.append(run)
        try:
            with suppress(HostError):  # stored as the result of its run
                run_all(missing, folder / "runs", jobs, watch, place or ThisProcess())
        except KeyboardInterrupt:
            raise Interrupted(_conclude(folder)) from None
        return _conclude(folder)


def _conclude(folder: Path) -> Campaign:
    store.remove_partials(folder)
    result = campaign.read(folder, measured_before)
    publish(result)
    return result


def place_for(plan: Plan, testbed: Path | None, python: str | None) -> AbstractContextManager[Place]:
    """`python` is the user's choice of one that has GNU Radio."""
    mesh = any(case.channel == "mesh" for case in plan.cases)
    if testbed is not None:
        from tne.lab.hosts import SshHosts
        from tne.lab.session import Session
        from tne.lab.testbed import load

        return Session(SshHosts(load(testbed), mesh), plan.cases)
    if mesh:
        from tne.lab.local_hosts import ChildProcesses, gnuradio_python

        return nullcontext(ChildProcesses(gnuradio_python(python)))
    return nullcontext(ThisProcess())
