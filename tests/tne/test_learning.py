"""Environments for training, and the way from one to a plugin."""

import shutil
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, seed_test

import tne.learn
from tests.harness import ROOT

EXAMPLE = ROOT / "examples/learning"
SHARED = {
    "links": [{"between": [1, 2]}, {"between": [2, 3]}],
    "flows": [{"source": 1, "destinations": [3]}],
    "primary_users": [
        {"channel_ghz": ghz, "busy_s": 0.5, "idle_s": 1, "received_dbm": -98} for ghz in (2.41, 2.43)
    ],
    "jammers": [{"strategy": "hop", "dwell_s": 0.3, "near": [3]}],
}
AGENTS = """
import numpy as np
from radio_node.plugin import ChannelAgent, JammerAgent, PowerAgent

def pick(observation):
    return int(observation.sum() * 1000) % 3

class Channels(ChannelAgent):
    name = "channels"
    def observe(self, neighbour, channels):
        return [*super().observe(neighbour, channels), self.now_us / 1e6 + self.id]
    def act(self, observation):
        return pick(observation)

class Powers(PowerAgent):
    name = "powers"
    def act(self, observation):
        return pick(observation) / 2

class Jams(JammerAgent):
    name = "jams"
    def act(self, observation):
        return pick(observation) + 1
"""


def pick(observation):
    return int(observation.sum() * 1000) % 3


def play(env, policy, seed):
    observation, info = env.reset(seed=seed)
    infos = [info]
    rewards = []
    is_over = False
    while not is_over:
        observation, reward, _, is_over, info = env.step(policy(observation))
        infos.append(info)
        rewards.append(reward)
    return infos, rewards


