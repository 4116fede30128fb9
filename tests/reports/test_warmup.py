"""The warm-up of made-up runs of 60 s, which have a bin for each second."""

import numpy as np
import pytest

from reports.metrics.warmup import Arrivals, find

SHORT = (0, "too short")
PULSES = [100] * 3 + [0] * 7


@pytest.mark.parametrize(
    ("delivered", "delay_s", "timing", "expected"),
    [
        ([100] * 60, 1, {}, (0, "found")),
        ([0] * 8 + [100] * 52, 1, {}, (10, "found")),
        ([0] * 8 + [100] * 52, 20, {}, (10, "found")),
        ([0] * 8 + [100] * 52, 20.1, {}, SHORT),
        ([100] * 60, [1] * 14 + [3] * 46, {}, (15, "found")),
        ([1] * 60, 1, {}, (0, "found")),
        ([1] * 59 + [0], 1, {}, SHORT),
        (range(0, 600, 10), 1, {}, SHORT),
        ([0] * 30 + [100] * 30, 1, {}, SHORT),
        ([1] * 30 + [100] * 15 + [114] * 15, 1, {}, (30, "found")),
        ([1] * 30 + [100] * 15 + [116] * 15, 1, {}, SHORT),
        ([1] * 30 + [116] * 15 + [100] * 15, 1, {}, SHORT),
        ([100] * 45 + [50] * 15, 1, {}, (0, "found")),
        ([0] * 36 + [100] * 24, 1, {"first_start_s": 36, "start_s": 36}, (36, "found")),
        ([0] * 39 + [100] * 21, 1, {"first_start_s": 36, "start_s": 36}, (40, "found")),
        ([0] * 36 + [100] * 24, 8.1, {"first_start_s": 36, "start_s": 36}, SHORT),
        ([0] * 36 + [50] + [100] * 23, 1, {"first_start_s": 36.5, "start_s": 36.5}, (36.5, "found")),
        (PULSES * 6, 1, {"period_s": 10}, (0, "found")),
        ([10] * 10 + PULSES * 5, 1, {"period_s": 10}, (10, "found")),
        ([0, 0] + [100, 0] * 29, 1, {"period_s": 2}, (6, "found")),
        ([100] * 60, 1, {"period_s": 60}, (0, "found")),
        ([100] * 60, 1, {"period_s": 61}, SHORT),
    ],
)
def test_the_warm_up_of_made_up_runs(delivered, delay_s, timing, expected):
    counts = np.array(delivered, dtype=float)
    assert find(Arrivals(counts, counts * delay_s, 60, **timing)) == expected
