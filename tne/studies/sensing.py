"""The energy detector's ROC on the packet channel and on the mesh, beside the Gamma law, and the SNR wall."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.stats import binomtest, gamma

from channel_models.mesh import Mesh
from channel_models.packet import PacketChannel
from radio_node.phy.measuring import sensed_dbm
from radio_node.phy.waveform import SENSED_CARRIERS, SYMBOL_US
from reports.html.article import Article, Section
from reports.html.figure import COLOURS, Chart, axis, figure, line
from reports.html.tables import Table
from tne.planning.settings import Given, for_node, resolve
from tne.studies.study import Study
from topologies.dynamics.world import World
from topologies.model.scenario import Flow, Link, Occupant, Scenario

SYMBOLS = (1, 4, 16)
SNRS_DB = (-15, -10, -5)
LOOKS = 2000
_AIRS = {"packet": PacketChannel, "mesh": Mesh}
_DETECTION = 0.9
_FALSE_ALARMS = 0.1
_UNCERTAINTY_DB = 1.0
_WALL_SYMBOLS = (1, 4, 16, 64, 256)
_WALL_SNRS_DB = (-6, -4, -2)
# Uncertain noise has a new level after so long.
_APART_US = 1_000_000

Readings = NDArray[np.float64]


def readings(
    channel: str, symbols: int, snr_db: float | None, seed: int, uncertainty_db: float = 0
) -> Readings:
    """Look at a primary user, or with no SNR at noise alone, and give the readings as multiples of the noise."""
    values = {"radio.sensing_ms": symbols * SYMBOL_US / 1000, "radio.noise_uncertainty_db": uncertainty_db}
    settings = resolve("fast", [Given(key, value, "the study") for key, value in values.items()])
    settings["run.duration_s"] = (LOOKS + 1) * _APART_US / 1e6
    noise_dbm = settings["radio.noise_dbm"]
    ghz = settings["radio.channels_ghz"][0]
    users = () if snr_db is None else (Occupant(channel_ghz=ghz, received_dbm=noise_dbm + snr_db),)
    flows = (Flow(source=1, destinations=(2,)),)
    scenario = Scenario(links=(Link(between=(1, 2)),), flows=flows, primary_users=users, settings=settings)
    air = _AIRS[channel](World(scenario, seed), for_node(settings))
    air.tune(0, 1, 0)
    looks = (air.sense(look * _APART_US, 1) for look in range(1, LOOKS + 1))
    levels_dbm = [
        sensed_dbm(np.frombuffer(one, np.complex64)) if isinstance(one, bytes) else one for one in looks
    ]
    return np.asarray(10 ** ((np.array(levels_dbm) - noise_dbm) / 10))


def law(threshold: Any, symbols: int, snr_db: float | None) -> Any:
    """Give the share of readings that pass a threshold, which is a multiple of the noise."""
    samples = SENSED_CARRIERS * symbols
    return gamma.sf(samples * threshold / (1 + (0 if snr_db is None else 10 ** (snr_db / 10))), samples)


def _threshold(rate: float, symbols: int, snr_db: float | None) -> float:
    return float(brentq(lambda threshold: law(threshold, symbols, snr_db) - rate, 0.1, 10))


def _point(channel: str, symbols: int, snr_db: float, quiet: Readings, busy: Readings) -> dict[str, Any]:
    """Hold both rates against the law, at the threshold that should detect 90%."""
    threshold = _threshold(_DETECTION, symbols, snr_db)
    found: dict[str, Any] = {"channel": channel, "sensing_ms": symbols * SYMBOL_US / 1000, "snr_db": snr_db}
    for name, own, level_db in (("false_alarms", quiet, None), ("detections", busy, snr_db)):
        test = binomtest(int((own > threshold).sum()), len(own))
        expected = float(law(threshold, symbols, level_db))
        found[name] = {"measured": test.statistic, "interval": list(test.proportion_ci()), "theory": expected}
    # The SNR that the readings themselves show, which a meter that loses or gains signal would get wrong.
    return found | {"shown_snr_db": float(10 * np.log10(max(1e-9, busy.mean() / quiet.mean() - 1)))}


def _roc(symbols: int, found: dict[tuple[str, int, float | None], Readings]) -> Chart:
    traces = []
    for snr_db, colour in zip(SNRS_DB, COLOURS, strict=False):
        thresholds = np.array([_threshold(rate, symbols, None) for rate in np.geomspace(0.001, 0.999, 60)])
        rates = (100 * law(thresholds, symbols, level_db) for level_db in (None, snr_db))
        traces.append(line(f"{snr_db} dB, theory", *rates, color=colour))
        for channel, symbol in zip(_AIRS, ("circle-open", "x-thin-open"), strict=True):
            own = (
                100 * (found[channel, symbols, level][:, None] > thresholds[::-5]).mean(0)
                for level in (None, snr_db)
            )
            traces.append(
                line(channel, *own) | {"mode": "markers", "marker": {"symbol": symbol, "color": colour}}
            )
            traces[-1]["showlegend"] = snr_db == SNRS_DB[0]
    x = axis("False alarms (%)", type="log", range=[-1.1, 2.05], tickvals=[0.1, 1, 10, 100])
    return Chart(f"Looks of {symbols * SYMBOL_US / 1000:g} ms", "", figure(traces, x, axis("Detections (%)")))


def _wall(seed: int) -> list[dict[str, Any]]:
    """Measure the detections at the threshold that keeps false alarms to 10% at the highest noise."""
    rows = []
    for symbols, snr_db in product(_WALL_SYMBOLS, _WALL_SNRS_DB):
        threshold = 10 ** (_UNCERTAINTY_DB / 10) * _threshold(_FALSE_ALARMS, symbols, None)
        rate = float((readings("packet", symbols, snr_db, seed, _UNCERTAINTY_DB) > threshold).mean())
        rows.append({"sensing_ms": symbols * SYMBOL_US / 1000, "snr_db": snr_db, "detections": rate})
    return rows


def _table(points: list[dict[str, Any]]) -> Table:
    def cells(rate: dict[str, Any]) -> list[str]:
        low, high = (100 * end for end in rate["interval"])
        return [f"{100 * rate['measured']:.1f} ({low:.1f} to {high:.1f})", f"{100 * rate['theory']:.1f}"]

    rows = [
        [p["channel"], p["sensing_ms"], p["snr_db"], *cells(p["false_alarms"]), *cells(p["detections"])]
        for p in points
    ]
    heads = [
        "Channel",
        "Look (ms)",
        "SNR (dB)",
        "False alarms (%)",
        "Theory (%)",
        "Detections (%)",
        "Theory (%)",
    ]
    return Table("Rates", heads, rows)


def compute(seed: int) -> Study:
    cases: list[tuple[str, int, float | None]] = list(product(_AIRS, SYMBOLS, (None, *SNRS_DB)))
    found = {case: readings(*case, seed=seed * len(cases) + at) for at, case in enumerate(cases)}
    points = [
        _point(channel, symbols, snr_db, found[channel, symbols, None], found[channel, symbols, snr_db])
        for channel, symbols, snr_db in product(_AIRS, SYMBOLS, SNRS_DB)
    ]
    rates = [point[name] for point in points for name in ("false_alarms", "detections")]
    covered = sum(rate["interval"][0] <= rate["theory"] <= rate["interval"][1] for rate in rates)
    # The longest looks show an SNR most exactly.
    longest = [point["shown_snr_db"] for point in points if point["sensing_ms"] == points[-1]["sensing_ms"]]
    apart_db = float(np.ptp(np.reshape(longest, (len(_AIRS), -1)), axis=0).max())
    wall = _wall(seed)
    wall_db = float(10 * np.log10(10 ** (_UNCERTAINTY_DB / 10) - 10 ** (-_UNCERTAINTY_DB / 10)))
    by_snr = {snr_db: [row for row in wall if row["snr_db"] == snr_db] for snr_db in _WALL_SNRS_DB}
    lines = [
        line(f"{snr_db} dB", [row["sensing_ms"] for row in own], [100 * row["detections"] for row in own])
        for snr_db, own in by_snr.items()
    ]
    findings = [
        f"The Gamma law lies within {covered} of the {len(rates)} measured 95% intervals, each from {LOOKS:,} looks. "
        f"The SNRs that the mesh and the packet channel show differ by at most {apart_db:.2f} dB.",
        f"With the noise known to ±{_UNCERTAINTY_DB:g} dB, the SNR wall is at {wall_db:.1f} dB. Looks of "
        f"{wall[-1]['sensing_ms']:.0f} ms detect "
        + ", ".join(f"{own[-1]['detections']:.0%} at {snr_db} dB" for snr_db, own in by_snr.items())
        + ".",
    ]
    wall_chart = figure(lines, axis("Look (ms)", type="log", tickvals=[1, 10, 100]), axis("Detections (%)"))
    mesh = "The mesh's readings are of its samples, by the meter that a node has behind GNU Radio."
    sections = [
        Section(
            "Receiver operating characteristic", [mesh], [_roc(n, found) for n in SYMBOLS], columns="thirds"
        ),
        Section("At the threshold that should detect 90%", tables=[_table(points)]),
        Section("The SNR wall", charts=[Chart("Detections with false alarms kept to 10%", "", wall_chart)]),
    ]
    data = {"points": points, "mesh_from_packet_db": apart_db, "wall_db": wall_db, "wall": wall}
    return Study(data, Article("Spectrum sensing", findings, sections))