@pytest.mark.parametrize("action", ["channel", "power", "jammer"])
def test_gymnasium_accepts_it(action):
    check_env(tne.learn.make(SHARED, node=1, action=action, duration=5), skip_render_check=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pettingzoo_accepts_it():
    def make():
        return tne.learn.make_multi(SHARED, nodes=[1, 2], duration=8)

    api_test(make(), num_cycles=100)
    seed_test(make, num_cycles=30)


@pytest.mark.parametrize("mode", ["SyncVectorEnv", pytest.param("AsyncVectorEnv", marks=pytest.mark.slow)])
def test_vector_environments_run_apart(mode):
    envs = getattr(gymnasium.vector, mode)([lambda: tne.learn.make(SHARED, duration=4)] * 2)
    envs.reset(seed=[5, 6])
    digests = {}
    while len(digests) < 2:
        *_, is_over, info = envs.step(np.array([2, 2]))
        digests |= {at: info["figures"]["digest"][at] for at in np.flatnonzero(is_over) if at not in digests}
    envs.close()
    alone = tne.learn.make(SHARED, duration=4)
    assert [digests[0], digests[1]] == [
        play(alone, lambda _: 2, seed)[0][-1]["figures"]["digest"] for seed in (5, 6)
    ]


@pytest.mark.parametrize(
    ("action", "agent", "policy", "settings"),
    [
        ("channel", "channels", pick, {"mac.channel_policy": "channels", "channels.node": 1}),
        (
            "power",
            None,
            lambda seen: np.array([pick(seen) / 2]),
            {"power.policy": "powers", "powers.node": 1},
        ),
        ("jammer", None, lambda seen: pick(seen) + 1, {"jammers.1.strategy": "jams"}),
    ],
)
def test_an_agent_that_makes_a_plugins_choices_gives_its_digest(tmp_path, action, agent, policy, settings):
    (plugin := tmp_path / "agents.py").write_text(AGENTS)
    env = tne.learn.make(SHARED, node=1, action=action, duration=10, plugin=plugin, agent=agent)
    digest = play(env, policy, 7)[0][-1]["figures"]["digest"]
    assert digest == tne.simulate(SHARED, settings=settings, duration=10, seed=7, plugin=plugin)["digest"]
    assert digest != tne.simulate(SHARED, duration=10, seed=7)["digest"]


def test_several_agents_give_the_digest_of_a_plugin_on_every_node(tmp_path):
    (plugin := tmp_path / "agents.py").write_text(AGENTS)
    env = tne.learn.make_multi(SHARED, nodes=[1, 2], duration=10, plugin=plugin, agent="channels")
    env.reset(seed=7)
    totals = {"node_1": 0, "node_2": 0}
    for agent in env.agent_iter():
        observation, reward, _, is_over, info = env.last()
        totals[agent] += reward
        env.step(None if is_over else pick(observation))
    figures = tne.simulate(
        SHARED, settings={"mac.channel_policy": "channels"}, duration=10, seed=7, plugin=plugin
    )
    assert info["figures"]["digest"] == figures["digest"]
    assert 10 * figures["throughput_pps"] - 64 <= totals["node_2"] <= 10 * figures["throughput_pps"]


@pytest.mark.slow
def test_the_steps_add_up_to_the_report_of_the_episode(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    play(tne.learn.make(SHARED, duration=3), pick, 1)
    assert not list(tmp_path.iterdir())
    infos, rewards = play(
        tne.learn.make(SHARED, duration=15, reward=lambda info: -info["harm_s"], out="episodes"), pick, 2
    )
    done = tne.load("episodes/episode-1")
    totals = {
        key: sum(info[key] for info in infos) for key in ("elapsed_s", "delivered", "radiated_mj", "harm_s")
    }
    users = done.occupants.query("kind == 'primary_user'")
    expected = [15, done.flows.delivered[0], done.nodes.energy_mj[0], (users.harm_share * users.busy_s).sum()]
    assert list(totals.values()) == pytest.approx(expected, rel=0.002)
    assert rewards == [-info["harm_s"] for info in infos[1:]]
    assert done.runs.digest[0] == infos[-1]["figures"]["digest"]


def test_a_power_is_rewarded_for_the_frames_that_were_sent_with_it():
    infos, rewards = play(tne.learn.make("line:2", action="power", duration=8), lambda _: [1.0], 1)
    assert rewards[3:] == pytest.approx([info["delivered"] for info in infos[4:]], abs=8)


def test_what_cannot_be_learned_is_refused():
    for options, says in [
        ({"node": 3}, "node_3 never has a channel to decide on"),
        ({"node": 9}, "The scenario has"),
        ({"settings": {"mac.protocol": "csma"}}, "no channel to choose"),
        ({"settings": {"mac.acks": False}}, "nothing is acknowledged"),
        ({"agent": "mine"}, "no plugin has a ChannelAgent named 'mine'"),
    ]:
        with pytest.raises(tne.InputError, match=says):
            tne.learn.make(SHARED, duration=3, **options)
    env = tne.learn.make(SHARED, duration=3)
    env.reset(seed=1)
    with pytest.raises(tne.InputError, match="is not one of Discrete"):
        env.step(3)
    assert env.step(2)[4]["elapsed_s"] > 0


@pytest.mark.slow
def test_the_example_learns_to_beat_the_default_and_random_choice(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "learning", ignore=shutil.ignore_patterns("*.npy"))
    subprocess.run([sys.executable, folder / "train.py", "30"], check=True)
    sweep = {"mac.channel_policy": ["dodger", "random", "default"]}
    done = tne.run(
        folder / "jammed.yaml",
        repeat=5,
        duration=30,
        plugin=folder / "dodger",
        sweep=sweep,
        out=tmp_path / "out",
    )
    for finding in tne.compare(done, by="mac.channel_policy", out=tmp_path / "c.html").findings:
        assert "worse in throughput" in finding


def test_weights_give_the_same_digest_on_hosts(tmp_path, lab):
    folder = shutil.copytree(EXAMPLE, tmp_path / "learning")
    np.save(folder / "dodger/weights.npy", np.random.default_rng(1).random((4, 32)))
    options = {"duration": 4, "plugin": folder / "dodger", "settings": {"mac.channel_policy": "dodger"}}
    done = tne.run(folder / "jammed.yaml", testbed=lab.file, out=tmp_path / "out", **options)
    assert done.runs.digest[0] == tne.simulate(folder / "jammed.yaml", **options)["digest"]
    assert "numpy" in done.summary["runs"][0]["hosts"][0]["libraries"]
