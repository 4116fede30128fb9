"""The latest received samples, by the radio's own time."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from radio_node.phy.measuring import Samples
from radio_node.phy.usrp.device import RX_TIME, from_tag
from radio_node.phy.usrp.python_blocks import KeepsThreadState

_KEPT = 1 << 20
# Fewer calls, each of which needs Python's lock.
_AT_ONCE = 512
_FULL_SCALE = 0.98
# A gap that UHD does not report is found within about this time.
_TAG_EVERY_US = 20_000


class Tap(KeepsThreadState, gr.sync_block):
    def __init__(
        self,
        sample_us: int,
        ask_for_a_time_tag: Callable[[], None],
        on_gap: Callable[[int], None],
        on_clip: Callable[[int], None],
    ) -> None:
        """`on_gap` is told the microseconds that an overflow has cost, and `on_clip` a sample that is at full scale."""
        gr.sync_block.__init__(self, "tap", [np.complex64], None)
        self.set_output_multiple(_AT_ONCE)
        self._sample_us = sample_us
        self._ask_for_a_time_tag = ask_for_a_time_tag
        self._asked_at = 0
        self._on_gap = on_gap
        self._on_clip = on_clip
        self._ring = np.zeros(_KEPT, np.complex64)
        self.count = 0
        # The number and the time of the first sample of each stretch with no gap.
        self._stretches: deque[tuple[int, float]] = deque(maxlen=64)

    def work(self, inputs: Any, outputs: Any) -> int:
        samples = inputs[0][: _KEPT - self.count % _KEPT]
        for tag in self.get_tags_in_window(0, 0, len(samples), pmt.intern(RX_TIME)):
            # Most tags were asked for, and show no gap.
            time_us = from_tag(tag.value)
            expected_us = self.time_us(tag.offset)
            if expected_us is None or abs(time_us - expected_us) > 2 * self._sample_us:
                self._stretches.append((tag.offset, time_us))
                if expected_us is not None:
                    self._on_gap(round(time_us - expected_us))
        parts = np.abs(samples.view(np.float32))
        if parts[at := int(parts.argmax())] > _FULL_SCALE:
            self._on_clip(self.count + at // 2)
        self._ring[self.count % _KEPT :][: len(samples)] = samples
        self.count += len(samples)
        if (self.count - self._asked_at) * self._sample_us >= _TAG_EVERY_US:
            self._asked_at = self.count
            self._ask_for_a_time_tag()
        return len(samples)

    def time_us(self, index: int) -> int | None:
        for first, time_us in reversed(tuple(self._stretches)):
            if first <= index:
                return round(time_us + (index - first) * self._sample_us)
        return None

    def index(self, at_us: int) -> int | None:
        """Give the index of the sample at a time, or None if that was lost."""
        until = 1 << 62
        for first, time_us in reversed(tuple(self._stretches)):
            if time_us <= at_us:
                found = first + int(at_us - time_us) // self._sample_us
                return found if found <= until else None
            until = first
        return None

    def since(self, first: int) -> Samples:
        """Give the samples from an index on, or as many of them as are still there."""
        return np.asarray(
            self._ring.take(np.arange(max(first, self.count - _KEPT // 2), self.count), mode="wrap")
        )

    def samples(self, first: int, count: int) -> Samples | None:
        if first < max(0, self.count - _KEPT // 2) or first + count > self.count:
            return None
        return np.asarray(self._ring.take(np.arange(first, first + count), mode="wrap"))
