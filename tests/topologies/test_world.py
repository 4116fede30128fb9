import math
import re

import numpy as np
import pytest
from scipy import stats

from tests.harness import plan_of, world_of
from topologies.dynamics.occupancy import timetables
from topologies.dynamics.world import DOWN
from topologies.errors import BadInput

S = 1_000_000


def placed(*x_m):
    return [{"node": node, "x_m": x, "y_m": 0} for node, x in enumerate(x_m, 1)]


def losses(world, t_us=0):
    return [[world.loss(*ends, channel).at(t_us) for channel in range(3)] for ends in ((1, 2), (2, 1))]


def test_the_narrower_entry_wins_wherever_it_is_written():
    links = [
        {"between": (2, 1), "one_way": True, "channel_ghz": 2.43, "loss_db": 60},
        {"between": (1, 2), "channel_ghz": 2.43, "quality": "down"},
        {"between": (1, 2), "one_way": True, "quality": "weak"},
        {"between": (1, 2)},
    ]
    assert losses(world_of(links=links)) == [[95.5, DOWN, 95.5], [75, 60, 75]]


def test_a_one_way_link_has_no_way_back():
    assert losses(world_of(links=[{"between": (1, 2), "one_way": True}])) == [[75] * 3, [DOWN] * 3]


def test_events_apply_in_time_order_and_up_restores_the_last_loss():
    changes = [(3, {"state": "up"}), (1, {"loss_db": 88, "channel_ghz": 2.46}), (2, {"quality": "down"})]
    events = [{"at_s": at_s, "link": (2, 1), **change} for at_s, change in changes]
    world = world_of(links=[{"between": (1, 2), "loss_db": 80}], events=events)
    assert [losses(world, t_us)[0] for t_us in (S - 1, S, 2 * S, 3 * S)] == [
        [80] * 3,
        [80, 80, 88],
        [DOWN] * 3,
        [80, 80, 88],
    ]


@pytest.mark.parametrize("entry", [{"one_way": True}, {"channel_ghz": 2.43}, {"quality": "down"}])
def test_down_and_up_again_makes_no_link_where_there_was_none(entry):
    events = [{"at_s": at_s, "link": (1, 2), "state": state} for at_s, state in ((1, "down"), (2, "up"))]
    world = world_of(links=[{"between": (1, 2), **entry}], events=events)
    assert losses(world, 3 * S) == losses(world)


def test_a_link_that_starts_down_can_come_up():
    world = world_of(
        links=[{"between": (1, 2), "quality": "down"}], events=[{"at_s": 1, "link": (1, 2), "state": "up"}]
    )
    assert losses(world, S) == [[75] * 3] * 2


def test_a_repeated_state_changes_nothing():
    states = [(1, "up"), (2, "down"), (3, "down"), (4, "up"), (5, "down"), (2000, "up")]
    world = world_of(
        links=[{"between": (1, 2)}], events=[{"at_s": t, "node": 2, "state": s} for t, s in states]
    )
    assert world.outages(1) == []
    assert world.outages(2) == [(2 * S, 4 * S), (5 * S, 1000 * S)]


def test_loss_by_distance_is_that_of_the_textbook():
    # 32.45 + 20 log10(MHz) + 20 log10(km), and then 35 dB a decade.
    assert losses(world_of(positions=placed(0, 1000)))[0] == pytest.approx([100.09, 100.16, 100.27], abs=0.01)
    settings = {
        "channel.path_loss": "log_distance",
        "channel.path_loss_exponent": 3.5,
        "channel.reference_distance_m": 10,
    }
    assert losses(world_of(settings, positions=placed(0, 1000)))[1][0] == pytest.approx(60.09 + 70, abs=0.01)
    assert losses(world_of(settings, positions=placed(0, 0)))[0][0] == 0


def test_an_entry_overrides_the_distance_only_if_it_gives_a_loss():
    assert losses(world_of(positions=placed(0, 100), links=[{"between": (1, 2), "loss_db": 60}]))[0][0] == 60
    fading = [{"between": (1, 2), "fading": "rayleigh"}]
    assert losses(world_of(positions=placed(0, 100), links=fading))[0][0] == pytest.approx(80.09, abs=0.01)


def test_a_new_move_replaces_the_one_under_way():
    moves = [(1, {"x_m": 100, "speed_mps": 10}), (4, {"y_m": 40, "speed_mps": 20}), (9, {"x_m": -5})]
    track = world_of(positions=placed(0, 0), events=[{"at_s": t, "node": 2, **to} for t, to in moves]).tracks[
        2
    ]
    assert [track.at(t * S)[:2] for t in (1, 3, 5, 8, 9, 500)] == [
        (0, 0),
        (20, 0),
        (30, 20),
        (30, 40),
        (-5, 40),
        (-5, 40),
    ]


