"""The PHY's frame loss in each scheme beside the theory, and the packet channel's table that is fitted to it."""

import json
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from os import cpu_count
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from channel_models.mesh import noise
from channel_models.theory import effective_sinr, ideal_success
from radio_node.phy.calibration import TABLE
from radio_node.phy.error_model import USUAL_FRAME_BYTES, ErrorModel, Table, errors_of
from radio_node.phy.schemes import LADDER, NAMES
from radio_node.phy.waveform import DATA_CARRIERS, FFT_LENGTH, airtime_us
from reports.html import tables
from reports.html.article import Article, Section
from reports.html.figure import COLOURS, Chart, axis, figure, line
from tne import interrupts
from tne.hosts.link import AgentLink
from tne.hosts.subprocesses import gnuradio_python
from tne.studies.modem import demodulate, modem, modulate, random_frame
from tne.studies.study import Study

FRAMES = 200
_BURSTS = 10
_SHORT_BYTES = 24
_PACKET_BITS = 4000
# The delays of three paths in microseconds, and their powers of 0, -3 and -6 dB. Each frame draws their phases.
_DELAYS_US = np.array([0, 5, 12])
_POWERS = 10 ** (np.array([0, -3, -6]) / 10)
_AMPLITUDES = np.sqrt(_POWERS / _POWERS.sum())
_PHASE_STEPS = 12
# Each curve is measured where the ideal receiver keeps these shares of its frames, and this much above.
_LEVELS = (0.1, 0.4, 0.7, 0.9, 0.98)
_ABOVE_DB = 0.2
_FINDING_DB = (-5, -4, -3, -2, -1)


class Point(NamedTuple):
    scheme: int
    frame_bytes: int
    has_echoes: bool
    snr_db: float
    frames: int
    headers: int = 0
    intact: int = 0


def trial(link: AgentLink, point: Point, rng: np.random.Generator) -> Point:
    """Send a point's frames, and count those whose header is read and those that are intact."""
    frames = [random_frame(rng, point.frame_bytes) for _ in range(min(_BURSTS, point.frames))]
    bursts = [modulate(link, frame, point.scheme) for frame in frames]
    headers = intact = 0
    for index in range(point.frames):
        interrupts.check()  # A signal reaches only the main thread.
        burst = bursts[index % _BURSTS]
        if point.has_echoes:
            gains = _AMPLITUDES * np.exp(1j * math.tau * rng.random(len(_AMPLITUDES)))
            burst = np.sum(
                [gain * np.roll(burst, us) for gain, us in zip(gains, _DELAYS_US, strict=True)], axis=0
            )
        heard = demodulate(link, burst + noise(rng, len(burst), 10 ** (-point.snr_db / 10)))
        headers += heard is not None
        intact += heard == frames[index % _BURSTS]
    return point._replace(headers=headers, intact=intact)


def _on_three_paths(success: Callable[[float], float], scheme: int, snr_db: float) -> float:
    """Give the mean, over the paths' phases, of a success that is known in white noise."""
    phases = np.exp(1j * math.tau * (np.arange(_PHASE_STEPS) + 0.5) / _PHASE_STEPS)
    gains = _AMPLITUDES * np.array([(1, second, third) for second in phases for third in phases])
    carriers = np.abs(gains @ np.exp(-1j * math.tau * np.outer(_DELAYS_US, DATA_CARRIERS) / FFT_LENGTH)) ** 2
    levels_db = 10 * np.log10(effective_sinr(scheme, 10 ** (snr_db / 10) * carriers))
    grid_db = np.linspace(levels_db.min(), levels_db.max(), _PHASE_STEPS)
    return float(np.interp(levels_db, grid_db, [success(db) for db in grid_db.tolist()]).mean())


def ideal(scheme: int, frame_bytes: int, has_echoes: bool, snr_db: float) -> float:
    in_white = partial(ideal_success, scheme, frame_bytes=frame_bytes)
    return _on_three_paths(in_white, scheme, snr_db) if has_echoes else in_white(snr_db)


