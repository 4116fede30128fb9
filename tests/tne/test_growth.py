"""A campaign that grows in its folder."""

import json
import shutil

import pytest

import tne
from tests.harness import ROOT, changed_code, cli, scenario

pytestmark = pytest.mark.slow

FIRST = ("--topology", "line:2", "--sweep", "traffic.rate_pps=5,10", "--repeat", 2)


def grow(folder, *options, env=None):
    return cli("run", "--duration", 2, "--jobs", 1, "--out", folder, *options, env=env, cwd=folder.parent)


def written(folder):
    return {path.parent.name: path.stat().st_mtime_ns for path in folder.glob("runs/*/run.json")}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first") / "out"
    assert grow(folder, *FIRST).returncode == 0
    return folder


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first, tmp_path / "out")


def test_more_repeats_values_and_topologies_run_only_what_is_new(folder, tmp_path):
    before = written(folder)
    more = (
        "--topology",
        "line:3",
        "--topology",
        "line:2",
        "--sweep",
        "traffic.rate_pps=20,10,5",
        "--repeat",
        3,
    )
    listed = json.loads(grow(folder, *more, "--dry-run", "--json").stdout)
    assert {row["run"] for row in listed if row["done"]} == set(before)
    assert grow(folder, *more).returncode == grow(tmp_path / "fresh", *more).returncode == 0
    assert before.items() < written(folder).items()
    grown, fresh = (tne.load(each) for each in (folder, tmp_path / "fresh"))
    assert dict(grown.runs[["run", "digest"]].values) == dict(fresh.runs[["run", "digest"]].values)
    assert grown.summary["command"] == fresh.summary["command"]
    assert grown.summary["earlier_commands"] == []


def test_what_a_later_command_leaves_out_is_kept(folder):
    result = grow(
        folder, "--topology", "ring:3", "--sweep", "traffic.rate_pps=5", "--set", "run.warmup_s=1", "--json"
    )
    summary = json.loads(result.stdout)
    assert [case["complete"] for case in summary["topologies"]] == [2, 2, 1]
    assert len(summary["earlier_commands"]) == 1


def test_another_warm_up_measures_again_and_runs_nothing(folder):
    before = written(folder)
    assert grow(folder, *FIRST, "--set", "run.warmup_s=1.5").returncode == 0
    assert written(folder) == before
    assert set(tne.load(folder).flows["steady.from_s"]) == {1.5}


def test_cases_whose_folders_would_have_one_name_stay_apart(tmp_path):
    for name, links in (("A b", [(1, 2)]), ("a-b", [(1, 3), (3, 2)])):
        path = scenario(tmp_path, links, [{"source": 1, "destinations": [2]}], name=name)
        assert grow(tmp_path / "out", "--topology", path).returncode == 0
    assert tne.load(tmp_path / "out").nodes.groupby("topology").size().to_dict() == {"A b": 2, "a-b": 3}
    scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2]}], name="a-b")
    assert "the links of a-b differ" in grow(tmp_path / "out", "--topology", path).stderr


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ((*FIRST, "--set", "mac.acks=false"), "mac.acks is true there, and false here"),
        (("--topology", "ring:3", *FIRST[2:], "--duration", 3), "run.duration_s is 2 there, and 3 here"),
        ((*FIRST, "--profile", "paper"), "--profile is fast there"),
        ((*FIRST, "--seed", 9), "its seeds are 1 to 2"),
        (FIRST[:2], "it sweeps traffic.rate_pps, and this sweeps nothing"),
    ],
)
def test_a_refusal_says_what_differs_and_changes_nothing(folder, options, says):
    before, result = (folder / "campaign.json").read_bytes(), grow(folder, *options)
    assert result.returncode == 2
    assert says in result.stderr
    assert (folder / "campaign.json").read_bytes() == before


@pytest.mark.parametrize(
    ("module", "addition", "status"),
    [
        ("reports/summary/notes.py", "X = 1", 0),
        ("radio_node/node.py", "# A remark.", 0),
        ("radio_node/node.py", "X = '#'", 2),
    ],
)
def test_only_code_that_can_change_a_run_bars_going_on(folder, tmp_path, module, addition, status):
    result = grow(folder, *FIRST, "--repeat", 3, env=changed_code(tmp_path, module, addition))
    assert result.returncode == status
    assert (module in result.stderr) == bool(status)


def test_a_folder_of_an_earlier_release_is_not_added_to(tmp_path):
    old = shutil.copytree(ROOT / "tests/data/result-8b055f3", tmp_path / "old")
    assert "an earlier release" in grow(old, *FIRST).stderr
