"""What the network did to primary users and jammers: overlap, harm at a receiver, and how soon it left."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reports.metrics.figures import Leaving, OccupantOverlap, OverlapTotals
from reports.statistics import present, ratio
from reports.stored import RunLogs
from topologies.dynamics.sites import Emitter, emitters_of

# Rows of a start and an end, and for an occupant's bursts also the channel.
Spans = NDArray[np.int64]
# A burst whose last frame ends this near to its own end had not been left.
_STILL_THERE_US = 20_000


def bursts_of(logs: RunLogs) -> list[Spans]:
    """Give rows of start, end and channel for each of the scenario's occupants. Early logs have no channel."""
    parts = [np.zeros((0, 4), np.int64)]
    emitters = emitters_of(logs.world)
    for batch in logs.batches("occupancy") if emitters else ():
        first_channels = np.array([0, *(emitter.channels[0] for emitter in emitters)])
        channel = batch["channel"] if "channel" in batch else first_channels[batch["occupant"]]
        parts.append(np.column_stack([batch["occupant"], batch["t_us"], batch["end_us"], channel]))
    rows = np.concatenate(parts)
    return [rows[rows[:, 0] == emitter.number, 1:] for emitter in emitters]


def merged(spans: Spans) -> Spans:
    """Give the stretches in which any of some spans holds, in order."""
    starts_us, ends_us = spans[np.argsort(spans[:, 0], kind="stable"), :2].T
    covered_us = np.maximum.accumulate(ends_us)
    is_first = np.concatenate([[True], starts_us[1:] > covered_us[:-1]])[: len(spans)]
    return np.column_stack([starts_us[is_first], covered_us[np.roll(is_first, -1)]])


def time_within(spans: Spans, t_us: NDArray[Any]) -> NDArray[np.float64]:
    """Give how much of some ordered spans has passed by each time."""
    totals_us = np.concatenate([[0], np.repeat(np.cumsum(spans[:, 1] - spans[:, 0]), 2)])[:-1]
    return np.interp(t_us, spans[:, :2].ravel(), totals_us) if len(spans) else np.zeros(np.shape(t_us))


def inside_us(spans: Spans, bursts: Spans) -> NDArray[np.float64]:
    """Give how much of each span lies within some ordered bursts."""
    return time_within(bursts, spans[:, 1]) - time_within(bursts, spans[:, 0])


class Frames(NamedTuple):
    spans: Spans
    nodes: NDArray[np.int64]
    power_mw: NDArray[np.float64]

    def where(self, chosen: NDArray[np.bool_]) -> "Frames":
        return Frames(self.spans[chosen], self.nodes[chosen], self.power_mw[chosen])

    def of(self, nodes: list[int]) -> "Frames":
        return self.where(np.isin(self.nodes, nodes))


def frames_during(logs: RunLogs, bursts: dict[int, Spans]) -> dict[int, Frames]:
    """Give by channel the frames that overlapped any of its ordered bursts."""
    parts: dict[int, list[NDArray[Any]]] = {channel: [np.zeros((0, 4))] for channel in bursts}
    for batch in logs.batches("sent") if bursts else ():
        rows = np.column_stack(
            [batch["t_us"], batch["t_us"] + batch["airtime_us"], batch["node"], batch["power_dbm"]]
        )
        for channel, own in bursts.items():
            here = rows[batch["channel"] == channel]
            parts[channel].append(here[inside_us(here, own) > 0])
    whole = {channel: np.concatenate(own) for channel, own in parts.items()}
    return {
        channel: Frames(rows[:, :2].astype(np.int64), rows[:, 2].astype(np.int64), 10 ** (rows[:, 3] / 10))
        for channel, rows in whole.items()
    }


def harmful_spans(emitter: Emitter, channel: int, frames: Frames) -> tuple[Spans, set[int]]:
    """Give the stretches in which the frames together passed its receiver's limit, and who sent most of that."""
    if emitter.receiver is None or not len(frames.spans):
        near = frames.of(emitter.near)
        return merged(near.spans), set(near.nodes.tolist())
    middles_us = frames.spans.mean(axis=1).tolist()
    gains = [
        emitter.receiver.gain(node, channel, t_us)
        for node, t_us in zip(frames.nodes.tolist(), middles_us, strict=True)
    ]
    # Each is a share of the limit. One that passes it alone need count for no more, and so cannot swamp a sum's digits.
    shares = np.minimum(2, frames.power_mw * gains / 10 ** (emitter.limit_dbm / 10))
    edges_us = frames.spans.T.ravel()
    order = np.argsort(edges_us, kind="stable")
    is_over = np.cumsum(np.concatenate([shares, -shares])[order])[:-1] > 1
    spans = merged(np.column_stack([edges_us[order][:-1], edges_us[order][1:]])[is_over])
    return spans, set(frames.nodes[(shares > 0.5) & (inside_us(frames.spans, spans) > 0)].tolist())


def _leaving_us(bursts: Spans, sending: Spans) -> NDArray[np.int64]:
    """Give for each burst that met a frame the time until its last frame ended, and the burst's own length."""
    last = np.searchsorted(sending[:, 0], bursts[:, 1]) - 1
    ends_us = np.minimum(np.append(sending[:, 1], 0)[last], bursts[:, 1])
    return np.asarray((np.column_stack([ends_us, bursts[:, 1]]) - bursts[:, :1])[ends_us > bursts[:, 0]])


