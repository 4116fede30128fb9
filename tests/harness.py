"""Ways to run the product from a test."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import tne
from tests import forked
from tne.campaigns.campaign import run_campaign, runner_for
from tne.hosts.subprocesses import gnuradio_python
from tne.planning.plan import make_plan
from tne.planning.settings import Given, resolve
from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.model.scenario import Scenario

ROOT = Path(__file__).parent.parent
TNE = [sys.executable, "-m", "tne"]


def need(program, package):
    """The path of a system program. Without it the test skips, but in CI it fails."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if path is None:
        missing(package)
    return path


def need_gnuradio():
    try:
        return gnuradio_python(None)
    except BadInput:
        return missing("gnuradio")


def missing(package):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the system's {package}")


def cli(*arguments, cwd=None, env=None):
    """Run the command. With `env`, even an empty one, it starts as a new program."""
    words = list(map(str, arguments))
    if env is None:
        return forked.run(words, cwd, timeout=300)
    return subprocess.run(
        [*TNE, *words], capture_output=True, text=True, cwd=cwd, env=os.environ | env, timeout=300
    )


def scenario(folder, links, flows, **more):
    """Write a scenario file. A link is a pair, or a whole entry."""
    path = folder / "scenario.json"
    links = [link if isinstance(link, dict) else {"between": link} for link in links]
    path.write_text(json.dumps({"links": links, "flows": flows, **more}))
    return path


def world_of(settings=None, seed=1, flows=({"source": 1, "destinations": [2]},), **keys):
    given = [
        Given(key, value, "test") for key, value in ({"run.duration_s": 1000} | (settings or {})).items()
    ]
    return World(Scenario(flows=flows, settings=resolve("fast", given), **keys), seed)


def plan_of(
    topology, settings=None, *, duration=None, profile="fast", seed=1, repeat=1, channel="packet", **more
):
    settings = (settings or {}) | ({} if duration is None else {"run.duration_s": duration})
    overrides = [Given(key, value, "test") for key, value in settings.items()]
    names = [str(name) for name in (topology if isinstance(topology, list) else [topology])]
    return make_plan(
        names, repeat=repeat, seed=seed, profile=profile, channel=channel, overrides=overrides, **more
    )


def run_here(plan, out):
    with runner_for(plan, jobs=1) as runner:
        return run_campaign(plan, out, "tne run", runner, lambda name, share: None)


def changed_code(folder, module, addition):
    """The environment for a `tne` whose copy of one module has something added."""
    for package in ("tne", "radio_node", "reports", "topologies", "channel_models"):
        shutil.copytree(ROOT / package, folder / "site" / package)
    with (folder / "site" / module).open("a") as file:
        file.write(f"\n\n{addition}\n")
    return {"PYTHONPATH": str(folder / "site")}


def run(folder, topology, settings=None, **options):
    """A campaign in this process, which must complete."""
    out = folder / f"out{len(list(folder.glob('out*')))}"
    result = run_here(plan_of(topology, settings, **options), out)
    assert [run["error"] for run in result.unfinished()] == []
    return tne.load(out)


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def descendants(pid):
    found = []
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        try:
            children = [int(child) for child in task.read_text().split()]
        except OSError:
            continue
        for child in children:
            found += [child, *descendants(child)]
    return found


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
