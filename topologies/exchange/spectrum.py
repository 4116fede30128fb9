"""Measured spectrum, as `rtl_power` and `hackrf_sweep` write it, turned into the bursts of primary users."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.errors import BadInput, location, shown
from topologies.exchange.cells import separator_of
from topologies.model.scenario import MOST_EVENTS
from topologies.model.values import number

_COLUMNS = "date, time, hz_low, hz_high, hz_bin_width, samples, dB, dB, ..."
# The width of one of the radios' channels.
_USUAL_MHZ = 1.0
# With sweeps further apart than this, a trace cannot show bursts as short as a node's.
_COARSE_S = 1.0
# A pause of so many sweeps' time is a gap in the recording.
_GAP_SWEEPS = 5
# One primary user stands for levels that are no further apart than this.
_SPREAD_DB = 6
_MOST_OF_A_BAND = 0.9


class _Row(NamedTuple):
    at_s: float
    low_hz: float
    step_hz: float
    levels_db: NDArray[np.float64]


def parse_band(text: str) -> tuple[float, tuple[float, float]]:
    """Read GHZ=LOW:HIGH, which gives one of the radios' channels a band of the trace in MHz."""
    try:
        ghz, band = text.split("=")
        low_mhz, high_mhz = map(number, band.split(":"))
        if low_mhz >= high_mhz:
            raise ValueError
        return number(ghz), (low_mhz, high_mhz)
    except ValueError:
        raise BadInput(
            f"--band {shown(text)}: write it as GHZ=LOW:HIGH in MHz, as in 2.41=470:478."
        ) from None


def _rows(text: str, source: str) -> list[_Row]:
    separator = separator_of(text)
    rows: list[_Row] = []
    for line, content in enumerate(text.split("\n"), 1):
        cells = content.replace('"', "").strip().strip(separator + " ").split(separator)
        # A title, a header, a comment or an empty row has no frequency in its third cell.
        if (
            (not rows and not "".join(cells[2:3]).strip()[:1].isdigit())
            or not cells[0]
            or cells[0].startswith("#")
        ):
            continue
        try:
            when = datetime.fromisoformat(f"{cells[0].strip()} {cells[1].strip().replace(',', '.')}")
            low_hz, high_hz, step_hz, _, *levels_db = (float(cell.replace(",", ".")) for cell in cells[2:])
            bins = round((high_hz - low_hz) / step_hz)
            # rtl_power repeats the last bin of a row.
            if bins < 1 or len(levels_db) not in (bins, bins + 1):
                raise ValueError
        except (ValueError, IndexError, ArithmeticError):
            raise BadInput(
                f"{location(source, line)}: not a whole row of rtl_power or hackrf_sweep, which is `{_COLUMNS}` with "
                "a level for each bin and dates as 2024-05-01. Correct it or, if the recording was cut short, remove it."
            ) from None
        rows.append(_Row(when.replace(tzinfo=UTC).timestamp(), low_hz, step_hz, np.array(levels_db[:bins])))
    return rows


