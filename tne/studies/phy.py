"""The GNU Radio PHY's frame loss against SNR and length, and the packet channel's table that is fitted to it."""

import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from channel_models.mesh import noise
from radio_node.phy.calibration import TABLE
from radio_node.phy.error_model import HEADER_BITS, ErrorModel, ideal_success
from radio_node.phy.waveform import BITS_PER_CARRIER, LEAD_US, TAIL_US
from reports.html.article import Article, Section
from reports.html.figure import COLOURS, Chart, axis, figure, line
from reports.html.tables import Table
from tne import interrupts
from tne.hosts.bundle import bundle
from tne.hosts.link import AgentLink, close_all
from tne.hosts.subprocesses import LocalHosts, gnuradio_python
from tne.studies.study import Study

FRAME_BYTES = (20, 100, 522, 1500)
_FRAMES = 200
# Where each length is measured: this far from the SNR at which the ideal receiver loses half.
_OFFSETS_DB = (0, 0.75, 1.5, 2.25, 3)
_BURSTS = 10


@contextmanager
def modem(python: str, modulation: str) -> Iterator[AgentLink]:
    """Start the node's PHY in a child process, as on the mesh."""
    with TemporaryDirectory() as workdir:
        link = LocalHosts(python, Path(workdir)).link(1)
        try:
            link.ask("load", hash=bundle().hash, modulation=modulation, noise_dbm=0)
            yield link
        finally:
            close_all([link])


def modulate(link: AgentLink, frame: bytes) -> Any:
    """Modulate a frame at 1 mW, with the silence around it that the mesh gives."""
    link.request("node_modulate", frame)
    return np.pad(np.frombuffer(link.reply()[1], np.complex64), (LEAD_US, TAIL_US))


def demodulate(link: AgentLink, samples: Any) -> bytes | None:
    link.request("node_demodulate", samples.astype(np.complex64).tobytes())
    fields, frame = link.reply()
    return frame if fields["found"] else None


def trial(
    link: AgentLink, frame_bytes: int, snr_db: float, frames: int, rng: np.random.Generator
) -> dict[str, Any]:
    sent = [(frame, modulate(link, frame)) for frame in (rng.bytes(frame_bytes) for _ in range(_BURSTS))]
    headers = intact = 0
    for index in range(frames):
        interrupts.check()  # A signal reaches only the main thread.
        frame, burst = sent[index % _BURSTS]
        heard = demodulate(link, burst + noise(rng, len(burst), 10 ** (-snr_db / 10)))
        headers = headers + (heard is not None)
        intact = intact + (heard == frame)
    return {
        "frame_bytes": frame_bytes,
        "snr_db": snr_db,
        "frames": frames,
        "headers": headers,
        "intact": intact,
    }


def _ideal(modulation: str, frame_bytes: int, snr_db: float) -> float:
    return ideal_success(10 ** (snr_db / 10), 8 * frame_bytes, modulation)


def _snr_db_at(success: Any, level: float) -> float:
    return float(brentq(lambda snr_db: success(snr_db) - level, -5, 25))


def _measure(python: str, modulation: str, seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, BITS_PER_CARRIER[modulation]])
    points = []
    with modem(python, modulation) as link:
        for size in FRAME_BYTES:
            half_db = _snr_db_at(lambda snr_db, size=size: _ideal(modulation, size, snr_db), 0.5)
            points += [
                trial(link, size, round(half_db + offset_db, 1), _FRAMES, rng) for offset_db in _OFFSETS_DB
            ]
    return points


def _fit(counts: list[tuple[float, int, int]], bits: int, modulation: str) -> float:
    """The most likely loss in dB against the ideal, for counts of SNR, trials and successes."""

    def surprise(loss_db: float) -> float:
        chances = np.clip(
            [ideal_success(10 ** ((row[0] - loss_db) / 10), bits, modulation) for row in counts],
            1e-9,
            1 - 1e-9,
        )
        _, trials, successes = np.array(counts).T
        return float(-(successes * np.log(chances) + (trials - successes) * np.log1p(-chances)).sum())

    return round(float(minimize_scalar(surprise, bounds=(-1, 4), method="bounded").x), 2)


