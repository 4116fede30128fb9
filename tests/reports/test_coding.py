"""A coded flow's figures, from logs that are written by hand."""

import numpy as np
import pytest

from reports.metrics.journeys import journeys
from reports.metrics.shortfall import shortfall
from reports.metrics.time_use import USEFUL, TimeUse
from tests.reports.by_hand import Run, check, flow


@pytest.fixture
def run(tmp_path):
    """Packets 0 and 1 are a generation that both destinations decode. Each later one is a generation by itself."""
    run = Run(tmp_path, [flow(1, 4, 3)], {"run.duration_s": 60}, [0.1], links=((1, 2), (2, 3), (2, 4)))
    for seq, generation in enumerate((0, 0, 1, 2, 3, 4, 5, 6)):
        run.event(1, seq, "offered", 1, seq)
        run.coding(1, seq, "encoded", generation, value=seq)
    for t_s in (10, 11):
        run.coding(1, t_s, "sent", 0, value=6)
        run.frame(1, 2, t_s - 0.5, "DATA", 0.5)
        run.coding(2, t_s, "innovative", 0)
    for node, t_s in ((3, 20), (4, 30)):
        for rank in (1, 2):
            run.frame(2, node, t_s + rank - 0.5, "DATA", 0.5)
            run.coding(node, t_s + rank, "innovative", 0, node)
            run.coding(node, t_s + rank, "rank", 0, node, rank)
        run.coding(node, t_s + 2, "decoded", 0, node, node * 1_000_000)
        for seq in (0, 1):
            run.event(node, t_s + 2, "delivered", 1, seq, node)
    for event, bits in (("bits", 100), ("bits_certain", 20), ("bits_guessed", 70), ("bits_zero", 50)):
        run.coding(3, 22, event, 0, 3, bits)
    run.coding(1, 12, "repair", 0, value=3)
    run.coding(2, 40, "redundant", 1)
    run.coding(1, 40, "released", 2, 3)
    run.coding(2, 40, "arrived", 2, 3)
    for generation, event in enumerate(
        ("held", "redundant", "released", "overflow", "dropped", "abandoned"), 1
    ):
        run.coding(3, 50, event, generation, 3)
        run.coding(2, 60, "held", generation, 4)
    return run


def test_each_coded_packet_has_the_fate_of_its_generation(run):
    found = run.figures()["flows"][0]
    check(found, offered=8, delivered=2, pending=1, lost=5, delivered_by_destination=[2, 2])
    assert {cause for cause, count in found["lost_by_cause"].items() if count == 1} == {
        *("not_innovative", "on_air", "relay_full", "node_down", "out_of_window")
    }
    check(found["steady"], source_delay_s=9.48, network_delay_s=22.02)


def test_what_coding_cost_and_gained(run):
    found = run.figures()["flows"][0]["coding"]
    check(found, generations=7, not_innovative_share=2 / 8, not_innovative_share_at_destinations=1 / 5)
    check(found, overhead_bytes=12, overhead_bytes_per_frame=6, repair_credits=3)
    check(found, decoding_delay_s={"mean": 3.5, "p95": 3.95})
    check(found, bits_before_full_rank={"certain": 0.2, "guessed": 0.7, "guessing_zero": 0.5})
    ranks = np.reshape(run.measured()["series"]["ranks"][0], (3, 60))
    assert ranks[:, [3, 21, 59]].tolist() == [[4, 8, 8], [0, 0.5, 2.5], [0, 0.5, 2]]


def test_a_coded_flow_that_sent_nothing_has_no_such_figures(tmp_path):
    found = Run(tmp_path, [flow(1, 3)], {"coding.enabled": True}).figures()["flows"][0]["coding"]
    check(found, generations=0, not_innovative_share=None, overhead_bytes_per_frame=None)
    assert {*found["decoding_delay_s"].values(), *found["bits_before_full_rank"].values()} == {None}


def test_a_coded_packets_way_is_that_of_the_frames_that_completed_its_generation(run):
    done, waiting = journeys(run.logs, [(1, 1), (1, 2)])
    assert done.destination == 4
    assert done.generation == 0
    assert done.fate == "delivered"
    assert [(hop.sender, hop.from_us, hop.until_us) for hop in done.hops] == [
        (1, 1_000_000, 11_000_000),
        (2, 11_000_000, 32_000_000),
    ]
    assert waiting.generation == 1
    assert waiting.fate == "pending"
    assert waiting.hops == []


def test_frames_that_added_nothing_are_copies_and_a_shared_hop_is_no_detour(run):
    parts = shortfall(run.logs, run.figures(), TimeUse(2, {USEFUL: 1.0}))
    assert list(parts.values()) == pytest.approx([2 / 8, 0, 0, 2 / 3 - 2 / 8])
