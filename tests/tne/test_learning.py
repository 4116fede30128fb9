"""Environments for training, and the way from one to a plugin."""

import copy
import gc
import importlib
import multiprocessing
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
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
    spec = gymnasium.envs.registration.EnvSpec("Tne-v0", "tne.learn:make")
    env = gymnasium.make(spec, scenario=SHARED, node=1, action=action, duration=5, render_mode=None)
    check_env(env.unwrapped)
    assert env.unwrapped.render() is None
    with pytest.raises(TypeError, match="render_mode"):
        env.spec.make(render_mode="rgb_array")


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


CLOCKS = """
from radio_node.plugin import ChannelAgent, JammerAgent, PowerAgent

class Channel(ChannelAgent):
    name = "channel_clock"
    def observe(self, neighbour, channels):
        return [self.now_us / 1e6, neighbour, channels[0].snr_db, channels[0].is_blocked]
    def act(self, observation): ...

class Power(PowerAgent):
    name = "power_clock"
    def observe(self, link):
        return [self.now_us / 1e6, link.neighbour, link.snr_db]
    def act(self, observation): ...

class Jammer(JammerAgent):
    name = "jammer_clock"
    def observe(self):
        return [self.now_us / 1e6]
    def act(self, observation): ...
"""
FICKLE = """
import os

class Fickle(Channel):
    name = "fickle"
    def choose(self, neighbour, channels):
        super().choose(neighbour, channels)
        return int(os.environ["FICKLE_CHANNEL"])
"""


def observations_of(env, action):
    observations = [env.reset(seed=7)[0]]
    is_over = False
    while not is_over:
        observation, _, _, is_over, _ = env.step(action)
        observations.append(observation)
    return observations


@pytest.mark.parametrize("action", ["channel", "power", "jammer"])
def test_the_last_observation_is_made_at_the_end_of_the_run(tmp_path, action):
    (plugin := tmp_path / "clocks.py").write_text(CLOCKS)
    options = {"action": action, "duration": 3.25, "plugin": plugin, "agent": f"{action}_clock"}
    *_, before, last = observations_of(tne.learn.make(SHARED, node=1, **options), 1)
    assert before[0] < last[0] == 3.25
    env = tne.learn.make_multi(SHARED, nodes=[1] if action == "jammer" else [1, 2], **options)
    env.reset(seed=7)
    ends = {}
    for agent in env.agent_iter():
        ends[agent], _, _, is_over, _ = env.last()
        env.step(None if is_over else 1)
    assert [observation[0] for observation in ends.values()] == [3.25] * len(env.possible_agents)


def test_the_last_observation_is_what_a_longer_run_observes_at_that_time():
    def make(duration):
        return tne.learn.make(SHARED, action="jammer", duration=duration)

    # It listens throughout, and decides every 0.1 s.
    longer = observations_of(make(3), 3)
    assert longer[25] != pytest.approx(longer[24], abs=1e-3)
    assert observations_of(make(2.499999), 3)[-1] == pytest.approx(longer[25], abs=1e-4)


@pytest.mark.parametrize("action", ["channel", "power"])
@pytest.mark.parametrize("event", [{"node": 1, "state": "down"}, {"link": [1, 2], "loss_db": 85}])
def test_the_last_observation_has_the_link_as_it_is_at_the_end(tmp_path, action, event):
    (plugin := tmp_path / "clocks.py").write_text(CLOCKS)
    flows = [{"source": 1, "destinations": [2], "rate_pps": 20, "stop_s": 2}]
    scenario = {"links": [{"between": [1, 2]}], "flows": flows, "events": [{"at_s": 3, **event}]}
    env = tne.learn.make(scenario, action=action, duration=30, plugin=plugin, agent=f"{action}_clock")
    first, *_, last = observations_of(env, 1)
    # A strong link loses 75 dB, the node's estimate of it is smoothed, and a node that is off knows no neighbour.
    assert last[:3] == pytest.approx([30, 2, first[2] - 10 if "link" in event else 0], abs=3)


def steps(env, count=10**6):
    taken = []
    while len(taken) < count and not (taken and taken[-1][3]):
        taken.append(env.step(2))
    return taken


def in_other_threads(env):
    taken = []
    while not (taken and taken[-1][3]):
        with ThreadPoolExecutor(1) as pool:
            taken.append(pool.submit(env.step, 2).result())
    return taken


def in_a_forked_process(env):
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    child = context.Process(target=lambda: results.put(steps(env)))
    child.start()
    taken = results.get()
    child.join()
    return taken


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize(
    "go_on",
    [
        in_other_threads,
        in_a_forked_process,
        lambda env: steps(copy.deepcopy(env)),
        lambda env: steps(pickle.loads(pickle.dumps(env))),
    ],
)
def test_an_episode_goes_on_alike_in_any_thread_or_copy(go_on):
    env = tne.learn.make(SHARED, duration=12, reward=lambda info: info["radiated_mj"])
    env.reset(seed=7)
    expected = steps(env)
    env.reset(seed=7)
    steps(env, 3)
    assert len(expected) > 5
    assert data_equivalence(go_on(env), expected[3:], exact=True)
    if go_on is not in_other_threads:
        assert data_equivalence(steps(env), expected[3:], exact=True)


def test_several_agents_have_the_same_keys_of_info_throughout_and_can_be_pickled():
    env = pickle.loads(pickle.dumps(tne.learn.make_multi(SHARED, nodes=[1, 2], duration=4, render_mode=None)))
    env.reset(seed=7)
    kinds = {key: type(value) for key, value in tne.learn.make(SHARED, duration=4).reset(seed=7)[1].items()}
    env.step(2)
    twin = pickle.loads(pickle.dumps(env))
    for _ in env.agent_iter():
        assert data_equivalence(twin.last(), env.last(), exact=True)
        for agent, info in env.infos.items():
            final = {"figures": dict} if env.truncations[agent] else {}
            assert {key: type(value) for key, value in info.items()} == kinds | final
        action = None if env.last()[3] else 2
        env.step(action)
        twin.step(action)


def test_a_copy_that_a_plugin_keeps_from_catching_up_is_an_error(tmp_path, monkeypatch):
    (plugin := tmp_path / "clocks.py").write_text(CLOCKS + FICKLE)
    monkeypatch.setenv("FICKLE_CHANNEL", "2")
    env = tne.learn.make(SHARED, duration=8, plugin=plugin, agent="fickle")
    env.reset(seed=7)
    steps(env, 6)
    monkeypatch.setenv("FICKLE_CHANNEL", "0")
    with pytest.raises(tne.RunError, match="not repeatable"):
        copy.deepcopy(env).step(2)


def test_only_several_agents_need_pettingzoo(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    for name in [name for name in sys.modules if name.startswith("tne.learn")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr(tne, "learn", None)
    learn = importlib.import_module("tne.learn")
    assert learn.make(SHARED, duration=3).reset(seed=1)[1]["time_s"] > 0
    with pytest.raises(ImportError, match="pip install pettingzoo"):
        learn.make_multi(SHARED)


def test_no_thread_outlasts_its_episode():
    before = set(threading.enumerate())
    closed, dropped = (tne.learn.make(SHARED, duration=3) for _ in range(2))
    closed.reset(seed=1)
    closed.reset(seed=2)
    closed.close()
    assert set(threading.enumerate()) <= before
    dropped.reset(seed=1)
    (thread,) = set(threading.enumerate()) - before
    del dropped
    gc.collect()
    thread.join(60)
    assert not thread.is_alive()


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
