"""Movement without a trace."""

import math

import numpy as np
import pytest

from tests.harness import plan_of
from topologies.dynamics.world import World
from topologies.errors import BadInput


def tracks(nodes=1000, duration=600, **settings):
    settings = {f"mobility.{key}": value for key, value in ({"model": "random_waypoint"} | settings).items()}
    scenario = plan_of(f"random:{nodes}", settings, duration=duration, channel=None).cases[0].scenario
    return list(World(scenario).tracks.values())


def speed_at(moving, t_s):
    return np.mean([track.travelled_m(1e6 * (t_s + 1)) - track.travelled_m(1e6 * t_s) for track in moving])


@pytest.mark.parametrize("pause_s", [0, 100])
def test_random_waypoint_has_the_speed_of_the_formula_from_the_start(pause_s):
    moving = tracks(duration=2000, speed_spread=0.9, pause_s=pause_s)
    # Speeds are from 1 to 19 m/s, and two points of a square are 0.5214 of its side apart on average.
    way_m = 0.5214 * 1500
    expected_mps = way_m / (way_m * math.log(19) / 18 + pause_s)
    assert [speed_at(moving, t_s) for t_s in (0, 30, 300, 1990)] == pytest.approx(
        [expected_mps] * 4, rel=0.08
    )


def test_random_waypoint_starts_as_crowded_in_the_middle_as_it_stays():
    moving = tracks(duration=2000)
    shares = [
        np.mean([max(abs(x - 750) for x in track.at(t)[:2]) < 375 for track in moving]) for t in (0, 2e9)
    ]
    assert shares == pytest.approx([0.455, 0.455], abs=0.04)


def test_gauss_markov_keeps_its_speed_and_its_area():
    moving = tracks(200, 200, model="gauss_markov", width_m=1000, height_m=500)
    assert [speed_at(moving, t_s) for t_s in (0, 100, 198)] == pytest.approx([10] * 3, rel=0.07)
    points = np.array([point for track in moving for point in track.points])
    assert points.min() >= 0
    assert points.max(axis=0).tolist() == pytest.approx([1000, 500, 0], abs=2)


@pytest.mark.parametrize("model", ["random_waypoint", "gauss_markov"])
def test_a_longer_run_continues_the_tracks_and_a_still_one_has_their_starts(model):
    short, long, still = (
        tracks(5, *more, model=model, speed_mps=mps) for *more, mps in ((50, 30), (99, 30), (50, 0))
    )
    assert [track.at(49e6) for track in short] == [pytest.approx(track.at(49e6)) for track in long]
    assert [track.at(49e6) for track in still] == [pytest.approx(track.at(0), abs=0.01) for track in long]


def test_too_many_moves_and_nodes_with_no_place_are_refused():
    with pytest.raises(BadInput, match="over 100,000 moves"):
        tracks(20, 100_000, model="gauss_markov")
    with pytest.raises(BadInput, match="not all its nodes have positions"):
        plan_of("grid", {"mobility.model": "gauss_markov"})
