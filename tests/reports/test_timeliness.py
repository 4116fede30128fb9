"""The share on time and the longest outage, worked out by hand."""

import pytest

from tests.reports.by_hand import Run, flow


def measured(tmp_path, packets, /, **keys):
    run = Run(tmp_path, [flow(1, 3, **keys)])
    for offered_s, fate in packets:
        run.packet(1, offered_s, fate)
    return run.figures()["flows"][0]


def test_every_offered_packet_counts_unless_its_deadline_is_after_the_end(tmp_path):
    in_time, late = [(1, 1.5), (2, 3), (9, 9.1)], [(3, 4.001), (4, "refused"), (5, "held")]
    not_due = [(9.2, 9.3), (9.5, "held")]
    found = measured(tmp_path, sorted(in_time + late + not_due), deadline_s=1)
    assert (found["due"], found["on_time"]) == (6, 0.5)


def test_a_flow_with_no_deadline_has_no_share_on_time(tmp_path):
    assert measured(tmp_path, [(1, 1.5)])["on_time"] is None


@pytest.mark.parametrize(
    ("packets", "keys", "outage_s", "is_censored"),
    [
        # An idle source is no outage.
        ([(1, 1.2), (8, 8.1)], {}, 0.2, False),
        # Packets that are held up, and packets that are lost, give the same outage.
        ([(1, 1.1), (2, 6.1), (4, 6.2), (6, 6.3)], {}, 4.1, False),
        ([(1, 1.1), (2, "refused"), (4, "refused"), (6, 6.1)], {}, 4.1, False),
        # One that lasts to the end is only a lower limit, also where the flow had nothing more to send.
        ([(1, 1.1), (2, "held")], {}, 8, True),
        ([(1, 1.1), (2, "refused"), (9, "refused")], {}, 7, True),
        ([(1, 1.1), (2, "refused"), (3, "refused")], {"packets": 3}, 1, True),
        # A burst's last packet is lost, and the flow is then off for 4 s.
        ([(0.5, 0.6), (0.8, "refused"), (5, 5.1)], {"on_s": 1, "off_s": 4}, 0.1, False),
        # The pause counts between two lost packets, also if a clock has put one just before its burst.
        ([(0.5, 0.6), (0.8, "refused"), (4.999, "refused"), (5.5, 5.6)], {"on_s": 1, "off_s": 4}, 4.8, False),
    ],
)
def test_an_outage_lasts_while_something_waits_and_nothing_arrives(
    tmp_path, packets, keys, outage_s, is_censored
):
    found = measured(tmp_path, packets, **keys)
    assert (found["longest_outage_s"], found["outage_censored"]) == (pytest.approx(outage_s), is_censored)
