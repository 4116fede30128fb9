"""A plugin is all of its files, and what else it reads is recorded."""

import hashlib
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tne
from radio_node.extensions.loading import load
from radio_node.host.plugin_files import placed
from tests.harness import cli
from tne.planning.plugins import load_all

POLICY = """
import numpy as np
from radio_node.plugin import ChannelPolicy, open_data
{imports}

class Mine(ChannelPolicy):
    name = "mine"

    def choose(self, neighbour, channels):
        {choice}
"""
CHOSEN = {"mac.channel_policy": "mine"}


def folder_with(tmp_path, choice, imports="", **files):
    (folder := tmp_path / "mine").mkdir(exist_ok=True)
    (folder / "plugin.py").write_text(POLICY.format(imports=imports, choice=choice))
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def weights(channel):
    np.save(file := io.BytesIO(), channel)
    return {"q.npy": file.getvalue()}


@pytest.mark.slow
def test_new_weights_are_another_plugin_and_the_old_are_kept(tmp_path):
    choice = "return int(np.load(open_data('q.npy')))"
    options = {
        "settings": CHOSEN,
        "duration": 3,
        "plugin": folder_with(tmp_path, choice, **weights(2)),
        "out": tmp_path / "out",
    }
    done = tne.run("line:2", **options)
    assert set(done.events("sent").query("kind == 'DATA'").channel) == {2}
    record = json.loads(next(done.path.glob("runs/*/run.json")).read_text())
    assert record["provenance"]["numpy"] == np.__version__
    folder_with(tmp_path, choice, **weights(1))
    with pytest.raises(tne.InputError, match="its plugins differ"):
        tne.run("line:2", **options)
    (kept,) = done.path.glob("inputs/*/mine")
    assert "1 of 1 digests agree" in cli("reproduce", done.path, "--plugin", kept, cwd=tmp_path).stdout


@pytest.mark.parametrize(
    "imports",
    ["import helper", "from . import helper", "from deep import helper", "import deep.helper as helper"],
)
def test_a_helper_starts_afresh_in_every_run(tmp_path, imports):
    helper = "import itertools\ncount = itertools.count()"
    plugin = folder_with(
        tmp_path, "return next(helper.count) % 3", imports, **{"helper.py": helper, "deep/helper.py": helper}
    )
    first, *_, again = (
        tne.simulate("line:3", settings=CHOSEN, duration=3, plugin=plugin, seed=seed) for seed in (3, 1, 2, 3)
    )
    assert first["digest"] == again["digest"]


def data_channels(done):
    return set(done.events("sent").query("kind == 'DATA'").channel)


def files_read(done):
    return [
        json.loads(path.read_text())["plugin_files"] for path in sorted(done.path.glob("runs/*/run.json"))
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("imports", "choice", "changed"),
    [
        ("CHANNEL = int(np.loadtxt('channel.txt'))", "return CHANNEL", "channel.txt"),
        ("", "return int(open('channel.txt').read())", "channel.txt"),
        ("import sqlite3", "sqlite3.connect('channel.txt'); return 2", "channel.txt"),
        ("import os", "return len(os.listdir('shelf'))", "shelf/c"),
        ("import elsewhere", "return elsewhere.channel()", "library/deeper.py"),
        ("import elsewhere", "return elsewhere.channel()", "channel.txt"),
        ("", "try: return int(open('absent.txt').read())\n        except OSError: return 2", "absent.txt"),
    ],
)
def test_a_campaign_goes_on_only_while_what_its_plugin_read_is_the_same(
    tmp_path, monkeypatch, imports, choice, changed
):
    files = {
        "channel.txt": "2",
        "shelf/a": "",
        "shelf/b": "",
        "library/elsewhere.py": "from deeper import channel",
    }
    files["library/deeper.py"] = (
        "import functools\nchannel = functools.cache(lambda: int(open('channel.txt').read()))"
    )
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "library"), prepend=":")
    monkeypatch.syspath_prepend(tmp_path / "library")
    plugin = folder_with(tmp_path, choice, imports) / "plugin.py"
    options = {"settings": CHOSEN, "duration": 2, "plugin": plugin, "out": "out", "jobs": 1}
    assert data_channels(tne.run("line:2", **options)) == {2}
    first, second, third = files_read(tne.run("line:2", repeat=3, **options))
    assert first == second == third != {}
    (tmp_path / changed).write_text(files.get(changed, "1").replace("2", "1") + "\n")
    with pytest.raises(
        tne.InputError, match=f"read .*{changed.removesuffix('/c')} in the run .* has changed since"
    ):
        tne.run("line:2", repeat=4, **options)


@pytest.mark.slow
def test_a_file_that_changes_within_a_campaign_is_noted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table").write_text("")
    learns = "table = open('table').read(); open('table', 'w').write(table + '.'); return 0"
    done = tne.run(
        "line:2", settings=CHOSEN, duration=2, repeat=2, jobs=1, plugin=folder_with(tmp_path, learns)
    )
    assert any("table, which changed between runs" in note for note in done.summary["topologies"][0]["notes"])


