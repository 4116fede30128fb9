"""Measured spectrum turned into the bursts of primary users."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from topologies.errors import BadInput, shown
from topologies.exchange import sweeps
from topologies.model.scenario import MOST_EVENTS
from topologies.model.values import number

# The width of one of the radios' channels.
_USUAL_MHZ = 1.0
_USUAL_THRESHOLD_DB = 6.0
# The chance that noise alone passes the default threshold anywhere in a band's trace.
_FALSE_ALARM = 0.01
# With sweeps further apart than this, a trace cannot show bursts as short as a node's.
_COARSE_S = 1.0
# One primary user stands for levels that are no further apart than this.
_SPREAD_DB = 6
_MOST_OF_A_BAND = 0.9
_MOST_UNMEASURED = 0.25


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


def _noise(trace: sweeps.Sweeps) -> tuple[float, bool]:
    """Give the floor, which is the noise's mean power, and whether the noise varies as that of one FFT does."""
    levels_db = np.where(np.isfinite(trace.levels_db), trace.levels_db, np.nan)
    levels_db = levels_db[:, ~np.isnan(levels_db).all(axis=0)].clip(-400, 400)
    # Most bins may be busy all the time, so the floor is that of the quietest tenth.
    usual_db = np.nanmedian(levels_db, axis=0)
    floor_db = float(np.quantile(usual_db, 0.1))
    quiet_db = levels_db[:, usual_db < floor_db + 5]
    # The power of one FFT's bin is exponential. Half of its steps are over 4.8 dB, and its median is below its mean.
    if not trace.is_one_fft or np.mean(abs(np.diff(quiet_db, axis=0)) > 4.8) < 0.25:
        return floor_db, False
    return 10 * math.log10(np.mean(10 ** (quiet_db[quiet_db < floor_db + 10] / 10))), True


def _band(
    trace: sweeps.Sweeps, low_mhz: float, high_mhz: float, where: str
) -> tuple[NDArray[np.float64], list[str]]:
    """Give a band's levels by sweep and bin, and warnings. A gap holds the level before it, or else the first."""
    middles_mhz = trace.middles_hz / 1e6
    is_inside = (low_mhz <= middles_mhz) & (middles_mhz <= high_mhz)
    if not is_inside.any():
        raise BadInput(
            f"{where} has no bin. Its bins are from {middles_mhz.min():g} to {middles_mhz.max():g} MHz. "
            "Choose with --band."
        )
    is_inside &= np.isfinite(trace.levels_db).any(axis=0)
    levels_db = trace.levels_db[:, is_inside]
    is_known = ~np.isnan(levels_db)
    count = len(levels_db)
    lacking = int((~is_known).any(axis=1).sum()) if is_inside.any() else count
    fault = f"lacks a row, or has only -inf or nan for it, in {lacking:,} of {count:,} sweeps"
    if lacking > _MOST_UNMEASURED * count:
        raise BadInput(f"{where} {fault}. Choose another with --band, or record again.")
    warnings = [f"Warning: that band {fault}. A sweep beside each stands in for it."] if lacking else []
    widths_mhz = trace.widths_hz[is_inside] / 1e6
    if widths_mhz.sum() < _MOST_OF_A_BAND * (high_mhz - low_mhz) - widths_mhz.max():
        warnings.append(f"Warning: the trace covers only {widths_mhz.sum():.3g} MHz of that band.")
    latest = np.maximum.accumulate(np.where(is_known, np.arange(count)[:, None], is_known.argmax(axis=0)))
    return np.take_along_axis(levels_db, latest, axis=0), warnings


def _is_busy(
    over: NDArray[np.float64], looks: float, threshold_db: float | None
) -> tuple[NDArray[np.bool_], list[str]]:
    """Give the sweeps in which a band is busy, and warnings. Its noise is the mean of `looks` independent powers."""
    from scipy.stats import gamma

    noise = gamma(looks, scale=1 / looks)
    asked_db = threshold_db or _USUAL_THRESHOLD_DB
    threshold = 10 ** (asked_db / 10)
    safe = float(noise.isf(_FALSE_ALARM / len(over)))
    warnings = []
    if np.quantile(over, 0.1) < noise.ppf(0.1) / threshold / 2:
        warnings.append(
            "Warning: that band is often far below the floor, which may be a signal. See --floor-db."
        )
    if safe > threshold:
        safe_db = math.ceil(100 * math.log10(safe)) / 10
        cure = f"Noise stays under --threshold-db {safe_db:g}."
        warnings.append(
            f"Warning: that band is {asked_db:g} dB above the floor in {np.mean(over > threshold):.1%} of sweeps, and "
            f"noise alone may give {noise.sf(threshold):.1%}, as hackrf_sweep does not average. "
            + (
                cure
                if threshold_db
                else f"So its threshold is {safe_db:g} dB, and weaker signals are missed."
            )
        )
    return over > (threshold if threshold_db else max(threshold, safe)), warnings


def primary_users(
    text: str,
    source: str,
    bands_mhz: Mapping[float, tuple[float, float] | None],
    threshold_db: float | None,
    floor_db: float | None,
    noise_dbm: float,
) -> tuple[list[dict[str, Any]], list[str]]:
    """Give an entry for each channel whose band is ever over the threshold, and notes. With None, a band is its own."""
    trace = sweeps.read(text, source)
    edges_s = trace.edges_s
    if not np.isfinite(trace.levels_db).any():
        raise BadInput(f"{source}: it has no level but -inf or nan. Check the receiver, and record again.")
    found_db, is_unaveraged = _noise(trace)
    floor_db = found_db if floor_db is None else floor_db
    notes = [
        f"It has {len(edges_s) - 1:,} sweeps over {edges_s[-1]:.4g} s, which repeat in a longer run.",
        f"Its floor is {floor_db:.1f} dB.",
        *trace.notes,
    ]
    if (step_s := float(np.median(np.diff(edges_s)))) >= _COARSE_S:
        notes.append(
            f"Warning: sweeps are {step_s:.3g} s apart, which is too coarse to show shorter bursts or gaps."
        )
    users = []
    for ghz, band in bands_mhz.items():
        low_mhz, high_mhz = band or (1e3 * ghz - _USUAL_MHZ / 2, 1e3 * ghz + _USUAL_MHZ / 2)
        name = f"{ghz:g} GHz, from {low_mhz:g} to {high_mhz:g} MHz"
        levels_db, of_band = _band(trace, low_mhz, high_mhz, f"{source}: the band for {name},")
        over = np.mean(10 ** ((levels_db.clip(-400, 400) - floor_db) / 10), axis=1)
        # Under hackrf_sweep's Hann window, two bins vary about as one does.
        looks = max(1, levels_db.shape[1] / 2) if is_unaveraged else 1e9
        is_busy, of_noise = _is_busy(over, looks, threshold_db)
        bursts_s = _bursts_s(is_busy, edges_s)
        share = sum(end - start for start, end in bursts_s) / edges_s[-1]
        notes += [f"{name}: {share:.1%} busy, in {len(bursts_s):,} bursts.", *of_band, *of_noise]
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
    runs = (list(run) for on, run in groupby(range(len(is_on)), is_on.__getitem__) if on)
    return [[edges_s[run[0]], edges_s[run[-1] + 1]] for run in runs]


def _by_strength(over: NDArray[np.float64], is_busy: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Part the busy sweeps into sets of about one strength each, from the strongest down."""
    left = is_busy.copy()
    while left.any():
        yield (chosen := left & (over >= over[left].max() / 10 ** (_SPREAD_DB / 10)))
        left &= ~chosen
