"""Taking a result folder for a campaign, and finding what is still to run in it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from reports import stored
from reports.stored import CampaignRecord, CaseRecord, RunRecord
from tne.plan import Plan, Run
from tne.provenance import code_hash
from tne.settings import CATALOGUE
from tne.store import files
from topologies.errors import BadInput

_LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with the process, however that ends."""
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout as error:
        raise BadInput(f"{folder}: another tne command is using this folder. Wait for it to end.") from error
    except OSError as error:
        raise BadInput(f"{folder}: cannot be written ({error.strerror}). Use a folder that can.") from error
    try:
        yield
    finally:
        lock.release()


def check(folder: Path, identity: str) -> None:
    if (folder / "campaign.json").exists():
        found = stored.read_campaign(folder)
        if found.identity != identity:
            raise BadInput(
                f"{folder}: holds another campaign (`{found.command}`), whose scenario, settings, seeds or code "
                "differ. Choose another --out."
            )
    elif any(path.name != _LOCK and not path.name.startswith(files.PARTIAL) for path in folder.iterdir()):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --out.")


@contextmanager
def claim(folder: Path, plan: Plan, command: str) -> Iterator[None]:
    identity = plan.identity(code_hash())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check(folder, identity)  # before the lock file is left in someone's folder
    except OSError as error:
        raise BadInput(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from error
    with locked(folder):
        check(folder, identity)
        if not (folder / "campaign.json").exists():
            files.write(
                folder / "campaign.json", files.as_json(_record(plan, identity, command).model_dump())
            )
        (folder / "runs").mkdir(exist_ok=True)
        inputs = {name: content for case in plan.cases for name, content in case.files.items()}
        inputs |= {name: source.encode() for name, source in plan.cases[0].plugins.items()}
        for name, content in inputs.items():
            (folder / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
            files.write(folder / "inputs" / name, content)
        remove_partials(folder)
        yield


def _record(plan: Plan, identity: str, command: str) -> CampaignRecord:
    cases = [
        CaseRecord(
            label=case.label,
            topology=case.topology,
            swept=case.swept,
            units={key: CATALOGUE[key].unit for key in case.swept},
            channel=case.channel,
            profile=case.profile,
            settings=case.scenario.settings,
            runs={Run(case, seed).name: seed for seed in plan.seeds},
        )
        for case in plan.cases
    ]
    created = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    return CampaignRecord(identity=identity, command=command, created=created, cases=cases)


def remove_partials(folder: Path) -> None:
    for path in folder.glob(files.PARTIAL + "*"):
        path.unlink()
    for path in folder.glob(f"runs/{files.PARTIAL}*"):
        shutil.rmtree(path, ignore_errors=True)


def is_complete(run_folder: Path) -> bool:
    """Complete, and with every log as it was written."""
    try:
        record = stored.read_record(run_folder / "run.json", RunRecord)
        stored.verify(run_folder, record)
    except BadInput:
        return False
    return record.status == "complete"
