"""The CSV of `rtl_power` and `hackrf_sweep`, as levels by sweep and bin. Each of its rows is one hop of a sweep."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.errors import BadInput, location, shown
from topologies.exchange.cells import separator_of

_COLUMNS = "date, time, hz_low, hz_high, hz_bin_width, samples, dB, dB, ..."
# A pause in the recording lasts as long as so many sweeps, and a second more than one does.
_PAUSE_SWEEPS = 5
# The order of the hops is found from so many attempts at a whole sweep.
_TRIES = 200
# Windows prints -inf as -1.#J, and NaN as 1.#R or -nan(ind).
_WINDOWS = re.compile(r"1[.,]#J|1[.,]#R|nan\(ind\)")


class _Row(NamedTuple):
    line: int
    when: datetime
    middle_hz: float
    step_hz: float
    is_one_fft: bool
    levels_db: NDArray[np.float64]


class Sweeps(NamedTuple):
    """Sweep n lasts from `edges_s[n]` to `edges_s[n + 1]`. A level that was not measured is NaN."""

    edges_s: list[float]
    middles_hz: NDArray[np.float64]
    widths_hz: NDArray[np.float64]
    levels_db: NDArray[np.float64]
    is_one_fft: bool
    notes: list[str]


def _row(line: int, cells: list[str]) -> _Row:
    if len(cells) < 7:
        raise ValueError("it has no level")
    when = datetime.fromisoformat(f"{cells[0].strip()} {cells[1].strip().replace(',', '.')}")
    low_hz, high_hz, step_hz, samples, *levels = (float(cell.replace(",", ".")) for cell in cells[2:])
    bins = round((high_hz - low_hz) / step_hz)
    # The width is rounded to 0.01 Hz. rtl_power repeats its last level, and a crop leaves up to two more than it says.
    slack = round((0.005 * bins + 2) / step_hz)
    if step_hz < 0 or bins < 0 or not -slack <= len(levels) - bins <= 3 + slack:
        raise ValueError(f"it has {len(levels):,} levels for {bins:,} bins")
    levels_db = np.array(levels if len(levels) in (1, bins) else levels[:-1])
    levels_db[np.isposinf(levels_db) | ~np.isfinite(levels_db).any()] = np.nan
    # hackrf_sweep prints a quarter of the bins of one FFT.
    is_one_fft = samples == 4 * len(levels)
    return _Row(line, when.replace(tzinfo=None), (low_hz + high_hz) / 2, step_hz, is_one_fft, levels_db)


def _stops_within_a_level(text: str) -> bool:
    """Say whether the text stops within a level, which then has fewer decimals than the one that ends the line above."""
    above, last = (re.search(r"(\.\d*)?$", line.strip()[-20:]) for line in ("\n" + text).rsplit("\n", 2)[-2:])
    return bool(above and last and text[-1:] in "-.0123456789" and len(last[0]) < len(above[0]))


def _rows(text: str, source: str, notes: list[str]) -> list[_Row]:
    """Give the rows in the order of time, without a last one that was cut short."""
    separator = separator_of(text)
    lines = _WINDOWS.sub(lambda found: "inf" if "J" in found[0] else "nan", text).rstrip().split("\n")
    rows: list[_Row] = []
    latest: dict[float, _Row] = {}
    for line, content in enumerate(lines, 1):
        cells = content.replace('"', "").strip().strip(separator + " ").split(separator)
        # A title, a header, a comment or an empty row has no frequency in its third cell.
        is_above = not rows and not "".join(cells[2:3]).strip()[:1].isdigit()
        if is_above or not cells[0] or cells[0].startswith("#"):
            continue
        try:
            row = _row(line, cells)
            before = latest.get(row.middle_hz, row)
            if (before.step_hz, len(before.levels_db)) != (row.step_hz, len(row.levels_db)):
                raise ValueError(f"its bins are not those of line {before.line}")
            if line == len(lines) and _stops_within_a_level(text):
                raise ValueError("it stops within a level")
        except (ValueError, ArithmeticError) as error:
            if rows and line == len(lines):
                notes.append(f"Left out: line {line:,}, where the recording was cut short.")
                break
            raise BadInput(
                f"{location(source, line)}: not a whole row of rtl_power or hackrf_sweep ({str(error)[:80]}). A row is "
                f"`{_COLUMNS}`, with a date such as 2024-05-01. Correct or remove {shown(content)}."
            ) from None
        if row.when < before.when:
            raise BadInput(
                f"{location(source, line)}: its time is before that of line {before.line}. Split the file here."
            )
        latest[row.middle_hz] = row
        rows.append(row)
    return sorted(rows, key=lambda row: row.when)


def _order(rows: Sequence[_Row]) -> tuple[float, ...]:
    """Give the hops in the order of a sweep, as most whole sweeps have them. Those under one stamp are surest."""
    hops = [row.middle_hz for row in rows]
    size = len(set(hops))
    firsts = range(len(rows) - size + 1) if rows else ()
    starts = [at for at in firsts if hops[at] == hops[0] or rows[at].when != rows[at - 1].when]
    seen = Counter(
        (rows[at].when == rows[at + size - 1].when, tuple(hops[at : at + size]))
        for at in starts[:_TRIES]
        if len(set(hops[at : at + size])) == size
    )
    return max(seen, key=lambda key: (key[0], seen[key]), default=(False, ()))[1]


def _times_s(rows: Sequence[_Row], hops: int, source: str, notes: list[str]) -> NDArray[np.float64]:
    """Give when each row starts, and when the last ends. Rows that share a stamp share the time until the next.

    hackrf_sweep stamps each USB transfer or, in old versions, each second, and either may hold many sweeps.
    """
    stamps_s, counts = np.unique(
        [(row.when - rows[0].when).total_seconds() for row in rows], return_counts=True
    )
    if len(stamps_s) < 2:
        raise BadInput(f"{source}: all its sweeps have one time. Record for longer.")
    spans_s = np.diff(stamps_s)
    # The recording may have begun late in its first stamp's time.
    is_late = counts[0] < counts[1]
    row_s = float(np.median((spans_s / counts[:-1])[int(is_late and len(spans_s) > 1) :]))
    is_pause = spans_s > max(_PAUSE_SWEEPS * hops * row_s, 1 + hops * row_s)
    if is_pause.any():
        notes.append(f"The recording pauses {is_pause.sum():,} times, and those pauses are cut out.")
    is_unknown = np.append(is_pause, True)
    is_unknown[0] |= is_late
    spans_s = np.where(is_unknown, counts * row_s, np.append(spans_s, 0))
    return np.asarray(np.interp(np.arange(len(rows) + 1), np.cumsum([0, *counts]), np.cumsum([0, *spans_s])))


def read(text: str, source: str) -> Sweeps:
    """Read a recording. A sweep at either end of it is left out unless it is whole."""
    notes: list[str] = []
    rows = _rows(text, source, notes)
    rank_of = {hop: rank for rank, hop in enumerate(_order(rows))}
    ranks = np.array([rank_of[row.middle_hz] for row in rows if rank_of])
    starts = [0, *(np.flatnonzero(np.diff(ranks) <= 0) + 1).tolist(), len(ranks)]
    starts = starts[int(starts[1] < len(rank_of)) : len(starts) - (starts[-1] - starts[-2] < len(rank_of))]
    hops = dict(sorted({row.middle_hz: row for row in rows}.items()))
    sizes = [len(row.levels_db) for row in hops.values()]
    is_mostly_lost = (len(starts) - 1) * sum(sizes) > 2 * sum(len(row.levels_db) for row in rows)
    if len(starts) < 3 or is_mostly_lost:
        raise BadInput(
            f"{source}: it needs two or more sweeps over the same frequencies, as rows of `{_COLUMNS}`. "
            "Record for longer, without -1, and keep one recording to a file."
        )
    times_s = _times_s(rows, len(rank_of), source, notes)[starts]
    levels_db = {hop: np.full((len(starts) - 1, len(row.levels_db)), np.nan) for hop, row in hops.items()}
    for sweep, first in enumerate(starts[:-1]):
        for row in rows[first : starts[sweep + 1]]:
            levels_db[row.middle_hz][sweep] = row.levels_db
    # Both programs centre the bin of this index on the middle of the row.
    offsets = np.concatenate([np.arange(size) - size // 2 for size in sizes])
    widths_hz = np.repeat([row.step_hz for row in hops.values()], sizes)
    return Sweeps(
        edges_s=np.round(times_s - times_s[0], 6).tolist(),
        middles_hz=np.repeat(list(hops), sizes) + offsets * widths_hz,
        widths_hz=widths_hz,
        levels_db=np.hstack(list(levels_db.values())),
        is_one_fft=rows[0].is_one_fft,
        notes=notes,
    )