def _sweeps(
    rows: Sequence[_Row], source: str
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Give the sweeps' times from 0, the bins' middles in Hz, and a row of levels for each sweep that is whole."""
    parts: dict[float, list[_Row]] = {}
    for row in rows:
        parts.setdefault(row.low_hz, []).append(row)
    counts = [len(own) for own in parts.values()]
    is_even = all(len({(row.step_hz, len(row.levels_db)) for row in own}) == 1 for own in parts.values())
    if min(counts, default=0) < 2 or max(counts) - min(counts) > 1 or not is_even:
        raise BadInput(
            f"{source}: it needs two or more sweeps over the same frequencies, as rows of `{_COLUMNS}`."
        )
    whole = [own[: min(counts)] for _, own in sorted(parts.items())]
    stamps_s = np.min([[row.at_s for row in own] for own in whole], axis=0)
    if (np.diff(stamps_s) < 0).any():
        raise BadInput(f"{source}: its times go back. Keep one recording to a file.")
    # Sweeps that share a stamp of whole seconds are spread evenly over that second.
    alike = Counter(stamps_s.tolist())
    times_s = np.concatenate(
        [at_s + np.arange(count) / count * (at_s % 1 == 0) for at_s, count in alike.items()]
    )
    middles_hz = np.concatenate(
        [own[0].low_hz + (np.arange(len(own[0].levels_db)) + 0.5) * own[0].step_hz for own in whole]
    )
    return times_s - times_s[0], middles_hz, np.hstack([[row.levels_db for row in own] for own in whole])


def primary_users(
    text: str,
    source: str,
    bands_mhz: Mapping[float, tuple[float, float] | None],
    threshold_db: float,
    floor_db: float | None,
    noise_dbm: float,
) -> tuple[list[dict[str, Any]], list[str]]:
    """Give an entry for each channel whose band is ever over the threshold, and notes. With None, a band is its own."""
    times_s, middles_hz, levels_db = _sweeps(_rows(text, source), source)
    step_s = float(np.median(np.diff(times_s))) or float(times_s[-1]) / len(times_s)
    if not step_s or not np.isfinite(levels_db).any():
        raise BadInput(f"{source}: it has no levels, or all its sweeps have one time. Record for longer.")
    gaps = np.diff(times_s) > max(_GAP_SWEEPS * step_s, _COARSE_S + step_s)
    edges_s = np.round(np.cumsum([0, *np.where(gaps, step_s, np.diff(times_s)), step_s]), 6).tolist()
    if floor_db is None:
        # Most bins may be busy all the time, so the floor is that of the quietest tenth.
        usual_db = [np.median(own[np.isfinite(own)]) for own in levels_db.T if np.isfinite(own).any()]
        floor_db = float(np.quantile(usual_db, 0.1))
    notes = [f"It has {len(times_s):,} sweeps over {edges_s[-1]:.4g} s, which repeat in a longer run."]
    notes.append(f"Its floor is {floor_db:.1f} dB.")
    notes += [f"The recording pauses {gaps.sum():,} times, and those pauses are cut out."] * bool(gaps.any())
    if step_s >= _COARSE_S:
        notes.append(
            f"Warning: sweeps are {step_s:.3g} s apart, which is too coarse to show shorter bursts or gaps."
        )
    users = []
    bin_mhz = float(np.median(np.diff(middles_hz))) / 1e6 if len(middles_hz) > 1 else math.inf
    for ghz, band in bands_mhz.items():
        low_mhz, high_mhz = band or (1e3 * ghz - _USUAL_MHZ / 2, 1e3 * ghz + _USUAL_MHZ / 2)
        own = levels_db[:, (1e6 * low_mhz <= middles_hz) & (middles_hz <= 1e6 * high_mhz)]
        if not own.size or np.isnan(own).all(axis=1).any():
            raise BadInput(
                f"{source}: it has no level in every sweep from {low_mhz:g} to {high_mhz:g} MHz, for {ghz:g} GHz. "
                f"Its bins are from {middles_hz.min() / 1e6:g} to {middles_hz.max() / 1e6:g} MHz. Choose with --band."
            )
        over = np.nanmean(10 ** ((own.clip(-400, 400) - floor_db) / 10), axis=1)
        is_busy = over > 10 ** (threshold_db / 10)
        bursts_s = _bursts_s(is_busy, edges_s)
        share = sum(end - start for start, end in bursts_s) / edges_s[-1]
        notes.append(
            f"{ghz:g} GHz, from {low_mhz:g} to {high_mhz:g} MHz: {share:.1%} busy, in {len(bursts_s):,} bursts."
        )
        if (seen_mhz := own.shape[1] * bin_mhz) < _MOST_OF_A_BAND * (high_mhz - low_mhz) - bin_mhz:
            notes.append(f"Warning: the trace covers only {seen_mhz:.3g} MHz of that band.")
        if np.quantile(over, 0.1) < 10 ** (-threshold_db / 10) / 2:
            notes.append(
                "Warning: that band is often far below the floor, which may be a signal. See --floor-db."
            )
        for chosen in _by_strength(over, is_busy):
            if len(bursts_s := _bursts_s(chosen, edges_s)) > MOST_EVENTS:
                raise BadInput(
                    f"{source}: over the limit of {MOST_EVENTS:,} bursts. Raise --threshold-db, or use less of it."
                )
            received_dbm = round(min(0, noise_dbm + 10 * math.log10(float(np.median(over[chosen])) - 1)), 1)
            users.append(
                {
                    "channel_ghz": ghz,
                    "received_dbm": received_dbm,
                    "repeat_s": edges_s[-1],
                    "bursts_s": bursts_s,
                }
            )
    return users, [
        *notes,
        f"Each primary user is as far above the radios' noise as it was above the floor. Levels of one band that are over "
        f"{_SPREAD_DB} dB apart become several primary users.",
    ]


def _bursts_s(is_on: NDArray[np.bool_], edges_s: Sequence[float]) -> list[list[float]]:
    runs = (list(sweeps) for on, sweeps in groupby(range(len(is_on)), is_on.__getitem__) if on)
    return [[edges_s[run[0]], edges_s[run[-1] + 1]] for run in runs]


def _by_strength(over: NDArray[np.float64], is_busy: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Part the busy sweeps into sets of about one strength each, from the strongest down."""
    left = is_busy.copy()
    while left.any():
        yield (chosen := left & (over >= over[left].max() / 10 ** (_SPREAD_DB / 10)))
        left &= ~chosen
