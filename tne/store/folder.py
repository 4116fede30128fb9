"""Taking a result folder for a campaign, and finding what is still to run in it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from radio_node.loading import path_of
from reports import stored
from reports.stored import CampaignRecord, RunRecord
from tne.planning.plan import Plan
from tne.store import files
from tne.store.growth import grown
from topologies.errors import BadInput

_LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with the process, however that ends."""
    lock = FileLock(folder / _LOCK, timeout=0.1)  # `is_in_use` holds it for an instant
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


def is_in_use(folder: Path) -> bool:
    if not (folder / _LOCK).exists():
        return False
    try:
        with FileLock(folder / _LOCK, timeout=0):
            return False
    except Timeout:
        return True


def check(folder: Path, plan: Plan, command: str) -> tuple[CampaignRecord, Plan]:
    is_other = (path.name != _LOCK and not path.name.startswith(files.PARTIAL) for path in folder.iterdir())
    if not (folder / "campaign.json").exists() and any(is_other):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --out.")
    return grown(folder, plan, command)


@contextmanager
def claim(folder: Path, plan: Plan, command: str) -> Iterator[Plan]:
    """Hold a result folder, and give the plan with the names that its runs have in this folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check(folder, plan, command)  # before the lock file is left in someone's folder
    except OSError as error:
        raise BadInput(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from error
    with locked(folder):
        record, plan = check(folder, plan, command)
        files.write(folder / "campaign.json", files.as_json(record.model_dump()))
        (folder / "runs").mkdir(exist_ok=True)
        inputs = {name: content for case in plan.cases for name, content in case.files.items()}
        inputs |= {
            path_of(name, file): content
            for name, own in plan.cases[0].plugins.items()
            for file, content in own.items()
        }
        inputs |= dict(plan.unfiled.values())
        for name, content in inputs.items():
            (folder / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
            files.write(folder / "inputs" / name, content)
        remove_partials(folder)
        yield plan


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


def kept_plugins(folder: Path) -> list[Path]:
    """List the copies of plugins in a result folder."""
    return sorted(path for path in folder.glob("inputs/*/*") if path.is_dir() or path.suffix == ".py")
