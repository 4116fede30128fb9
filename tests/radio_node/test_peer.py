"""A neighbour's three parts, each fed events and checked after every one."""

import ast

import pytest

from radio_node.frames import RECEIVING, SENDING
from radio_node.mac.neighbours.availability import Availability
from radio_node.mac.neighbours.link_estimate import LinkEstimate
from radio_node.mac.neighbours.liveness import Liveness
from radio_node.settings import NodeSettings
from tests.harness import ROOT
from tests.radio_node.bench import peer

SECOND = 1_000_000


def test_an_estimate_follows_measurements_and_prefers_what_the_neighbour_reports():
    link = LinkEstimate(NodeSettings(), lambda snr_db: snr_db / 100)
    link.heard(0, 0, 20)
    assert link.success(0) == [0.2] * 3
    link.heard(1, 1, 30)
    assert [link.inbound_db(channel) for channel in range(3)] == [20, 30, 25]
    link.heard(2, 0, 12)
    assert [link.inbound_db(channel) for channel in range(2)] == [18, 28.5]
    assert link.cautious_db(0) == 12
    link.reported(0, 40)
    # The way out is 22 dB better than the way in, and is taken to be so on the other channels too.
    assert link.success(0)[:2] == [0.4, 0.505]
    # After 12 s of silence, a new measurement weighs three quarters.
    link.heard(2 + 12 * SECOND, 0, 26)
    assert link.inbound_db(0) == 24
    assert link.cautious_db(0) == 40


def test_a_channel_that_loses_windows_is_avoided_for_twice_as_long_each_time():
    link = LinkEstimate(NodeSettings(), float)
    link.window_lost(0, 1)
    assert [link.failures(t_us, 1) for t_us in (249_999, 250_000)] == [1, 0]
    assert link.failures(0, 0) == 0
    link.window_lost(SECOND, 1)
    assert [link.failures(SECOND + t_us, 1) for t_us in (499_999, 500_000)] == [2, 0]
    link.window_arrived(1)
    assert link.failures(SECOND, 1) == 0
    link.channel_refused(2, 9)
    assert link.failures(8, 2) == 1


def ignore(liveness, *times_s, turns=1):
    return [liveness.no_answer(round(t_s * SECOND), 2 * SECOND, turns) for t_s in times_s]


def test_a_link_is_lost_by_enough_calls_over_enough_time():
    liveness = Liveness(0, least_ignored=3)
    assert ignore(liveness, 0, 5) == [False, False]
    liveness.heard_busy()
    assert ignore(liveness, 6, 6.1, 6.2, 7.9) == [False] * 4
    assert liveness.needs_full_power
    assert ignore(liveness, 8, turns=2) == [False]
    assert not liveness.needs_full_power
    assert ignore(liveness, 8) == [True]
    assert liveness.is_lost
    assert liveness.unanswered == 8
    liveness.forgive()
    assert liveness.unanswered == 0
    liveness.heard_rts()
    assert not liveness.is_lost


def test_a_link_counts_once_it_is_confirmed_and_a_lost_one_needs_a_fresh_echo():
    liveness = Liveness(0, least_ignored=1)
    for event, is_confirmed in [
        (lambda: liveness.heard(0), False),
        (lambda: liveness.listed_this_node(has_latest_news=False), True),
        (liveness.left_this_node_out, False),
        (liveness.heard_rts, True),
        (lambda: ignore(liveness, 0, 2), False),
        (lambda: liveness.listed_this_node(has_latest_news=False), False),
        (lambda: liveness.listed_this_node(has_latest_news=True), True),
    ]:
        event()
        assert liveness.is_confirmed == is_confirmed


def test_a_neighbour_that_is_always_busy_with_others_is_lost_at_the_deadline():
    liveness = Liveness(0, least_ignored=3)
    lost = []
    for t_s in range(10):
        liveness.heard_busy()
        lost += ignore(liveness, t_s)
    assert lost.index(True) == 8


def test_a_links_success_follows_its_acks_and_then_recovers():
    link = LinkEstimate(NodeSettings(), lambda snr_db: 1.0)
    link.heard(0, 0, 20)
    link.count(0, 992, 342)
    assert link.success(0) == pytest.approx([0.35] * 3)
    assert link.success(120 * SECOND) == pytest.approx([1] * 3, abs=0.001)


@pytest.mark.parametrize(("away_s", "is_lost"), [(0.4, True), (0.5, False)])
def test_silence_counts_only_while_this_node_could_hear(away_s, is_lost):
    liveness = Liveness(0, least_ignored=1)
    ignore(liveness, 0)
    liveness.we_were_away(SECOND, round((1 + away_s) * SECOND))
    assert liveness.heard_us == away_s * SECOND
    assert ignore(liveness, 2.2) == [is_lost]


def test_what_is_heard_of_a_neighbour_replaces_a_back_off():
    availability = Availability()
    for event, until_us, free_us in [
        (availability.busy_until, 50, 50),
        (availability.back_off, 80, 80),
        (availability.back_off, 60, 80),
        (availability.still_busy_until, 90, 90),
        (availability.still_busy_until, 70, 90),
        (availability.heard_free, 10, 10),
    ]:
        event(until_us)
        assert availability.free_us == free_us


def test_a_link_is_in_use_for_a_while_after_a_burst():
    availability = Availability()
    availability.heard_rts(0)
    assert availability.use(1) == RECEIVING
    availability.heard_cts(SECOND)
    assert [availability.use(t_s * SECOND) for t_s in (7, 8, 9)] == [SENDING | RECEIVING, SENDING, 0]


def test_no_field_of_a_neighbour_is_assigned_outside_its_own_class():
    whole = peer(2)
    fields = {name for part in (whole, whole.link, whole.liveness, whole.availability) for name in vars(part)}
    found = {
        ast.unparse(node)
        for path in (ROOT / "radio_node").rglob("*.py")
        if "routing" not in path.parts  # whose protocols are given no neighbour
        for statement in ast.walk(ast.parse(path.read_text()))
        if isinstance(getattr(statement, "ctx", None), ast.Store)
        and isinstance(
            node := statement.value if isinstance(statement, ast.Subscript) else statement, ast.Attribute
        )
        and node.attr in fields
        and ast.unparse(node.value) != "self"
    }
    # A node's own bulletin has a home and a sequence number too.
    assert {name for name in found if "bulletin." not in name} == set()