def _table(points: dict[str, list[dict[str, Any]]]) -> dict[str, Any]:
    # The header is BPSK whatever follows it.
    headers = [(p["snr_db"], p["frames"], p["headers"]) for some in points.values() for p in some]
    return {
        modulation: {
            "header_loss_db": _fit(headers, HEADER_BITS, "bpsk"),
            "frame_bytes": list(FRAME_BYTES),
            "loss_db": [
                _fit(
                    [(p["snr_db"], p["headers"], p["intact"]) for p in some if p["frame_bytes"] == size],
                    8 * size,
                    modulation,
                )
                for size in FRAME_BYTES
            ],
        }
        for modulation, some in points.items()
    }


def _source(table: dict[str, Any]) -> str:
    rows = "".join(f"    {json.dumps(modulation)}: {json.dumps(row)},\n" for modulation, row in table.items())
    about = "How far the GNU Radio PHY falls short of the ideal receiver. `tne study phy --adopt` writes this file."
    return f'"""{about}"""\n\nTABLE = {{\n{rows}}}  # fmt: skip\n'


def _chart(modulation: str, points: list[dict[str, Any]], model: ErrorModel) -> Chart:
    grid = np.arange(
        min(p["snr_db"] for p in points) - 1, max(p["snr_db"] for p in points) + 0.5, 0.1
    ).tolist()
    traces = []
    for size, colour in zip(FRAME_BYTES, COLOURS, strict=False):
        own = [point for point in points if point["frame_bytes"] == size]
        measured = line(
            f"{size} bytes", [p["snr_db"] for p in own], [100 - 100 * p["intact"] / p["frames"] for p in own]
        )
        fitted = line("fitted", grid, [100 - 100 * model.frame(x, size) for x in grid], color=colour)
        ideal = line(
            "ideal",
            grid,
            [100 - 100 * _ideal(modulation, size, x) for x in grid],
            color=colour,
            dash="dot",
            width=1,
        )
        traces += [measured | {"mode": "markers", "marker": {"color": colour, "size": 8}}]
        traces += [trace | {"showlegend": False} for trace in (fitted, ideal)]
    caption = "Points are measured, lines are the fitted table, and dotted lines the ideal receiver."
    return Chart(
        modulation.upper(), caption, figure(traces, axis("Es/N0 (dB)"), axis("Frames lost (%)"), height=400)
    )


def compute(seed: int, python: str | None = None) -> Study:
    found = gnuradio_python(python)
    with ThreadPoolExecutor() as pool:
        points = dict(
            zip(
                BITS_PER_CARRIER,
                pool.map(lambda name: _measure(found, name, seed), BITS_PER_CARRIER),
                strict=True,
            )
        )
    table = _table(points)
    thresholds: list[dict[str, Any]] = [
        {
            "modulation": name,
            "frame_bytes": size,
            "measured_db": _snr_db_at(lambda x, n=name, s=size: ErrorModel(n, table).frame(x, s), 0.9),
            "ideal_db": _snr_db_at(lambda x, n=name, s=size: _ideal(n, s, x), 0.9),
            "in_use_db": _snr_db_at(lambda x, n=name, s=size: ErrorModel(n, TABLE).frame(x, s), 0.9),
        }
        for name in points
        for size in FRAME_BYTES
    ]
    data = next(row for row in thresholds if (row["modulation"], row["frame_bytes"]) == ("bpsk", 522))
    drift_db = max(abs(row["measured_db"] - row["in_use_db"]) for row in thresholds)
    findings = [
        f"A 500-byte packet in BPSK reaches 10% loss at Es/N0 {data['measured_db']:.1f} dB; the ideal receiver does at "
        f"{data['ideal_db']:.1f} dB.",
        f"The packet channel's table is within {drift_db:.2f} dB "
        "of this measurement at 10% loss. --adopt replaces it with the calibration.py beside this report.",
    ]
    heads = ["Modulation", "Frame (bytes)", "Measured (dB)", "Ideal (dB)", "Table in use (dB)"]
    rows = [
        [name.upper(), size, *(f"{db:.2f}" for db in levels)]
        for name, size, *levels in (row.values() for row in thresholds)
    ]
    sections = [
        Section(
            "Frame loss",
            [f"{_FRAMES} frames a point, through the node's own transmit and receive paths, in white noise."],
            [_chart(name, some, ErrorModel(name, table)) for name, some in points.items()],
        ),
        Section("Es/N0 for 10% loss", tables=[Table("Thresholds", heads, rows)]),
    ]
    result = {"points": points, "table": table, "thresholds": thresholds}
    return Study(result, Article("The PHY", findings, sections), {"calibration.py": _source(table)})