@pytest.mark.parametrize("shadowing_db", [0, 6])
def test_the_loss_of_a_passing_node_keeps_within_its_range(shadowing_db):
    positions = [{"node": 1, "x_m": 0, "y_m": 100}, {"node": 2, "x_m": -3000, "y_m": 0}]
    events = [{"at_s": 0, "node": 2, "x_m": 500, "speed_mps": 10}]
    loss = world_of({"channel.shadowing_db": shadowing_db}, positions=positions, events=events).loss(1, 2, 0)
    values, (least, most) = [loss.at(t * S) for t in range(400)], loss.range_db()
    assert least - 1e-9 <= min(values)
    assert max(values) <= most + 1e-9
    assert shadowing_db or (least, most) == pytest.approx((80.09, 109.64), abs=0.01)


def test_shadowing_is_normal_reciprocal_and_smooth():
    settings, positions = {"channel.shadowing_db": 8}, placed(0, 1000)
    still = [losses(world_of(settings, seed, positions=positions)) for seed in range(300)]
    assert all(there == back for there, back in still)
    assert stats.kstest([there[0] for there, _ in still], stats.norm(100.09, 8).cdf).pvalue > 0.01
    # Side by side, so that only the shadowing changes.
    events = [{"at_s": 0, "node": node, "y_m": 1e5, "speed_mps": 10} for node in (1, 2)]
    loss = world_of(settings, positions=positions, events=events).loss(1, 2, 0)
    moving = np.array([loss.at(t_us) for t_us in range(0, 1000 * S, S // 10)])
    assert moving.std() == pytest.approx(8, rel=0.1)
    assert (
        np.corrcoef(moving[1:], moving[:-1])[0, 1] > 0.97 > 0.1 > np.corrcoef(moving[20:], moving[:-20])[0, 1]
    )


def test_a_primary_user_is_on_and_off_for_exponential_times():
    users = [
        {"channel_ghz": 2.41, "busy_s": 0.5, "idle_s": 1},
        {"channel_ghz": 2.41, "busy_s": 5, "idle_s": 0, "from_s": 3},
    ]
    scenario = world_of(links=[{"between": (1, 2)}], primary_users=users).scenario
    bursty, steady = (edges[0] for edges in timetables(scenario, 1, 1000 * S))
    for first, mean_s in enumerate((0.5, 1)):
        assert stats.kstest(np.diff(bursty)[first::2] / S, stats.expon(scale=mean_s).cdf).pvalue > 0.01
    assert steady == [3 * S, 1000 * S]


def test_distance_alone_links_no_nodes_that_are_far_below_the_noise():
    assert world_of(positions=placed(0, 10_000, 30_000)).neighbours() == {1: [2], 2: [1], 3: []}
    assert math.isfinite(world_of(positions=placed(0, 10_000)).loss(1, 2, 0).at(0))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("events: [{at_s: 1, node: 9, state: down}]", "unknown node 9"),
        ("events: [{at_s: 1, link: [1, 3], quality: down}]", "no link 1-3"),
        ("events: [{at_s: 1, node: 1, x_m: 5}]", "no place to move from"),
        ("events: [{at_s: 1, node: 1, quality: down}]", "a node has no quality"),
        ("events: [{at_s: 1, link: [1, 2]}]", "needs one of"),
        ("events: [{at_s: -1, node: 1, state: up}]", "at least 0"),
        ("events: [{at_s: 1, node: 1, state: dwn}]", "Did you mean 'down'"),
        ("primary_users: [{channel_ghz: 2.44}]", "no channel at 2.44 GHz"),
        ("primary_users: [{channel_ghz: 2.41, busy_s: 1}]", "busy_s needs idle_s"),
        ("jammers: [{channel_ghz: 2.41, naer: [1]}]", "Did you mean 'near'"),
        ("positions: [{node: 1, x_m: 0, y_m: 0}, {node: 1, x_m: 1, y_m: 0}]", "has a position already"),
    ],
)
def test_a_fault_names_its_line_and_cure(tmp_path, entry, message):
    path = tmp_path / "bad.yaml"
    path.write_text(
        f"links: [{{between: [1, 2]}}, {{between: [2, 3]}}]\nflows: [{{source: 1, destinations: 3}}]\n{entry}"
    )
    with pytest.raises(BadInput, match=f"bad.yaml, line 3: .*{re.escape(message)}"):
        plan_of(path)
