"""What one node heard on the mesh, as a SigMF recording."""

from pathlib import Path
from typing import Any

from radio_node.phy.measuring import Samples
from radio_node.phy.waveform import LEAD_US, SAMPLE_RATE, TAIL_US
from radio_node.settings import microseconds


class Capture:
    """A capture segment per frame. Its `core:global_index` is the time in microseconds; silence is left out."""

    def __init__(self, run_folder: Path, settings: dict[str, Any]) -> None:
        self._node = settings["run.capture_node"]
        self._most = microseconds(settings["run.capture_s"])
        self._channels_ghz = settings["radio.channels_ghz"]
        self._data = run_folder / "capture.sigmf-data"
        self._segments: list[tuple[int, int, int, int]] = []
        self._count = 0

    def add(self, node: int, channel: int, from_us: int, samples: Samples) -> None:
        if node == self._node and self._count + len(samples) <= self._most:
            with self._data.open("ab") as file:
                file.write(samples.astype("<c8").tobytes())
            self._segments.append((self._count, len(samples), channel, from_us))
            self._count += len(samples)

    def close(self) -> None:
        if not self._segments:
            return
        from sigmf import SigMFFile

        about = f"What node {self._node} heard. A sample's squared magnitude is in mW."
        facts = {
            "core:datatype": "cf32_le",
            "core:sample_rate": SAMPLE_RATE,
            "core:description": about,
            "core:recorder": "tne",
        }
        recording = SigMFFile(data_file=self._data, global_info=facts)
        for start, length, channel, from_us in self._segments:
            frequency_hz = round(self._channels_ghz[channel] * 1e9)
            recording.add_capture(
                start, {"core:frequency": frequency_hz, "core:global_index": max(0, from_us)}
            )
            recording.add_annotation(start + LEAD_US, length - LEAD_US - TAIL_US, {"core:label": "frame"})
        recording.tofile(self._data.with_suffix(".sigmf-meta"))
