"""Whatever a scenario file can hold at a path can be set and swept, from the command line, Python and an experiment."""

import json
import shlex
from copy import deepcopy

import numpy as np
import pytest

import tne
from tests.harness import cli
from tne.campaigns.requests import plan_for
from tne.experiments import experiment_file
from tne.planning.option_text import as_sweep, as_text
from tne.request import Request
from topologies.errors import BadInput
from topologies.model.values import written

BASE = {
    "links": [{"between": [1, 2]}, {"between": [2, 3], "multipath": [{"delay_us": 2, "gain_db": -3}]}],
    "positions": [{"node": node, "x_m": 100 * node, "y_m": 0} for node in (1, 2, 3)],
    "flows": [{"source": 1, "destinations": [3]}],
    "events": [{"at_s": 1, "link": [1, 2], "state": "down"}],
    "primary_users": [
        {"channel_ghz": 2.41, "bursts_s": [[0, 1]], "repeat_s": 4},
        {"channel_ghz": 2.43, "x_m": 0, "y_m": 9, "power_dbm": 0, "busy_s": 1, "idle_s": 2},
    ],
    "jammers": [{"strategy": "react", "dwell_s": 0.1}],
}
VALUES = [
    ("primary_users.1.bursts_s", [[0, 1], [2, 3.123456789012345]]),
    ("primary_users.1.bursts_s", [[1, 2]]),
    ("primary_users.1.bursts_s", ["0 1", "2,5; 3"]),
    ("primary_users.1.bursts_s", []),
    ("primary_users.1.bursts_s.1", [0.5, 2]),
    ("primary_users.1.bursts_s.1.2", 3),
    ("primary_users.2.receiver", {"x_m": -5, "y_m": 1e-5}),
    ("links.1.multipath", [{"delay_us": 3, "gain_db": -6}, {"delay_us": 9, "gain_db": "-7,5"}]),
    ("links.2.multipath", []),
    ("links.2.multipath.1", {"delay_us": 5, "gain_db": 0}),
    ("links.1", {"between": [2, 1], "quality": "weak"}),
    ("flows.1.destinations", [2, 3]),
    ("flows.1.destinations", [2]),
    ("flows.1.destinations.1", 2),
    ("flows", [{"source": 3, "destinations": [1, 2]}, {"source": 1, "destinations": [2], "rate_pps": 2}]),
    ("jammers", [{"strategy": "sweep", "dwell_s": 0.4, "channels_ghz": [2.41, 2.43]}]),
    ("events", []),
]


@pytest.fixture
def planned(tmp_path):
    def plan(scenario=BASE, **fields):
        (file := tmp_path / "s.json").write_text(json.dumps(scenario))
        return plan_for(Request(topology=(str(file),), **fields)).cases

    return plan


def edited(path, value):
    around = scenario = deepcopy(BASE)
    *steps, last = (int(step) - 1 if step.isdigit() else step for step in path.split("."))
    for step in steps:
        around = around[step]
    around[last] = value
    return scenario


@pytest.mark.parametrize(("path", "value"), VALUES)
def test_a_value_gives_the_scenario_of_a_file_that_holds_it(tmp_path, planned, path, value):
    expected = planned(edited(path, value))[0].scenario
    assert expected != planned()[0].scenario
    (case,) = planned(set=(f"{path}={as_text(value)}",))
    assert case.scenario == expected
    assert planned(sweep=(as_sweep(path, [value]),))[0].scenario == expected
    stored = json.loads(json.dumps(case.changed[path]))
    assert written(planned(set=(f"{path}={written(stored)}",))[0].changed[path]) == written(stored)
    campaigns = {
        "set": {"topology": "s", "set": {path: value}},
        "sweep": {"topology": "s", "sweep": {path: [value]}},
    }
    (file := tmp_path / "e.yaml").write_text(json.dumps({"scenarios": {"s": BASE}, "campaigns": campaigns}))
    experiment = experiment_file.load(file, {})
    for request in experiment.requests.values():
        assert plan_for(request, experiment.scenarios).cases[0].scenario == expected


def test_simulate_takes_nested_values_and_arrays():
    path = "primary_users.1.bursts_s"
    spans = [[0, 0.2], [0.4, 0.9]]
    digest = tne.simulate(BASE, settings={path: np.array(spans)}, duration=1)["digest"]
    assert digest == tne.simulate(edited(path, spans), duration=1)["digest"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("primary_users.1.bursts_s=[[0,1]],[[0,1],[2,3]]", [[[0, 1]], [[0, 1], [2, 3]]]),
        ("primary_users.1.bursts_s=[[0, 1]]; []", [[[0, 1]], []]),
        ("radio.channels_ghz=[2.41,2.43],[2,41;2,43;2,46]", [[2.41, 2.43], [2.41, 2.43, 2.46]]),
        ("radio.channels_ghz=2.41,2.43;2.43,2.41", [[2.41, 2.43], [2.43, 2.41]]),
        ("links.1.loss_db=80,5;90", [80.5, 90]),
    ],
)
def test_a_sweep_is_not_split_inside_brackets(planned, text, values):
    assert [case.swept[text.partition("=")[0]] for case in planned(sweep=(text,))] == values


