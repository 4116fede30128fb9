"""Software radios through the real UHD, against the packet channel with the same timings. It takes about 20 minutes.

With `topologies` or `vacating` as its argument, it does only that half.
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import tne
from channel_models.lab.cables import Sent
from tne.rf.software_lab import Lab, software_lab

_CHANNELS_GHZ = (2.41, 2.43, 2.46)
_SHARED = {
    "name": "shared",
    "links": [{"between": [1, 2]}, {"between": [2, 3]}],
    "flows": [{"source": 1, "destinations": [3]}],
    "primary_users": [
        {"channel_ghz": ghz, "busy_s": 1, "idle_s": 3, "received_dbm": -98} for ghz in _CHANNELS_GHZ
    ],
}
_TIMINGS = (
    *("radio.sample_rate_ksps", "radio.turnaround_ms", "radio.retune_ms", "radio.frame_gap_ms"),
    *("mac.contention_ms", "mac.data_s", "routing.queue_packets", "routing.bias_packets"),
)


def _both(lab: Lab, topology: Any, duration_s: int, settings: dict[str, Any]) -> tuple[Any, Any, list[Sent]]:
    """Run once on radios and with five seeds on the packet channel. Give both, and what was on the air."""
    with TemporaryDirectory() as folder:
        since_s = time.monotonic()
        options: dict[str, Any] = {"duration": duration_s, "channel": "rf", "testbed": lab.file}
        radios = tne.run(topology, settings=settings, out=Path(folder, "rf"), **options)
        alike = settings | {key: radios.runs[key][0] for key in _TIMINGS}
        packets = tne.run(topology, duration=duration_s, repeat=5, settings=alike, out=Path(folder, "packet"))
        return radios, packets, lab.radios.record(since_s)


def _longest_overlap_s(record: Sequence[Sent], nodes: int) -> float:
    """Give the longest time from the start of an emitter's burst until a node's frame on its channel ended."""
    frames = np.array([(sent.start_s, sent.end_s, sent.ghz) for sent in record if sent.radio <= nodes])
    bursts: dict[int, list[list[float]]] = {}
    # The frames that align the radios are sent one at a time, and so overlap nothing.
    for sent in (sent for sent in record if sent.radio > nodes):
        own = bursts.setdefault(sent.radio, [])
        if own and sent.start_s - own[-1][1] < 1e-3:
            own[-1][1] = sent.end_s
        else:
            own.append([sent.start_s, sent.end_s, sent.ghz or 0])
    longest_s = 0.0
    for start_s, end_s, ghz in (burst for own in bursts.values() for burst in own):
        met = frames[(frames[:, 0] < end_s) & (frames[:, 1] > start_s) & (abs(frames[:, 2] - ghz) < 1e-3)]
        longest_s = max(longest_s, min(end_s, met[:, 1].max(initial=0)) - start_s)
    return longest_s


def topologies(lab: Lab) -> None:
    for name in ("line", "ring", "grid", "butterfly"):
        radios, packets, record = _both(lab, name, 120, {})
        own = radios.runs.throughput_pps[0]
        usual = packets.runs.throughput_pps
        overloads = radios.nodes.filter(like="overloads.").sum().astype(int)
        print(
            f"{name}: {own:.2f} packets/s, against {usual.mean():.2f} ({usual.min():.2f} to {usual.max():.2f}): "
            f"{own / usual.mean():.2f} times. {sum(sent.is_cut for sent in record)} of {len(record)} bursts were cut. "
            f"Overloads: {overloads[overloads > 0].to_dict()}",
            flush=True,
        )


def vacating(lab: Lab) -> None:
    for protocol in ("dsa", "csma", "common_channel"):
        for vacate_ms in (200, 1000):
            radios, packets, record = _both(
                lab, _SHARED, 45, {"mac.protocol": protocol, "mac.vacate_ms": vacate_ms}
            )
            found = [
                f"{key} {radios.runs[key][0]:.3f} against {packets.runs[key][0]:.3f}"
                for key in ("throughput_pps", "harm_share")
            ]
            print(
                f"{protocol}, {vacate_ms} ms: left within {1e3 * _longest_overlap_s(record, 3):.0f} ms on the air, and "
                f"{1e3 * radios.runs.longest_leave_s[0]:.0f} ms by the logs; {', '.join(found)}",
                flush=True,
            )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, software_lab(Path(scratch)) as started:
        for part in (topologies, vacating):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(started)
