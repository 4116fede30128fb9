"""Taking a result folder for a campaign, and finding what is still to run in it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from radio_node.extensions.loading import path_of
from radio_node.host.plugin_reads import hash_now
from reports import stored
from reports.stored import THIS_MACHINE, CampaignRecord, RunRecord
from tne.errors import RunError
from tne.planning.plan import Plan
from tne.store import files, outputs
from tne.store.growth import grown
from tne.store.tables import TABLES
from topologies.errors import BadInput

_LOCK = ".lock"
REQUIREMENTS = "requirements.xml"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with the process, however that ends."""
    lock = FileLock(folder / _LOCK, timeout=0.1)  # `is_in_use` holds it for an instant
    try:
        lock.acquire()
    except Timeout as error:
        raise BadInput(f"{folder}: another tne command is using this folder. Wait for it to end.") from error
    except OSError as error:
        if files.is_no_room(error):
            raise files.NoRoom(folder, error) from error
        raise BadInput(f"{folder}: cannot be written ({error.strerror}). Use a folder that can.") from error
    try:
        yield
    except Exception as error:
        if not (folder / _LOCK).exists():
            raise RunError(
                f"{folder}: it was moved or deleted while this command was using it. If it was moved, its complete "
                "runs are there. Move it back, and give the same command again."
            ) from error
        if isinstance(error, OSError) and files.is_no_room(error):
            raise files.NoRoom(folder, error) from error
        raise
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


def published(folder: Path) -> list[Path]:
    """List the files that a campaign may write at the top of its folder."""
    return [
        folder / name
        for name in (*(f"{table}.csv" for table in TABLES), "report.html", "summary.json", REQUIREMENTS)
    ]


def _new_inputs(folder: Path, plan: Plan) -> dict[Path, bytes]:
    inputs = {name: content for case in plan.cases for name, content in case.files.items()}
    inputs |= {
        path_of(name, file): content
        for name, source in plan.cases[0].plugins.items()
        for file, content in source.files.items()
    }
    inputs |= dict(plan.unfiled.values())
    paths = {folder / "inputs" / name: content for name, content in inputs.items()}
    return {
        path: content for path, content in paths.items() if not path.is_file() or path.read_bytes() != content
    }


def _refuse_changed_files(folder: Path) -> None:
    """Refuse to go on from runs whose plugins read a file of this machine's that has changed since."""
    for run in sorted(folder.glob("runs/[!.]*")):
        try:
            read = stored.read_record(run / "run.json", RunRecord).files_read()
        except BadInput:
            continue  # It is run again.
        for (host, path), digest in read.items():
            if host == THIS_MACHINE and hash_now(path) != digest:
                raise BadInput(
                    f"{folder}: a plugin read {path} in the run {run.name}, and that has changed since. "
                    "Choose another --out."
                )


def check(folder: Path, plan: Plan, command: str) -> tuple[CampaignRecord, Plan]:
    is_other = (path.name != _LOCK and not path.name.startswith(files.PARTIAL) for path in folder.iterdir())
    if not (folder / "campaign.json").exists() and any(is_other):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --out.")
    if plan.cases[0].plugins:
        _refuse_changed_files(folder)
    record, plan = grown(folder, plan, command)
    outputs.refuse_foreign(published(folder), "result")
    outputs.refuse_foreign(_new_inputs(folder, plan))
    return record, plan


@contextmanager
def claim(folder: Path, plan: Plan, command: str) -> Iterator[Plan]:
    """Hold a result folder, and give the plan with the names that its runs have in this folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check(folder, plan, command)  # before the lock file is left in someone's folder
    except OSError as error:
        if files.is_no_room(error):
            raise files.NoRoom(folder, error) from error
        raise BadInput(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from error
    with locked(folder):
        record, plan = check(folder, plan, command)
        files.write(folder / "campaign.json", files.as_json(record.model_dump()))
        (folder / "runs").mkdir(exist_ok=True)
        for path, content in _new_inputs(folder, plan).items():
            path.parent.mkdir(parents=True, exist_ok=True)
            files.write(path, content)
        remove_partials(folder)
        yield plan


def remove_partials(folder: Path) -> None:
    for path in folder.glob(f"{files.PARTIAL}[0-9]*-*"):
        path.unlink()
    for path in folder.glob(f"runs/{files.PARTIAL}[0-9]*-*"):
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