@pytest.mark.parametrize(
    ("entry", "pair"),
    [
        ("links.1", {"quality": "weak", "loss_db": 80}),
        ("links.*", {"quality": "weak", "loss_db": 80}),
        ("events.1", {"quality": "weak", "loss_db": 80}),
        ("events.1", {"state": "up", "loss_db": 80}),
        ("events.1", {"state": "up", "quality": "weak"}),
        ("primary_users.2", {"idle_s": 5, "duty_cycle": 0.5}),
        ("jammers.1", {"channel_ghz": 2.41, "channels_ghz": [2.43, 2.46]}),
    ],
)
def test_the_later_of_two_rival_keys_wins(planned, entry, pair):
    texts = [f"{entry}.{key}={as_text(value)}" for key, value in pair.items()]
    for first, second in (texts, reversed(texts)):
        expected = planned(set=(second,))[0].scenario
        assert planned(set=(first, second))[0].scenario == expected
        assert planned(set=(second, first, second))[0].scenario == expected
        (case,) = planned(set=(first,), sweep=(f"{second};",))
        assert case.scenario == expected
        assert case.changed[first.partition("=")[0]] is None


def test_a_timetable_and_a_mean_time_replace_each_other(planned):
    given = ("primary_users.1.busy_s=1", "primary_users.1.idle_s=2", "primary_users.2.bursts_s=[[0,1]]")
    users = planned(set=given)[0].scenario.primary_users
    assert [(user.busy_s, user.bursts_s) for user in users] == [(1, None), (None, ((0, 1),))]


def test_a_numbered_key_wins_over_its_rival_on_all_entries(planned):
    cases = planned(set=("links.2.loss_db=80",), sweep=("links.*.quality=weak,strong",))
    assert [case.swept["links.*.quality"] for case in cases] == ["weak", "strong"]
    assert [(link.quality, link.loss_db) for link in cases[0].scenario.links] == [("weak", None), (None, 80)]


def test_a_sweep_of_fading_leaves_out_the_keys_that_a_kind_has_no_use_for(planned):
    given = ("links.1.doppler_hz=5", "links.1.k_factor_db=3")
    cases = planned(set=given, sweep=("links.1.fading=none,rayleigh,rician",))
    links = [case.scenario.as_data()["links"][0] for case in cases]
    assert [(link.get("doppler_hz"), link.get("k_factor_db")) for link in links] == [
        (None, None),
        (5, None),
        (5, 3),
    ]


def test_a_path_changes_what_another_has_given_as_a_whole(planned):
    given = ("jammers.*.dwell_s=2", "jammers=[{strategy: hop, dwell_s: 1}, {strategy: sweep, dwell_s: 1}]")
    jammers = planned(set=given)[0].scenario.jammers
    assert [(jammer.strategy, jammer.dwell_s) for jammer in jammers] == [("hop", 2), ("sweep", 2)]
    moving = planned(set=("mobility.model=random_waypoint", "events=[{at_s: 1, node: 2, state: down}]"))
    assert {event.moves for event in moving[0].scenario.events} == {True, False}


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"sweep": ("links.1.quality=weak,strong", "links.1.loss_db=80,90")}, "changes nothing"),
        ({"set": ("links.1={quality: weak, loss_db: 80}",)}, "both quality and loss_db"),
        ({"set": ("links.1={los_db: 80}",)}, "Did you mean 'loss_db'"),
        ({"set": ("links.1.loss_db={a: 1}",)}, "not a number"),
        ({"set": ("links.1.loss_db.1=3",)}, "matches nothing"),
        ({"set": ("primary_users.1.bursts_s=[[0,1]",)}, "not valid YAML"),
        ({"set": ("primary_users.1.bursts_s=0,1",)}, "must be a list"),
        ({"set": ("primary_users.2.receiver=3", "primary_users.2.receiver.x_m=1")}, "receiver"),
        ({"set": ("flows=[]",)}, "needs a flow"),
        ({"set": ("flows=[{source: 1, destinations: [2], file: x}]",)}, "Name it there"),
        ({"set": ("flows=[{source: 1, destinations: [2]}]", "traffic.random_flows=1")}, "overrules"),
        ({"set": ("flows.1={rate_pps: 1}", "traffic.rate_pps=2")}, "overrules"),
        ({"set": ("mac.dwell_s={a: 1}",)}, "mac.dwell_s"),
    ],
)
def test_values_that_will_not_do_are_refused(planned, fields, says):
    with pytest.raises(BadInput, match=says):
        planned(**fields)


@pytest.mark.slow
def test_the_command_of_a_result_repeats_its_nested_values(tmp_path):
    done = tne.run(
        BASE,
        duration=1,
        settings={"links.1.quality": "weak", "primary_users.1.bursts_s": [[0, 0.5], [2, 3]]},
        sweep={
            "links.1.loss_db": [80],
            "primary_users.2.receiver": [{"x_m": 5, "y_m": 0}, {"x_m": 900, "y_m": 0}],
        },
        out=tmp_path / "first",
        jobs=1,
    )
    assert [receiver["x_m"] for receiver in done.runs["primary_users.2.receiver"]] == [5, 900]
    cli(*shlex.split(done.summary["command"])[1:], "--jobs", 1, "--out", tmp_path / "second")
    again = tne.load(tmp_path / "second").summary["runs"]
    assert [(run["settings"], run["digest"]) for run in again] == [
        (run["settings"], run["digest"]) for run in done.summary["runs"]
    ]
