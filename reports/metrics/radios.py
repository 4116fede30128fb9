"""What the radios did: overhead, energy and airtime per node and channel."""

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS, Axes, tally
from reports.metrics.figures import ChannelFigures, RadioFigures
from reports.stored import Batch, RunLogs

CONTROL = ("DIS", "SYN", "RTS", "CTS", "ACK", "ROUTING")
KINDS = (*CONTROL, "DATA")
PHASES = ("discovery", "queue_exchange", "negotiation", "sending", "receiving", "idle", "contention")
MAC_EVENTS = (
    "backoff",
    "channel_change",
    "half_duplex_conflict",
    "same_receiver_conflict",
    "hidden_node_conflict",
    "negotiation_timeout",
    "late_cts",
    "ack_timeout",
    "flow_returned",
    "neighbour_lost",
    "link_lost",
    "withheld",
    "gave_way",
)
OVERLOADS = ("overflow", "underflow", "late_timer", "late_burst", "late_frame", "late_retune")
_DATA = KINDS.index("DATA")


def _energy_mj(sent: Batch) -> NDArray[np.float64]:
    return np.asarray(10 ** (sent["power_dbm"].astype(float) / 10) * sent["airtime_us"] / 1e6)


def costs_between(logs: RunLogs, from_us: int, until_us: int) -> tuple[int, float]:
    """Control frames and radiated energy, of all the frames that start between two times."""
    control_frames = 0
    energy_mj = 0.0
    for batch in logs.batches("sent"):
        inside = (from_us <= batch["t_us"]) & (batch["t_us"] < until_us)
        control_frames += int((inside & ~batch.has("kind", "DATA")).sum())
        energy_mj += float(_energy_mj(batch)[inside].sum())
    return control_frames, energy_mj


class Radios:
    def __init__(self, logs: RunLogs, axes: Axes) -> None:
        self._logs = logs
        self._axes = axes
        self._channels_ghz = logs.scenario.settings["radio.channels_ghz"]
        self._frames, self._airtime_us, self._energy_mj = (axes.per_node(len(KINDS)) for _ in range(3))
        self._channel_frames = np.zeros((len(self._channels_ghz), len(KINDS)))
        self._channel_airtime_us = np.zeros_like(self._channel_frames)
        self._dropped = axes.per_node(3)
        self._phase_us = axes.per_node(len(PHASES) + 1)
        self._mac = axes.per_node(len(MAC_EVENTS) + 1)
        self._overloads = axes.per_node(len(OVERLOADS) + 1)
        self.energy_by_bin_mj = axes.per_node(BINS)
        self._fold_sent()
        self._fold_rest()

    def _fold_sent(self) -> None:
        axes = self._axes
        for batch in self._logs.batches("sent"):
            # A frame that was handed to the radio just before the end never reached the air.
            aired = batch["t_us"] < axes.duration_us
            node = batch["node"][aired]
            channel = batch["channel"][aired].astype(np.intp)
            rows = axes.row(node)
            kind = batch.codes("kind", KINDS)[aired]
            airtime_us = batch["airtime_us"][aired]
            energy_mj = _energy_mj(batch)[aired]
            tally(self._frames, rows, kind)
            tally(self._airtime_us, rows, kind, airtime_us)
            tally(self._energy_mj, rows, kind, energy_mj)
            tally(self.energy_by_bin_mj, rows, axes.bin(batch["t_us"][aired]), energy_mj)
            tally(self._channel_frames, channel, kind)
            tally(self._channel_airtime_us, channel, kind, airtime_us)

    def _fold_rest(self) -> None:
        row = self._axes.row
        for batch in self._logs.batches("heard"):
            tally(self._dropped, row(batch["node"]), batch.codes("kind", ("damaged", "unknown")))
        for batch in self._logs.batches("phases"):
            tally(
                self._phase_us,
                row(batch["node"]),
                batch.codes("phase", PHASES),
                batch["end_us"] - batch["t_us"],
            )
        for batch in self._logs.batches("overload"):
            tally(self._overloads, row(batch["node"]), batch.codes("event", OVERLOADS))
        for batch in self._logs.batches("mac"):
            tally(self._mac, row(batch["node"]), batch.codes("event", MAC_EVENTS))

    def node(self, row: int) -> RadioFigures:
        frames = self._frames[row].astype(int).tolist()
        airtime_s = self._airtime_us[row] / 1e6
        return {
            "control_frames": sum(frames[:_DATA]),
            "data_frames": frames[_DATA],
            "energy_mj": float(self._energy_mj[row].sum()),
            "control_energy_mj": float(self._energy_mj[row, :_DATA].sum()),
            "control_airtime_s": float(airtime_s[:_DATA].sum()),
            "data_airtime_s": float(airtime_s[_DATA]),
            "damaged_frames": int(self._dropped[row, 0]),
            "unknown_frames": int(self._dropped[row, 1]),
            "control_by_type": dict(zip(CONTROL, frames[:_DATA], strict=True)),
            "phase_s": dict(zip(PHASES, (self._phase_us[row, :-1] / 1e6).tolist(), strict=True)),
            "mac_events": dict(zip(MAC_EVENTS, self._mac[row, :-1].astype(int).tolist(), strict=True)),
            "overloads": dict(zip(OVERLOADS, self._overloads[row, :-1].astype(int).tolist(), strict=True)),
        }

    def channels(self) -> list[ChannelFigures]:
        return [
            {
                "ghz": ghz,
                "data_frames": int(frames[_DATA]),
                "control_frames": int(frames[:_DATA].sum()),
                "airtime_s": float(airtime_us.sum() / 1e6),
            }
            for ghz, frames, airtime_us in zip(
                self._channels_ghz, self._channel_frames, self._channel_airtime_us, strict=True
            )
        ]
