"""An experiment in one command, its reproduction from the folder alone, and many small runs."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import tne
from reports.summary.names import _columns, figure_named
from tests.harness import ROOT, cli, plan_of
from tne.campaigns.expected import expected_groups
from tne.campaigns.single import Simulation
from tne.experiments.experiment_file import load
from tne.experiments.running import run_experiment
from topologies.errors import BadInput

SMALL = """
scenarios:
  pair: {links: [{between: [1, 2]}], flows: [{source: 1, destinations: 2, file: letter.txt}, {source: 2, destinations: 1}]}
campaigns:
  rates: {topology: pair, repeat: 2, duration: 4, sweep: {flows.2.rate_pps: [1, 5, 9]}}
comparisons:
  rates: {of: rates, by: flows.2.rate_pps}
figures:
  carried: {of: rates, y: flows.2.throughput}
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["duty-cycle", "speed", "network-size", "routing"])
def test_each_example_gives_its_figures(tmp_path, name):
    file = ROOT / f"examples/{name}.yaml"
    cli("experiment", file, "--out", tmp_path, "--repeat", 1, "--duration", 18 if name == "routing" else 4)
    figures = load(file, {}).products.figures
    assert len(figures) >= 2
    for figure in figures:
        assert (tmp_path / f"figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert pd.read_csv(tmp_path / f"figures/{figure}.csv")["mean"].max() > 0


@pytest.mark.slow
def test_it_runs_only_what_is_missing_and_a_moved_folder_reproduces(tmp_path, open_report):
    (inputs := tmp_path / "inputs").mkdir()
    (inputs / "letter.txt").write_bytes(b"x" * 3000)
    (file := inputs / "small.yaml").write_text(SMALL)
    out = tmp_path / "out"
    cli("experiment", file, "--out", out)
    made = {path: path.stat().st_mtime_ns for path in out.glob("campaigns/rates/runs/*/run.json")}
    file.write_text(SMALL.replace("[1, 5, 9]", "[1, 3, 9]"))
    assert "2 runs that the file no longer asks for" in cli("experiment", file, "--out", out).stdout
    assert {path: path.stat().st_mtime_ns for path in made} == made
    assert pd.read_csv(out / "figures/carried.csv").x.tolist() == [1, 3, 9]
    file.write_text(SMALL.replace("duration: 4", "duration: 5"))
    assert "Delete that folder" in cli("experiment", file, "--out", out).stderr

    shutil.rmtree(inputs)
    moved = shutil.move(out, tmp_path / "elsewhere")
    assert "8 of 8 digests agree" in cli("reproduce", moved, "--out", tmp_path / "again").stdout
    assert (tmp_path / "again/figures/carried.csv").read_bytes() == (
        moved / "figures/carried.csv"
    ).read_bytes()
    (moved / "figures/carried.csv").write_text(
        (moved / "figures/carried.csv").read_text().replace(",9.0,", ",8.0,")
    )
    assert "Other numbers in" in cli("reproduce", moved, "--out", tmp_path / "third").stdout
    assert open_report(moved / "index.html").locator("figure img").count() == 1


@pytest.mark.slow
def test_reproduce_needs_the_plugin_named_and_tells_what_differs(tmp_path):
    plugin = shutil.copy(ROOT / "examples/aloha.py", tmp_path)
    scenario = {"links": [{"between": [1, 2]}], "flows": [{"source": 1, "destinations": [2]}]}
    done = tne.run(
        scenario,
        repeat=2,
        duration=3,
        plugin=plugin,
        settings={"mac.protocol": "aloha"},
        out=tmp_path / "out",
    )
    assert next(done.path.glob("inputs/*/scenario1.yaml")).as_posix() in done.summary["command"]
    (kept,) = done.path.glob("inputs/*/aloha.py")
    assert f"--plugin {kept}" in cli("reproduce", done.path, cwd=tmp_path).stderr
    done.summary["runs"][1]["totals"]["throughput_pps"] += 1
    (done.path / "summary.json").write_text(json.dumps(done.summary))
    found = cli("reproduce", done.path, "--plugin", kept, "--json", cwd=tmp_path)
    assert found.returncode == 1
    (campaign,) = json.loads(found.stdout)["campaigns"]
    assert campaign["other_events"] == []
    assert campaign["other_figures"] == {"throughput_pps": [done.runs.run[1]]}


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("repeat: 2", "repeats: 2", "line 5: unknown key 'repeats'. Did you mean 'repeat'"),
        ("flows.2.rate_pps: [", "flows.3.rate_pps: [", "line 5: rates: .* matches nothing"),
        ("carried: {of: rates", "carried: {of: rate", "line 9: there is no campaign 'rate'"),
        ("carried:", "../carried:", "becomes a file's name"),
        ("by: flows.2.rate_pps", "by: mac.protocol", "line 7: rates: rates does not sweep"),
        ("between: [1, 2]", "between: [1, 1]", "line 3: .*linked to itself"),
        ("y: flows.2.throughput", "y: througput", "line 9: carried: .*Did you mean 'throughput'"),
        ("y: flows.2.throughput", "y: flows.3.throughput", "no case has a row with the id 3"),
        ("y: flows.2.throughput", "y: flows.2.dellay", "no such column"),
        ("y: flows.2.throughput", "x: traffic.rate", "no such setting or figure"),
        ("y: flows.2.throughput", "x: time, y: baklog", "no such figure over time"),
        ("y: flows.2.throughput", "cdf: dealy", "no such figure"),
        ("y: flows.2.throughput", "by: mac.protocl", "no such setting"),
        ("y: flows.2.throughput", "by: mac.protocol, labels: {csma: CSMA}", "where OLD is one of: dsa"),
        ("repeat: 2", "plugin: mine.py", "unknown key 'plugin'"),
    ],
)
def test_a_fault_in_the_file_is_found_before_anything_runs(tmp_path, old, new, says):
    (tmp_path / "letter.txt").write_text("x")
    (file := tmp_path / "small.yaml").write_text(SMALL.replace(old, new))
    with pytest.raises(BadInput, match=says):
        run_experiment(load(file, {}), tmp_path / "out", "", None)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("topology", ["butterfly", "suite:relay-dies", "suite:primary-user", "suite:flows"])
