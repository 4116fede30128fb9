"""From the nodes' records to Parquet files, and the digest of the run's events."""

import hashlib
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from radio_node.event_log import STREAMS, TABLES, VALUES, Column
from tne.store import pcap

_GROUP_ROWS = 16_384


def arrow(values: NDArray[Any]) -> Any:
    """`pa.array` would import pandas, which takes longer than a short run."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(data.tobytes())]
    )


def _texts(labels: tuple[str, ...]) -> Any:
    offsets = np.cumsum([0, *map(len, labels)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets.tobytes()), pa.py_buffer("".join(labels).encode("ascii"))]
    return pa.Array.from_buffers(pa.string(), len(labels), buffers)


@cache
def _widths(table: str) -> tuple[int, int]:
    """Give the bytes of a record, and those of its columns that the digest covers."""
    covered = [column for column in TABLES[table] if column.in_digest]
    whole, part = (np.dtype([column.dtype for column in some]).itemsize for some in (TABLES[table], covered))
    return whole, part


def _in_digest(table: str, records: bytes) -> bytes:
    whole, part = _widths(table)
    return (
        records if part == whole else np.frombuffer(records, np.uint8).reshape(-1, whole)[:, :part].tobytes()
    )


class _TableWriter:
    """A writer of one log keeps its rows in `held` if it has no path."""

    def __init__(self, path: Path | None, columns: tuple[Column, ...]) -> None:
        self._columns = columns
        self._dtype = np.dtype([column.dtype for column in columns])
        self._records = bytearray()
        self._nodes: list[int] = []
        self._counts: list[int] = []
        self.held: list[Any] = []
        # A dictionary of times or numbers takes twice as long to write, and makes the file larger.
        texts = [column.name for column in columns if column.labels or column.code.endswith("s")]
        schema = self._table().schema
        self._file = path and pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=texts)

    def add(self, node: int, records: bytes) -> None:
        self._records += records
        self._nodes.append(node)
        self._counts.append(len(records) // self._dtype.itemsize)
        if len(self._records) >= _GROUP_ROWS * self._dtype.itemsize:
            self._flush()

    def _table(self) -> Any:
        rows = np.frombuffer(bytes(self._records), self._dtype)
        arrays = {"node": arrow(np.repeat(np.array(self._nodes, dtype=np.uint16), self._counts))}
        for column in self._columns:
            values = rows[column.name]
            if column.labels:
                arrays[column.name] = pa.DictionaryArray.from_arrays(
                    arrow(values.astype(np.int8)), _texts(column.labels)
                )
            elif values.dtype.kind == "S":
                texts, codes = np.unique(values, return_inverse=True)
                labels = _texts(tuple(text.decode() for text in texts))
                arrays[column.name] = pa.DictionaryArray.from_arrays(arrow(codes.astype(np.int32)), labels)
            else:
                arrays[column.name] = arrow(values)
        return pa.table(arrays)

    def _flush(self) -> None:
        if not self._file:
            self.held.append(self._table())
        elif self._records:
            self._file.write_table(self._table())
        self._records = bytearray()
        self._nodes = []
        self._counts = []

    def close(self) -> None:
        self._flush()
        if self._file:
            self._file.close()


class LogWriter:
    """A writer with no folder writes nothing, and has each log's table in `held` once it is closed."""

    def __init__(self, folder: Path | None, has_detail: bool = False, has_devices: bool = False) -> None:
        self._folder = folder
        names = ["packets"] if has_devices else [*TABLES, *["decisions"] * has_detail]
        self._tables = {name: self._open(name) for name in names}
        self._hashes: defaultdict[tuple[int, str], Any] = defaultdict(hashlib.sha256)
        self.held: dict[str, Any] = {}

    def _open(self, name: str) -> _TableWriter:
        return _TableWriter(self._folder and self._folder / f"{name}.parquet", STREAMS[name])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for name, table in self._tables.items():
            table.close()
            if table.held:
                self.held[name] = pa.concat_tables(table.held)

    def add(self, node: int, drained: dict[str, bytes]) -> None:
        for name, records in drained.items():
            if name in TABLES:
                self._hashes[node, name].update(_in_digest(name, records))
            elif name in VALUES and name not in self._tables:
                self._tables[name] = self._open(name)
            if name in self._tables:
                self._tables[name].add(node, records)
            elif self._folder:
                with pcap.bytes_path(self._folder, node).open("ab") as file:
                    file.write(records)

    def put(self, name: str, types: dict[str, str], rows: list[Any]) -> None:
        """Write a whole log that no node kept. `types` has the numpy type of each column."""
        records = np.array(rows, list(types.items()))
        table = pa.table({column: arrow(records[column]) for column in types})
        if self._folder:
            pq.write_table(table, self._folder / f"{name}.parquet", compression="zstd")
        else:
            self.held[name] = table

    def digest(self) -> str:
        """Hash the run's events. That depends on each node's records alone, not on when or where they were collected."""
        lines = (f"{node} {name} {part.hexdigest()}\n" for (node, name), part in sorted(self._hashes.items()))
        return hashlib.sha256("".join(lines).encode()).hexdigest()
