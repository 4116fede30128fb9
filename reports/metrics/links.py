"""What became of the DATA on each link: how much arrived, at what SNR, and in which schemes it went."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from reports.metrics.figures import LinkFigures
from reports.statistics import ratio
from reports.stored import Batch, RunLogs

# From the slowest to the fastest.
SCHEMES = (
    *("bpsk_1/2", "qpsk_1/2", "bpsk", "qpsk_3/4", "16qam_1/2"),
    *("qpsk", "16qam_3/4", "64qam_2/3", "64qam_3/4"),
)
_CODED = tuple(name for name in SCHEMES if "/" in name)

Link = tuple[int, int]


def link_id(link: Link) -> str:
    return "{}-{}".format(*link)


def _has_rate_control(logs: RunLogs) -> bool:
    return bool(logs.scenario.settings.get("rate.control", "fixed") != "fixed")


def source_frames_us(logs: RunLogs, link_rate_pps: float | None) -> dict[int, float]:
    """Give the mean airtime of each source's DATA frames, or 0 where the rate of a link is not known."""
    usual_us = 1e6 / link_rate_pps if link_rate_pps else 0
    frames, total_us = np.zeros((2, 1 << 16))
    for batch in logs.batches("sent") if _has_rate_control(logs) else ():
        own = batch.has("kind", "DATA")
        frames += np.bincount(batch["node"][own], minlength=len(frames))
        total_us += np.bincount(batch["node"][own], batch["airtime_us"][own], len(frames))
    sources = {flow.source for flow in logs.scenario.flows}
    return {node: float(total_us[node] / frames[node]) if frames[node] else usual_us for node in sources}


def _moments(batch: Batch) -> NDArray[np.int64]:
    """Give each row's node and time as one number."""
    return np.asarray(batch["node"].astype(np.int64) << 47 | batch["t_us"])


def _other_receivers(logs: RunLogs) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Give the moments of the broadcast frames in order, once for each receiver that `sent` does not name, and those."""
    parts = [np.zeros((0, 2), np.int64)]
    for batch in logs.batches("mac"):
        parts.append(np.column_stack([_moments(batch), batch["peer"]])[batch.has("event", "also_addressed")])
    rows = np.concatenate(parts)
    moments, receivers = rows[rows[:, 0].argsort(kind="stable")].T
    return moments, receivers


def _sent(logs: RunLogs, usual: str) -> dict[Link, Counter[str]]:
    """Count each link's frames by scheme. A frame that was handed over just before the end never reached the air."""
    moments, receivers = _other_receivers(logs)
    sent: defaultdict[Link, Counter[str]] = defaultdict(Counter)
    for batch in logs.batches("sent"):
        rows = np.flatnonzero(batch.has("kind", "DATA") & (batch["t_us"] < logs.duration_us))
        first, after = (moments.searchsorted(_moments(batch)[rows], side) for side in ("left", "right"))
        counts = after - first
        others = receivers[np.arange(counts.sum()) + (after - counts.cumsum()).repeat(counts)]
        peers = np.concatenate([batch["peer"][rows], others])
        rows = np.concatenate([rows, rows.repeat(counts)])
        # The releases whose log has no scheme sent every frame in one.
        schemes = batch.codes("scheme", SCHEMES)[rows] if "scheme" in batch else SCHEMES.index(usual)
        keys, frames = np.unique(
            (batch["node"][rows].astype(np.int64) << 16 | peers) << 8 | schemes, return_counts=True
        )
        for key, count in zip(keys.tolist(), frames.tolist(), strict=True):
            sent[key >> 24, key >> 8 & 0xFFFF][SCHEMES[key & 0xFF]] += count
    return sent


def _received(logs: RunLogs) -> dict[Link, tuple[int, float]]:
    """Give each link's frames that arrived, and the sum of their powers in dBm."""
    received: dict[Link, tuple[int, float]] = {}
    for batch in logs.batches("heard"):
        own = batch.has("kind", "DATA") & batch["addressed"]
        keys, places = np.unique(
            batch["peer"][own].astype(np.int64) << 16 | batch["node"][own], return_inverse=True
        )
        sums = np.bincount(places).tolist(), np.bincount(places, batch["power_dbm"][own]).tolist()
        for key, frames, total_dbm in zip(keys.tolist(), *sums, strict=True):
            before = received.get(link := divmod(key, 1 << 16), (0, 0.0))
            received[link] = before[0] + frames, before[1] + total_dbm
    return received


def _row(link: Link, logs: RunLogs, sent: Counter[str], received: int, total_dbm: float) -> LinkFigures:
    settings = logs.scenario.settings
    names = _CODED if _has_rate_control(logs) else tuple(sent)
    return {
        "id": link_id(link),
        "sender": link[0],
        "receiver": link[1],
        "data_sent": sent.total(),
        "data_received": received,
        "frame_loss_share": ratio(sent.total() - received, sent.total()),
        "snr_db": round(total_dbm / received - settings["radio.noise_dbm"], 3) if received else None,
        "scheme_share": {name: ratio(sent[name], sent.total()) for name in names},
    }


def link_figures(logs: RunLogs) -> list[LinkFigures]:
    """Give each direction that DATA was sent in."""
    received = _received(logs)
    sent = _sent(logs, logs.scenario.settings.get("radio.modulation", "bpsk"))
    return [_row(link, logs, sent[link], *received.get(link, (0, 0.0))) for link in sorted(sent)]