def test_every_column_that_a_run_has_is_known_before_it(topology):
    plan = plan_of(topology, duration=8)
    (ran,) = Simulation(next(plan.runs())).group().complete
    names = list(_columns(ran["totals"] | {"steady": ran["steady"]}))
    for table in ("flows", "nodes", "occupants"):
        names += [
            f"{table}.{row['id']}.{column}"
            for row in ran[table]
            for column in _columns(row)
            if column != "coding"
        ]
    groups = expected_groups(plan)
    assert len([figure_named(name, groups) for name in names]) > 100


@pytest.mark.slow
@pytest.mark.parametrize("topology", ["line:3", "butterfly", "suite:relay-dies"])
def test_simulate_gives_the_figures_of_a_run_and_writes_nothing(tmp_path, monkeypatch, topology):
    monkeypatch.chdir(tmp_path)
    figures = tne.simulate(topology, seed=4, duration=25, settings={"mac.vacate_ms": 200})
    assert not list(tmp_path.iterdir())
    done = tne.run(topology, seed=4, duration=25, settings={"mac.vacate_ms": 200})
    row = done.runs.to_dict("records")[0]
    assert figures.pop("notes") == done.summary["topologies"][0]["notes"]
    assert figures.pop("wall_s") > 0
    assert figures == {key: value for key, value in row.items() if key not in ("notes", "wall_s")}


def test_simulate_names_a_module_that_hides_ours(tmp_path):
    (tmp_path / "reports.py").write_text("")
    (tmp_path / "mine.py").write_text("import tne\ntne.simulate('line:2')")
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert "reports.py hides tne's own package 'reports'" in done.stderr
    with pytest.raises(tne.InputError, match="unknown setting"):
        tne.simulate("line:2", settings={"no.such": 1})


@pytest.mark.slow
def test_the_search_example_runs(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "examples/search.py", "2"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "packets/s, with" in done.stdout
