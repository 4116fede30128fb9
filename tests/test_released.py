import hashlib
import json
import shutil

import pytest

import tne
from tests.harness import ROOT, cli, run
from tests.released import surface

DATA = ROOT / "tests/data"


def test_nothing_that_was_released_has_vanished(tmp_path):
    now = surface(tmp_path)
    releases = [json.loads(path.read_text()) for path in ROOT.glob("tests/data/released-*.json")]
    gone = [
        name
        for release in releases
        for kind, names in release.items()
        for name in names
        if name not in now[kind]
    ]
    assert gone == []
    assert bool(releases)


@pytest.mark.parametrize(("topology", "digest"), [("grid", "6ffb4625ec804b00"), ("line", "1deeadd9f8eee2bd")])
def test_the_paper_profile_sends_the_frames_that_it_did_at_8b055f3(tmp_path, topology, digest):
    """What is heard of frames that collide depends on the PHY, and so is left out."""
    sent = run(tmp_path, topology, duration=240, profile="paper").events("sent").drop(columns="scheme")
    text = sent.sort_values(["node", "t_us"], kind="stable").to_csv(index=False)
    assert hashlib.sha256(text.encode()).hexdigest().startswith(digest)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plugin", "settings"),
    [
        ("8b055f3/cautious.py", {"routing.policy": "cautious"}),
        ("46b1fa7/aloha.py", {"mac.protocol": "aloha"}),
        ("46b1fa7/bandit.py", {"mac.channel_policy": "bandit", "bandit.memory": 0.9}),
        ("46b1fa7/keeps_a_log.py", {"routing.policy": "a"}),
        ("46b1fa7/reads_data.py", {"routing.policy": "a"}),
        ("a441dd3/import-module", {"power.policy": "a", "channel.strong_loss_db": 60}),
        ("a441dd3/looks-beside-itself", {"power.policy": "a", "channel.strong_loss_db": 60}),
        ("a441dd3/my_csma.py", {"mac.protocol": "my_csma"}),
    ],
)
def test_a_plugin_in_the_style_of_a_release_carries_traffic(tmp_path, monkeypatch, plugin, settings):
    path = DATA / f"plugins-{plugin}"
    monkeypatch.chdir(shutil.copytree(path.parent, tmp_path / "mine"))
    done = tne.run("line:2", duration=5, plugin=path.name, settings=settings)
    assert done.flows.delivered[0] > 5
    if path.name == "looks-beside-itself":
        assert set(done.events("values").value) == {10}


def test_a_released_jammer_jams():
    scenario = {"links": [{"between": [1, 2]}], "flows": [{"source": 1, "destinations": [2]}]}
    jammed = scenario | {"jammers": [{"strategy": "follower"}]}
    free, hit = (
        tne.simulate(each, duration=5, plugin=DATA / "plugins-a441dd3/follower.py")["throughput_pps"]
        for each in (scenario, jammed)
    )
    assert hit < free / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plugin", "key"),
    [("taken_names", "mobility.gain"), ("taken_names", "links.gain"), ("same_key", "topology.nodes")],
)
def test_a_plugin_keeps_its_keys_where_a_later_release_took_the_name(tmp_path, plugin, key):
    plugin = DATA / f"plugins-46b1fa7/{plugin}.py"
    options = {"settings": {"routing.policy": key.partition(".")[0]}, "sweep": {key: [0, 1]}, "jobs": 1}
    done = tne.run("line:2", duration=3, plugin=plugin, out=tmp_path / "out", **options)
    assert (done.flows.delivered > 0).tolist() == [False, True]
    assert cli("reproduce", done.path, "--plugin", plugin, "--jobs", 1, cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_a_result_of_a441dd3_is_measured_again_and_keeps_its_counts(tmp_path):
    copy = shutil.copytree(DATA / "result-a441dd3", tmp_path / "old")
    stored = tne.load(copy)
    assert cli("report", copy).returncode == 0
    again = tne.load(copy)
    for table in ("runs", "flows", "nodes", "links", "channels", "recoveries", "occupants"):
        old = getattr(stored, table).drop(columns="notes", errors="ignore")
        assert getattr(again, table)[old.columns].equals(old)


@pytest.mark.slow
def test_a_history_of_a441dd3_goes_on(tmp_path):
    history = shutil.copytree(DATA / "history-a441dd3", tmp_path / "history")
    options = ["--channel", "packet", "--topology", "line:2", "--duration", 6, "--repeat", 3, "--jobs", 1]
    assert cli("nightly", "--history", history, *options).returncode == 0
    nights = json.loads((history / "history.json").read_text())["nights"]
    assert [night["verdict"] for night in nights[:2]] == ["passed"] * 2
    # The baseline has only three runs, which may be too few to clear later code.
    assert nights[2]["verdict"] in ("passed", "undecided")
    assert len(nights) == 3


@pytest.mark.slow
def test_an_experiment_of_a441dd3_reproduces_and_is_made_anew_with_nothing_lost(tmp_path):
    folder = shutil.copytree(DATA / "experiment-a441dd3", tmp_path / "old")
    (found,) = json.loads(cli("reproduce", folder, "--json", "--jobs", 1, cwd=tmp_path).stdout)["campaigns"]
    assert (found["runs"], found["failed"], found["unchecked"]) == (4, [], [])
    table = (folder / "figures/carried.tex").read_bytes()
    shutil.rmtree(folder / "campaigns")
    assert cli("experiment", folder / "experiment-as-run.yaml", "--out", folder, "--jobs", 1).returncode == 0
    assert (folder / "figures/tne-earlier/carried.tex").read_bytes() == table