def ideal_db(scheme: int, frame_bytes: int, has_echoes: bool, level: float = 0.9) -> float:
    return float(brentq(lambda db: ideal(scheme, frame_bytes, has_echoes, db) - level, -10, 50, xtol=1e-3))


def _measure(python: str, seed: int, frames: int, scheme: int) -> list[Point]:
    rng = np.random.default_rng([seed, scheme])
    points = [
        Point(
            scheme, size, has_echoes, round(ideal_db(scheme, size, has_echoes, level) + _ABOVE_DB, 1), frames
        )
        for size, has_echoes in ((_SHORT_BYTES, False), (USUAL_FRAME_BYTES, False), (USUAL_FRAME_BYTES, True))
        for level in _LEVELS
    ]
    if scheme == LADDER[0]:
        points += [Point(scheme, _SHORT_BYTES, False, snr_db, frames) for snr_db in _FINDING_DB]
    with modem(python) as link:
        return [trial(link, point, rng) for point in points]


def _fit(
    chances: Callable[..., list[float]], counts: Sequence[tuple[int, int]], start: Sequence[float]
) -> list[float]:
    """Give the likeliest two numbers of a curve, for counts of trials and successes."""
    trials, successes = np.array(counts).T

    def surprise(numbers: Any) -> float:
        kept = np.clip(chances(*numbers), 1e-4, 1 - 1e-4)
        return float(-(successes * np.log(kept) + (trials - successes) * np.log1p(-kept)).sum())

    found = minimize(surprise, start, method="Nelder-Mead", bounds=[(-20, 60), (0.2, 10)])
    return [round(float(number), 2) for number in found.x]


def _row(name: str, points: Sequence[Point], start: Sequence[float]) -> dict[str, float]:
    """Fit the curve for finding a frame, or else that of a scheme's payload."""
    keys = list(TABLE[name])

    def chances(*numbers: float) -> list[float]:
        model = ErrorModel(points[0].scheme, TABLE | {name: dict(zip(keys, numbers, strict=True))})
        snrs = [(10 ** (point.snr_db / 10), point.frame_bytes) for point in points]
        return [model.header(snr) if name == "found" else model.payload(snr, size) for snr, size in snrs]

    counts = [(p.frames, p.headers) if name == "found" else (p.headers, p.intact) for p in points]
    return dict(zip(keys, _fit(chances, counts, start), strict=True))


def _table(points: Sequence[Point]) -> Table:
    white = [point for point in points if not point.has_echoes]
    table = {"found": _row("found", white, (-3, 1))}
    for scheme, name in enumerate(NAMES):
        own = [point for point in white if point.scheme == scheme]
        table[name] = _row(name, own, (ideal_db(scheme, USUAL_FRAME_BYTES, False), 1))
    return table


def _measured_db(points: Sequence[Point]) -> float:
    """Give the SNR of 10% loss, from the ideal curve shifted and stretched to fit the points."""
    scheme, size, has_echoes, *_ = points[0]
    tenth_db = ideal_db(scheme, size, has_echoes)
    offsets_db = np.arange(-30, 30, 0.25)
    curve = [ideal(scheme, size, has_echoes, tenth_db + offset_db) for offset_db in offsets_db.tolist()]

    def chances(at_db: float, steepness: float) -> list[float]:
        return [float(np.interp(steepness * (point.snr_db - at_db), offsets_db, curve)) for point in points]

    return _fit(chances, [(point.frames, point.intact) for point in points], (tenth_db, 1))[0]


def _source(table: Table) -> str:
    rows = "".join(f"    {json.dumps(name)}: {json.dumps(row)},\n" for name, row in table.items())
    about = "The curves of frame loss that were fitted to the PHY. `tne study phy --adopt` writes this file."
    return f'"""{about}"""\n\nTABLE = {{\n{rows}}}\n'


def _usual(points: Sequence[Point], scheme: int, has_echoes: bool) -> list[Point]:
    return [point for point in points if point[:3] == (scheme, USUAL_FRAME_BYTES, has_echoes)]