def test_a_python_that_holds_an_edited_module_says_so(tmp_path):
    (tmp_path / "helper.py").write_text("")
    plugin = str(folder_with(tmp_path, "return 0", "import helper"))
    once = f"tne.simulate('line:2', duration=1, plugin={plugin!r})"
    script = f"import tne; {once}; open('helper.py', 'w').write('# new'); {once}"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "helper.py has changed, but this Python keeps what it imported" in done.stderr


SCRATCH = """
import importlib.metadata, tempfile, pathlib, numba
importlib.metadata.version("numpy")
with tempfile.TemporaryDirectory() as scratch, tempfile.NamedTemporaryFile() as file:
    pathlib.Path(scratch, "x").write_text("1")
    pathlib.Path(scratch, "x").read_text(), open(file.name).read(), list(pathlib.Path(scratch).iterdir())
open("mine.log", "a+").write(open("seen.txt").read())

@numba.njit(cache=True)
def two():
    return 2
"""


@pytest.mark.slow
def test_logs_scratch_files_and_libraries_are_no_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seen.txt").write_text("x")
    done = tne.run(
        "line:2", settings=CHOSEN, duration=2, plugin=folder_with(tmp_path, "return two()", SCRATCH)
    )
    assert files_read(done) == [{"seen.txt": hashlib.sha256(b"x").hexdigest()}]
    assert data_channels(done) == {2}


BY_NAME = """
import importlib, pathlib, pickle
import util
WEIGHT = int(pathlib.Path(__file__).with_name("weight.txt").read_text())

class Own:
    pass

def check(node):
    assert importlib.import_module("util").owner(node) == util.owner(node) == node
    assert importlib.import_module(".util", __package__).owner(node) == node
    assert type(pickle.loads(b"cutil\\nNet\\n)R.")) is util.Net
    assert type(pickle.loads(b"cplugin\\nOwn\\n)R.")) is type(pickle.loads(pickle.dumps(Own()))) is Own
    assert type(pickle.loads(pickle.dumps(util.Net()))) is util.Net
    return WEIGHT
"""
UTIL = "class Net: pass\nowners = []\ndef owner(node):\n    owners.append(node)\n    return owners[0]"


def by_name(tmp_path):
    return folder_with(tmp_path, "return check(self.id)", BY_NAME, **{"util.py": UTIL, "weight.txt": "2"})


@pytest.mark.slow
def test_each_node_finds_its_own_files_modules_and_classes(tmp_path):
    done = tne.run("line:4", settings=CHOSEN, duration=4, plugin=by_name(tmp_path), out=tmp_path / "out")
    assert done.events("sent").query("kind == 'DATA' and channel == 2").node.nunique() == 3
    assert files_read(done) == [{}]


def test_a_plugin_whose_folder_is_not_on_the_machine_gets_a_copy(tmp_path):
    (plugin,) = load_all([folder := by_name(tmp_path)])
    shutil.rmtree(folder)
    with placed({"mine": plugin.source}) as plugins:
        assert load(plugins["mine"]).check(1) == 2
    assert not Path(plugins["mine"].path).exists()


def test_a_host_that_lacks_a_file_refuses_a_plugin_that_would_go_on_without(lab, tmp_path):
    (tmp_path / "channel.txt").write_text("2")
    looks = "import os\nCHANNEL = int(open('channel.txt').read()) if os.path.exists('channel.txt') else 0"
    plugin = folder_with(tmp_path, "return CHANNEL", looks)
    options = ["--set", "mac.channel_policy=mine", "--duration", 2, "--testbed", lab.file]
    done = cli("run", "--topology", "line:2", "--plugin", plugin, *options, cwd=tmp_path)
    assert done.returncode == 1
    assert "reads channel.txt, which is not on this machine" in done.stderr


def test_a_file_that_it_lacks_is_named(tmp_path):
    with pytest.raises(tne.RunError, match=r"the plugin has no file 'absent.npy'"):
        tne.simulate(
            "line:2", settings=CHOSEN, duration=3, plugin=folder_with(tmp_path, "open_data('absent.npy')")
        )


@pytest.mark.slow
def test_a_library_is_recorded_with_its_version(tmp_path):
    import networkx

    done = tne.run(
        "line:2",
        settings=CHOSEN,
        duration=1,
        plugin=folder_with(tmp_path, "return 0", "import networkx"),
        out=tmp_path / "out",
    )
    assert (
        json.loads(next(done.path.glob("runs/*/run.json")).read_text())["provenance"]["networkx"]
        == networkx.__version__
    )


def test_a_folder_that_will_not_do_is_refused(tmp_path):
    with pytest.raises(tne.InputError, match=r"it has no plugin\.py"):
        tne.simulate("line:2", plugin=tmp_path)
    with pytest.raises(tne.InputError, match=r"helper\.py, line 2: SyntaxError"):
        tne.simulate(
            "line:2", plugin=folder_with(tmp_path, "return 0", "import helper", **{"helper.py": "\n(("})
        )
    with pytest.raises(tne.InputError, match="over the limit of 20 MB"):
        tne.simulate("line:2", plugin=folder_with(tmp_path, "return 0", big=bytes(20_000_001)))
