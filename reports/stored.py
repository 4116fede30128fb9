"""Reading a result folder. docs/results.md describes it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError, field_serializer

from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.model.scenario import Requirement, Scenario

FORMAT = 1
# Among a case's inputs: what its plugins read as they loaded.
PLUGIN_FILES = "plugins' other files"
# The host of a node that ran in a child process of the controller.
THIS_MACHINE = "this machine"
_BATCH_ROWS = 32_768
_REPEAT = "repeat the run with the same --out"

M = TypeVar("M", bound=BaseModel)
_FileName = Annotated[str, Field(pattern=r"^\w[\w.-]*$")]


class CaseRecord(BaseModel):
    """One scenario with its settings, and the folder and seed of each of its runs."""

    label: str
    topology: str
    swept: dict[str, Any] = {}
    units: dict[str, str] = {}
    channel: str
    profile: str
    settings: dict[str, Any]
    runs: Annotated[dict[_FileName, int], Field(min_length=1)]
    # The settings that are not the profile's own, and whether an "option" or the scenario's "file" gave each.
    given: dict[str, str] | None = None
    # A hash of each other thing that its runs depend on.
    inputs: dict[str, str] = {}
    has_devices: bool = False
    # Those of the latest command that ran it.
    requirements: list[Requirement] = []

    @field_serializer("requirements")
    def _as_written(self, requirements: list[Requirement]) -> list[dict[str, Any]]:
        return [each.model_dump(exclude_defaults=True) for each in requirements]

    @property
    def key(self) -> str:
        """What a case is matched by in another campaign."""
        return json.dumps([self.topology, self.swept], sort_keys=True)


class CampaignRecord(BaseModel):
    format: int = FORMAT
    identity: str
    command: str
    created: str
    cases: list[CaseRecord]
    # Those that added runs which `command` does not have.
    earlier_commands: list[str] = []
    # A hash of each source file that can change a run's events.
    event_code: dict[str, str] = {}
    # The runs that were planned, but stopped or never started, and that the user then dropped.
    dropped_runs: int = 0

    @property
    def commands(self) -> list[str]:
        return [*self.earlier_commands, self.command]

    def other_code(self, event_code: dict[str, str]) -> list[str]:
        """The files that are not the same there."""
        return sorted(
            name for name in self.event_code | event_code if self.event_code.get(name) != event_code.get(name)
        )


class PluginFigure(BaseModel):
    """A figure that a plugin declared, with its value in one run."""

    name: Annotated[str, Field(pattern=r"^\w+$")]
    title: str
    unit: str
    better: Literal["more", "less"] | None
    value: Annotated[float, Field(allow_inf_nan=False)] | None


class RunRecord(BaseModel):
    format: int = FORMAT
    status: Literal["complete", "failed", "interrupted"]
    seed: int
    error: str | None = None
    digest: str | None = None
    wall_s: float | None = None
    provenance: dict[str, Any]
    # With a testbed: each node's host, its versions and the hash of the code that it ran.
    hosts: list[dict[str, Any]] = []
    # What a reader of its figures must know.
    notes: list[str] = []
    # The SHA-256 of the scenario and of each log.
    files: dict[_FileName, str] = {}
    plugin_figures: list[PluginFigure] = []
    # The SHA-256 of each other file that plugins read, or None if it was not there. Each of `hosts` may have its own.
    plugin_files: dict[str, str | None] = {}

    def files_read(self) -> dict[tuple[str, str], str | None]:
        """Give the hashes of the files that plugins read, by host and path."""
        places = [{"host": THIS_MACHINE, "plugin_files": self.plugin_files}, *self.hosts]
        return {
            (place["host"], path): digest
            for place in places
            for path, digest in place.get("plugin_files", {}).items()
        }


class BoundRecord(BaseModel):
    """`flows_pps` is 0 for a flow that is cut off or never starts, and otherwise one rate that all could have at once."""

    format: int = FORMAT
    link_rate_pps: float
    link_rates: float
    exact: bool
    of: str
    flows_pps: list[float]
    # Below this SNR a link carries nothing.
    least_snr_db: float | None = None
    # It rises whenever the bound's model is corrected. A bound of an earlier edition is worked out again.
    edition: int = 1


def read_json(path: Path, cure: str = _REPEAT) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise damaged(path, getattr(error, "strerror", None) or "not valid JSON", cure) from error


def read_record(path: Path, model: type[M], cure: str = _REPEAT) -> M:
    data = read_json(path, cure)
    if isinstance(data, dict) and isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise BadInput(
            f"{path}: written in format {data['format']}, and this tne reads {FORMAT}. Upgrade tne."
        )
    try:
        return model.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
        raise damaged(path, f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}", cure) from error


def read_campaign(folder: Path) -> CampaignRecord:
    if not (folder / "campaign.json").is_file():
        raise BadInput(
            f"{folder}: not a result folder, as it has no campaign.json. Name one that `tne run` wrote."
        )
    return read_record(folder / "campaign.json", CampaignRecord)


def damaged(path: Path, reason: str, cure: str = _REPEAT) -> BadInput:
    return BadInput(f"{path}: damaged or missing ({reason}). Restore it, or {cure}.")


def once_complete(folder: Path) -> set[str]:
    """Give the runs that its summary.json lists as complete."""
    try:
        return {
            run["name"] for run in read_json(folder / "summary.json")["runs"] if run["status"] == "complete"
        }
    except (BadInput, KeyError, TypeError):
        return set()


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def verify(folder: Path, record: RunRecord) -> None:
    for name, expected in record.files.items():
        try:
            found = sha256(folder / name)
        except OSError as error:
            raise damaged(folder / name, str(error.strerror)) from error
        if found != expected:
            raise damaged(folder / name, "it has changed since the run")


def _as_numpy(values: Any) -> NDArray[Any]:
    """`to_numpy` would import pandas, which takes longer than a short run."""
    if pa.types.is_boolean(values.type):
        bits = np.unpackbits(np.frombuffer(values.buffers()[1], np.uint8), bitorder="little")
        return bits[values.offset : values.offset + len(values)].astype(bool)
    kind = (
        "f" if pa.types.is_floating(values.type) else "i" if pa.types.is_signed_integer(values.type) else "u"
    )
    size = values.type.byte_width
    return np.frombuffer(values.buffers()[1], f"{kind}{size}", len(values), values.offset * size)


class Batch:
    """Some rows of a log, in no promised order."""

    def __init__(self, rows: Any) -> None:
        self._rows = rows

    def __getitem__(self, column: str) -> NDArray[Any]:
        return _as_numpy(self._rows[column])

    def __contains__(self, column: str) -> bool:
        return column in self._rows.schema.names

    def codes(self, column: str, labels: tuple[str, ...]) -> NDArray[np.intp]:
        """Give each row's index in `labels`, or `len(labels)` for any other label."""
        values = self._rows[column]
        if not pa.types.is_dictionary(values.type):
            values = values.dictionary_encode()
        order = [
            labels.index(name) if name in labels else len(labels) for name in values.dictionary.to_pylist()
        ]
        return np.asarray(np.array(order, dtype=np.intp)[_as_numpy(values.indices)])

    def labels(self, column: str) -> tuple[str, ...]:
        return tuple(self._rows[column].dictionary.to_pylist())

    def has(self, column: str, label: str) -> NDArray[np.bool_]:
        return np.asarray(self.codes(column, (label,)) == 0)


