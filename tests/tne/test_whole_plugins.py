"""A plugin is all of its files, and nothing else."""

import io
import json

import numpy as np
import pytest

import tne
from tests.harness import cli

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


@pytest.mark.parametrize(
    ("choice", "says"),
    [
        ("return int(np.load('q.npy'))", r"plugin.py line 10: .*it reads q.npy.*open_data\('q.npy'\)"),
        ("try: open('absent.txt')\n        except Exception: return 0", "it reads absent.txt"),
        ("import os; return len(os.listdir('.'))", "it lists the folder"),
        ("import elsewhere", "it imports elsewhere"),
        ("import tests.harness", "it imports tests"),
        ("open_data('absent.npy')", "the plugin has no file 'absent.npy'"),
    ],
)
def test_what_is_no_part_of_it_is_refused_with_the_cure(tmp_path, monkeypatch, choice, says):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "elsewhere.py").write_text("")
    (tmp_path / "q.npy").write_bytes(weights(1)["q.npy"])
    with pytest.raises(tne.RunError, match=says):
        tne.simulate("line:2", settings=CHOSEN, duration=3, plugin=folder_with(tmp_path, choice))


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