def _between(bursts: Spans, from_us: int, until_us: float) -> Spans:
    cut = np.column_stack([bursts[:, :2].clip(from_us, int(until_us)), bursts[:, 2]])
    return cut[cut[:, 0] < cut[:, 1]]


class Overlap:
    def __init__(self, logs: RunLogs, from_us: int = 0, until_us: float = math.inf) -> None:
        """Take in only the parts of bursts that lie between the two times."""
        self._channels_ghz = logs.world.channels_ghz
        self._emitters = emitters_of(logs.world)
        self._bursts = [
            {channel: own[own[:, 2] == channel] for channel in np.unique(own[:, 2]).tolist()}
            for own in (
                _between(bursts, from_us, min(until_us, logs.duration_us)) for bursts in bursts_of(logs)
            )
        ]
        self._frames = frames_during(logs, self._together(self._emitters))
        self._leaving_us: dict[int, NDArray[np.int64]] = {}
        # By a primary user's number, the nodes that harmed it.
        self.harmed_by: defaultdict[int, set[int]] = defaultdict(set)
        self.occupants = [self._figures(emitter) for emitter in self._emitters]

    def _together(self, emitters: list[Emitter]) -> dict[int, Spans]:
        """Give by channel the stretches in which any of these is on."""
        bursts = [self._bursts[emitter.number - 1] for emitter in emitters]
        channels = {channel for own in bursts for channel in own}
        return {c: merged(np.concatenate([own[c] for own in bursts if c in own])) for c in sorted(channels)}

    def _figures(self, emitter: Emitter) -> OccupantOverlap:
        busy_us = airtime_us = overlapped_us = harmed_us = 0.0
        leaving_us = [np.zeros((0, 2), np.int64)]
        for channel, bursts in self._bursts[emitter.number - 1].items():
            frames = self._frames[channel]
            frames = frames.where(inside_us(frames.spans, bursts) > 0)
            near = frames.of(emitter.near).spans
            busy_us += float((bursts[:, 1] - bursts[:, 0]).sum())
            airtime_us += float(inside_us(near, bursts).sum())
            overlapped_us += float(inside_us(merged(near), bursts).sum())
            if emitter.is_primary:
                harmful, senders = harmful_spans(emitter, channel, frames)
                harmed_us += float(inside_us(harmful, bursts).sum())
                self.harmed_by[emitter.number] |= senders
                leaving_us.append(_leaving_us(bursts, merged(near)))
        self._leaving_us[emitter.number] = np.concatenate(leaving_us)
        return {
            "id": emitter.number,
            "kind": "primary_user" if emitter.is_primary else "jammer",
            "ghz": self._channels_ghz[emitter.channels[0]] if len(set(emitter.channels)) == 1 else None,
            "busy_s": busy_us / 1e6,
            "overlap_s": airtime_us / 1e6,
            "overlap_share": ratio(overlapped_us, busy_us),
            "harm_share": ratio(harmed_us, busy_us) if emitter.is_primary else None,
            **(_leaving(self._leaving_us[emitter.number], busy_us > 0 and emitter.is_primary)),
        }

    def _primary_airtime_us(self) -> float:
        """Sum the airtime that overlapped any primary user. A frame that overlaps two counts once."""
        users: defaultdict[int, list[Emitter]] = defaultdict(list)
        for emitter in (emitter for emitter in self._emitters if emitter.is_primary):
            for node in emitter.near:
                users[node].append(emitter)
        alike: defaultdict[tuple[Emitter, ...], list[int]] = defaultdict(list)
        for node, own in users.items():
            alike[tuple(own)].append(node)
        return sum(
            float(inside_us(self._frames[channel].of(nodes).spans, bursts).sum())
            for emitters, nodes in alike.items()
            for channel, bursts in self._together(list(emitters)).items()
        )

    def totals(self) -> OverlapTotals:
        users = [row for row in self.occupants if row["kind"] == "primary_user"]
        busy_s = sum(row["busy_s"] for row in users)
        leaving_us = np.concatenate(
            [np.zeros((0, 2), np.int64), *(self._leaving_us[row["id"]] for row in users)]
        )
        return {
            "primary_overlap_s": self._primary_airtime_us() / 1e6 if users else None,
            "primary_overlap_share": ratio(
                sum((row["overlap_share"] or 0) * row["busy_s"] for row in users), busy_s
            ),
            "primary_harm_share": ratio(
                sum((row["harm_share"] or 0) * row["busy_s"] for row in users), busy_s
            ),
            "harm_share": max(present(row["harm_share"] for row in users), default=None),
            **_leaving(leaving_us, busy_s > 0),
        }


def _leaving(leaving_us: NDArray[np.int64], applies: bool) -> Leaving:
    """Give the times to leave. They are lower limits if the longest was cut short by the end of its burst."""
    if not len(leaving_us):
        nothing = 0.0 if applies else None
        return {"leave_s": nothing, "longest_leave_s": nothing, "leave_censored": False}
    longest_us, length_us = leaving_us[leaving_us[:, 0].argmax()].tolist()
    return {
        "leave_s": float(leaving_us[:, 0].mean()) / 1e6,
        "longest_leave_s": longest_us / 1e6,
        "leave_censored": length_us - longest_us < _STILL_THERE_US,
    }