@dataclass(frozen=True)
class RunLogs:
    folder: Path
    scenario: Scenario
    seed: int
    # A run that was never written has its Arrow tables here, with the files that its flows sent.
    held: Mapping[str, Any] | None = None

    @classmethod
    def open(cls, folder: Path, seed: int) -> "RunLogs":
        return cls(folder, read_record(folder / "scenario.json", Scenario), seed)

    @cached_property
    def world(self) -> World:
        return World(self.scenario, self.seed)

    @property
    def duration_us(self) -> int:
        return round(float(self.scenario.settings["run.duration_s"]) * 1e6)

    def has(self, table: str) -> bool:
        return (self.folder / f"{table}.parquet").exists() if self.held is None else table in self.held

    @cached_property
    def is_from_outside(self) -> bool:
        """Whether the nodes were other makers' devices, of which only the ends of each packet's way are logged."""
        return not self.has("sent")

    def input_bytes(self, file: str) -> int | None:
        """Give the size of a file that a flow sent, or None if that is no longer in inputs/."""
        if self.held is not None:
            return len(self.held[file])
        path = self.folder.parents[1].joinpath("inputs", *file.split("/")[-2:])
        return path.stat().st_size if path.is_file() else None

    def table(self, name: str) -> Any:
        return pq.read_table(self.folder / f"{name}.parquet") if self.held is None else self.held[name]

    def heard_airtimes_us(self, batch: Batch) -> NDArray[np.int64]:
        """Give the airtime of each frame in some rows of `heard`."""
        if "airtime_us" in batch:
            return batch["airtime_us"].astype(np.int64)
        return np.asarray(self._airtimes_by_length_us[batch["bytes"]])

    @cached_property
    def _airtimes_by_length_us(self) -> NDArray[np.int64]:
        """The releases whose `heard` has no airtime sent every frame of a run in one scheme."""
        airtimes_us = np.zeros(1 << 16, dtype=np.int64)
        for batch in self.batches("sent"):
            airtimes_us[batch["bytes"]] = batch["airtime_us"]
        return airtimes_us

    def batches(self, table: str) -> Iterator[Batch]:
        """Give a log's rows. One that the run did not keep has none."""
        if not self.has(table):
            return
        if self.held is not None:
            yield from (Batch(rows) for rows in self.held[table].to_batches() if rows.num_rows)
            return
        with pq.ParquetFile(self.folder / f"{table}.parquet", pre_buffer=False) as file:
            for group in range(file.num_row_groups):
                for rows in file.iter_batches(_BATCH_ROWS, row_groups=[group], use_threads=False):
                    yield Batch(rows)
