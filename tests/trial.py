"""Use each of tne's libraries briefly, as a user would. `make oldest` and `make newest` run this without pytest."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SHORT = ["--repeat", "2", "--duration", "3"]
PAST_THE_FLOWS_START = ["--repeat", "2", "--duration", "17"]
PLAN = EXAMPLES / "test-plan.yaml"
TNE = ["-m", "tne"]
ONE_AGENT = """
import tne.learn
from gymnasium.utils.env_checker import check_env

check_env(tne.learn.make("line", node=1, duration=10), skip_render_check=True)
"""
SEVERAL_AGENTS = """
import pickle, tne.learn

env = tne.learn.make_multi("line", nodes=[1, 2], duration=10)
env.reset(seed=1)
env = pickle.loads(pickle.dumps(env))
for agent in env.agent_iter():
    env.step(None if env.truncations[agent] else env.action_space(agent).sample())
"""
CLUSTER = """
import distributed, tne

options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with distributed.LocalCluster(**options) as cluster:
    done = tne.run("line:3", duration=3, scheduler=cluster.scheduler_address, out="cluster")
assert done.runs.digest[0] == tne.simulate("line:3", duration=3)["digest"]
"""
CAPTURE = """
import numpy, pathlib, sigmf, tne.store.capture

settings = {"run.capture_node": 1, "run.capture_s": 1, "radio.channels_ghz": [2.41]}
capture = tne.store.capture.Capture(pathlib.Path(), settings)
capture.add(1, 0, 0, numpy.ones(5000, complex))
capture.close()
assert sigmf.sigmffile.fromfile("capture").read_samples().sum() == 5000
"""
TRIALS = {
    "grid": [*TNE, "run", "--topology", "grid", *SHORT, "--out", "grid"],
    "bounds": [*TNE, "run", "--topology", "ring", "--topology", "butterfly", *SHORT],
    "baselines": [
        *TNE,
        "run",
        "--topology",
        "grid",
        *SHORT,
        "--sweep",
        "mac.protocol=dsa,csma,common_channel,tdma",
    ],
    "reproduce": [*TNE, "reproduce", "grid", "--out", "again"],
    **{
        file.name: [*TNE, "experiment", file, *PAST_THE_FLOWS_START, "--out", file.stem]
        for file in sorted(set(EXAMPLES.glob("*.yaml")) - {PLAN})
    },
    PLAN.name: [*TNE, "run", "--topology", PLAN, "--repeat", "3", "--out", PLAN.stem],
    "nightly": [*TNE, "nightly", "--history", "history", "--channel", "packet", "--topology", "line", *SHORT],
    "study": [*TNE, "study", "decoding"],
    "one-agent": ["-c", ONE_AGENT],
    # The extra leaves PettingZoo out on a Python that it refuses.
    **({"several-agents": ["-c", SEVERAL_AGENTS]} if find_spec("pettingzoo") else {}),
    "cluster": ["-c", CLUSTER],
    "capture": ["-c", CAPTURE],
    "ssh-imports": ["-c", "import fabric, tne.hosts.ssh_executor"],
}


def main(names):
    """Run the trials with these names, and give 1 if any fails."""
    failed = []
    with TemporaryDirectory() as folder:
        for name in names:
            done = subprocess.run(
                [sys.executable, *map(os.fspath, TRIALS[name])], cwd=folder, capture_output=True, text=True
            )
            print(f"{name}: {'failed' if done.returncode else 'works'}", flush=True)
            if done.returncode:
                failed.append(name)
                print(done.stdout, done.stderr, flush=True)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or TRIALS))
