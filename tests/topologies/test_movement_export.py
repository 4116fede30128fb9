import math

import pytest

from tests.harness import cli, plan_of, run, world_of
from tne.exchange import export_file, import_file
from tne.planning.plan import Run
from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.exchange.formats import export_network

S = 1_000_000
PLACES = [{"node": 1, "x_m": 0, "y_m": 0, "z_m": 2}, {"node": 2, "x_m": -5, "y_m": 6.5}]
MOVING = {"mobility.model": "random_waypoint", "mobility.width_m": 200, "mobility.height_m": 100}


def assert_same_movement(file, world, times_s, within_m=1e-3):
    """The import keeps the names 1 and up, and gives the name 0 the id after them."""
    import_file(file, None, [], file.with_suffix(".yaml"), force=True)
    back = World(plan_of(file.with_suffix(".yaml"), duration=1000).cases[0].scenario)
    for number, node in enumerate(world.nodes):
        track = back.tracks[number or len(world.nodes)]
        assert max(math.dist(track.at(t * S), world.tracks[node].at(t * S)) for t in times_s) < within_m


def test_nodes_count_from_zero_and_a_move_that_is_cut_short_ends_where_the_node_was():
    events = [
        {"at_s": 1, "node": 1, "x_m": 100, "speed_mps": 10},
        {"at_s": 4, "node": 1, "y_m": 40, "speed_mps": 20},
        {"at_s": 0, "node": 2, "x_m": 7},
    ]
    assert export_network(world_of(positions=PLACES, events=events), "ns2")[0].splitlines() == [
        "$node_(0) set X_ 0",
        "$node_(0) set Y_ 0",
        "$node_(0) set Z_ 2",
        "$node_(1) set X_ 7",
        "$node_(1) set Y_ 6.5",
        "$node_(1) set Z_ 0",
        '$ns_ at 1 "$node_(0) setdest 30 0 10"',
        '$ns_ at 4 "$node_(0) setdest 30 40 20"',
    ]


def test_jumps_and_stops_come_back_from_setdest_alone(tmp_path):
    events = [
        {"at_s": 2, "node": 40, "x_m": 900},
        {"at_s": 2, "node": 40, "x_m": 890, "y_m": 30, "speed_mps": 1},
        {"at_s": 6, "node": 40, "x_m": 0, "speed_mps": 0},
        {"at_s": 3, "node": 2, "x_m": 50, "speed_mps": 3},
        {"at_s": 5, "node": 2, "y_m": -333.3},
    ]
    world = world_of(positions=[{"node": 40, "x_m": 1, "y_m": 1}, *PLACES], events=events)
    text, _ = export_network(world, "ns2")
    assert all("setdest" in line for line in text.splitlines() if line.startswith("$ns_"))
    (tmp_path / "a.ns2").write_text(text)
    # The first jump takes 9 ms, so the walk at 1 m/s starts 9 mm behind.
    assert_same_movement(tmp_path / "a.ns2", world, [0, 1.999, 2.01, 4.999, 5.01], within_m=0.009)
    assert_same_movement(tmp_path / "a.ns2", world, [6, 7, 500])


@pytest.mark.parametrize("model", ["random_waypoint", "gauss_markov"])
def test_generated_movement_comes_back_as_the_run_of_that_seed_has_it(tmp_path, model):
    settings = MOVING | {"mobility.model": model, "mobility.pause_s": 2, "run.redraw": True}
    case = plan_of("random:4", settings, duration=40).cases[0]
    notes = export_file(case, 3, None, tmp_path / "a.ns2", force=False)
    assert_same_movement(tmp_path / "a.ns2", World(Run(case, 3).case.scenario), range(41))
    assert "40 s" in " ".join(notes)


def test_the_command_exports_the_movement_of_a_stored_run(tmp_path):
    results = run(tmp_path, "random:3", MOVING | {"run.redraw": True}, duration=1, seed=5)
    (stored,) = results.path.glob("runs/*/scenario.json")
    assert (
        cli("topology", "export", stored, "--format", "ns2", "--out", "a.tcl", cwd=tmp_path).returncode == 0
    )
    case = plan_of("random:3", MOVING | {"mobility.seed": 5}, duration=1).cases[0]
    assert_same_movement(tmp_path / "a.tcl", World(case.scenario), [0, 0.5, 1])


def test_what_movement_cannot_hold_is_counted():
    events = [
        {"at_s": 1, "node": 1, "z_m": 9},
        {"at_s": 2, "node": 2, "state": "down"},
        {"at_s": 3, "link": (1, 2), "quality": "down"},
    ]
    text, notes = export_network(
        world_of(positions=PLACES, links=[{"between": (1, 2)}], events=events), "ns2"
    )
    assert "setdest" not in text
    assert all(words in " ".join(notes) for words in ("height (1)", "down (1)", "their events (2)"))


def test_a_node_with_no_position_is_refused():
    with pytest.raises(BadInput, match="node 3 has no position"):
        export_network(world_of(positions=PLACES, links=[{"between": (2, 3)}]), "ns2")