def _chart(points: Sequence[Point], has_echoes: bool) -> Chart:
    traces = []
    for (scheme, name), colour in zip(enumerate(NAMES), COLOURS, strict=False):
        own = _usual(points, scheme, has_echoes)
        grid_db = np.linspace(own[0].snr_db - 1.5, own[-1].snr_db + 0.5, 40).tolist()
        lost = [100 - 100 * ideal(scheme, USUAL_FRAME_BYTES, has_echoes, snr_db) for snr_db in grid_db]
        measured = line(name, [p.snr_db for p in own], [100 - 100 * p.intact / p.frames for p in own])
        traces.append(measured | {"mode": "markers", "marker": {"color": colour, "size": 8}})
        traces.append(line(f"{name}, ideal", grid_db, lost, color=colour, width=1.5) | {"showlegend": False})
    return Chart(
        "On three paths" if has_echoes else "In white noise",
        "Points are measured, and lines are the ideal receiver in theory.",
        figure(traces, axis("Es/N0 (dB)"), axis("Frames lost (%)"), height=420),
    )


def _thresholds(points: Sequence[Point], scheme: int) -> dict[str, Any]:
    return {
        "modulation": NAMES[scheme],
        "frame_bytes": USUAL_FRAME_BYTES,
        "kbps": 1000 * _PACKET_BITS / airtime_us(USUAL_FRAME_BYTES, scheme),
        "measured_db": _measured_db(_usual(points, scheme, False)),
        "ideal_db": ideal_db(scheme, USUAL_FRAME_BYTES, False),
        "in_use_db": errors_of(scheme).snr_db(0.9, USUAL_FRAME_BYTES),
        "three_paths_db": _measured_db(_usual(points, scheme, True)),
        "three_paths_ideal_db": ideal_db(scheme, USUAL_FRAME_BYTES, True),
    }


def _article(points: Sequence[Point], thresholds: Sequence[dict[str, Any]]) -> Article:
    white_db = max(row["measured_db"] - row["ideal_db"] for row in thresholds)
    echoes_db = max(row["three_paths_db"] - row["three_paths_ideal_db"] for row in thresholds)
    drift_db = max(abs(row["measured_db"] - row["in_use_db"]) for row in thresholds)
    findings = [
        f"At 10% loss, every scheme is within {white_db:.1f} dB of the ideal receiver in white noise, and within "
        f"{echoes_db:.1f} dB on three paths.",
        f"The packet channel's table is within {drift_db:.2f} dB of this measurement at 10% loss. "
        "--adopt replaces it with the calibration.py beside this report.",
    ]
    heads = ["Scheme", "kbit/s", "White noise (dB)", "Ideal", "Table in use", "Three paths (dB)", "Ideal"]
    rows = [
        [name, f"{kbps:.0f}", *(f"{db:.1f}" for db in levels_db)]
        for name, _, kbps, *levels_db in (row.values() for row in thresholds)
    ]
    method = (
        f"Each point is {points[0].frames} frames with a packet of 500 bytes, through the node's own transmit and receive "
        "paths. The three paths come after 0, 5 and 12 µs at 0, −3 and −6 dB, with new phases for each frame. The ideal "
        "receiver knows the channel and the timing; for a coded scheme its curve is the union bound, which is a little "
        "pessimistic."
    )
    sections = [
        Section("Frame loss", [method], [_chart(points, False), _chart(points, True)]),
        Section("Es/N0 for 10% loss", tables=[tables.Table("Thresholds", heads, rows)]),
    ]
    return Article("The PHY", findings, sections)


def compute(seed: int, python: str | None = None) -> Study:
    measure = partial(_measure, gnuradio_python(python), seed, FRAMES)
    with ThreadPoolExecutor(cpu_count()) as pool:
        points = [point for own in pool.map(measure, range(len(NAMES))) for point in own]
    table = _table(points)
    thresholds = [_thresholds(points, scheme) for scheme in range(len(NAMES))]
    by_name = {name: [p._asdict() for p in points if p.scheme == scheme] for scheme, name in enumerate(NAMES)}
    result = {"points": by_name, "table": table, "thresholds": thresholds}
    return Study(result, _article(points, thresholds), {"calibration.py": _source(table)})
