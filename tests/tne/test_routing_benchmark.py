import math

import pytest

from benchmarks.routing import Figures, measured, outside
from tests.harness import run, scenario


def test_copies_from_lost_acks_are_no_hops_and_packets_with_no_route_count_as_offered(tmp_path):
    lossy = [
        {"between": (node, node + 1), "fading": "rayleigh", "loss_db": 88, "doppler_hz": 20}
        for node in (1, 2, 3)
    ]
    links = [*lossy, {"between": (4, 5), "quality": "down"}]
    flows = [
        {"source": 1, "destinations": [4], "rate_pps": 10, "packets": 30},
        {"source": 5, "destinations": [4], "rate_pps": 10, "packets": 10},
    ]
    results = run(tmp_path, scenario(tmp_path, links, flows), {"mac.protocol": "csma"}, duration=20)
    assert (results.events("packets").event == "arrived").sum() > 3 * 30
    figures = measured(results, results.summary["runs"][0])
    assert (figures.delivered_percent, figures.hops) == (75, 3)


@pytest.mark.parametrize(
    ("protocol", "ours", "expected"),
    [
        ("olsr", Figures(75.1, 2.29, 1149), []),
        ("olsr", Figures(85.1, 1.69, 849), ["delivery", "hops", "messages"]),
        ("aodv", Figures(87.9, 1.71, 3000), []),
        ("aodv", Figures(0, math.nan, 0), ["delivery", "hops"]),
    ],
)
def test_a_gap_either_way_is_outside_the_demands(protocol, ours, expected):
    assert outside(protocol, ours, Figures(80, 2, 1000)) == expected
