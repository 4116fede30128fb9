"""A recording as a primary user, with nodes that measure samples."""

from tests.harness import run
from tests.tne.test_recordings import bursty, with_user


def test_nodes_detect_a_foreign_ofdm_signal_and_not_its_silences(tmp_path):
    bursty(tmp_path, floor=0.1)
    file = with_user(tmp_path, received_dbm=-98)
    (figures,) = run(tmp_path, file, {"mac.vacate_ms": 60}, duration=1.5, channel="mesh").runs.itertuples()
    assert (figures.detection_rate, figures.false_alarm_rate) == (1, 0)
