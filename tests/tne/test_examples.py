"""The plugins in examples/."""

import math

import pytest

import tne
from tests.harness import ROOT, scenario

ALOHA, BANDIT = ROOT / "examples/aloha.py", ROOT / "examples/bandit.py"


@pytest.mark.slow
def test_aloha_follows_its_formula(tmp_path):
    """G·e^(−2G) is for countless stations that send nothing but DATA, so there are many, with no ACK and few SYNs.

    A frame survives another that meets only its preamble, which is 3 of its 25 symbols.
    """
    stations, from_s, until_s = 200, 100, 600
    settings = {"mac.protocol": "aloha", "mac.acks": False, "routing.policy": "paper", "run.warmup_s": from_s}
    settings |= {"mac.syn_interval_s": 600, "mac.neighbour_timeout_s": 10_000, "mac.start_spread_s": 5}
    sweep = {"aloha.load": [load / stations for load in (0.25, 0.5, 1)]}
    options = {"duration": until_s, "plugin": ALOHA, "settings": settings, "sweep": sweep}
    results = tne.run(f"star:{stations + 1}", out=tmp_path / "out", **options)
    for _, run in results.runs.iterrows():
        sent = results.events("sent", run.run).query(f"kind == 'DATA' and t_us >= {from_s}e6")
        load = sent.airtime_us.sum() / 1e6 / (until_s - from_s)
        carried = run["steady.throughput_pps"] * sent.airtime_us.median() / 1e6
        assert load == pytest.approx(run["aloha.load"] * stations, rel=0.1)
        assert carried == pytest.approx(load * math.exp(-(2 - 3 / 25) * load), rel=0.05)


@pytest.mark.slow
def test_the_bandit_learns_to_avoid_a_primary_user_and_beats_random_choice(tmp_path):
    users = [{"channel_ghz": ghz, "busy_s": 0.1, "idle_s": 0.1} for ghz in (2.41, 2.43)]
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2]}], primary_users=users)
    sweep = {"mac.channel_policy": ["bandit", "random"]}
    results = tne.run(path, repeat=3, plugin=BANDIT, sweep=sweep, out=tmp_path / "out")
    bandit, random = (runs for _, runs in results.runs.groupby("mac.channel_policy"))
    assert bandit.throughput_pps.min() > random.throughput_pps.max()
    assert bandit.primary_overlap_s.max() < random.primary_overlap_s.min() / 2
    late = results.events("sent", bandit.run.iloc[0]).query("kind == 'DATA' and t_us > 30e6")
    assert (late.channel == 2).mean() > 0.95


@pytest.mark.parametrize(
    "sweep",
    [
        {"mac.protocol": ["aloha", "csma", "common_channel", "tdma"]},
        {"mac.channel_policy": ["bandit"]},
        {"routing.protocol": ["aodv", "olsr"], "mac.protocol": ["dsa", "aloha"]},
    ],
    ids=["macs", "bandit", "routing"],
)
def test_the_examples_and_the_baselines_give_the_same_digests_over_ssh(tmp_path, lab, sweep):
    options = {
        "duration": 12 if "routing.protocol" in sweep else 5,
        "plugin": [ALOHA, BANDIT],
        "sweep": sweep,
    }
    here = tne.run("line:3", out=tmp_path / "here", **options).runs
    there = tne.run("line:3", testbed=lab.file, out=tmp_path / "there", **options).runs
    assert here.digest.tolist() == there.digest.tolist()
    assert (here.throughput_pps > 0).all()
