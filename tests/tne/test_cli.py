import json
import os
import shlex
import shutil
import signal
import subprocess
import sys

import pytest

import tne
from reports.summary.headlines import NAMED
from tests.harness import TNE, alive, cli, descendants, plan_of, run_here, scenario, wait_for
from tne.engine import executors as places
from tne.planning.settings import CATALOGUE, parse_sweep
from topologies.errors import BadInput, suggestion

pytestmark = pytest.mark.slow

SHORT = ["run", "--topology", "grid", "--duration", "3", "--repeat", "3"]


def digests(result):
    assert result.returncode == 0, result.stderr
    return [run["digest"] for run in json.loads(result.stdout)["runs"]]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    result = cli(*SHORT, cwd=folder)
    assert result.returncode == 0, result.stderr
    (out,) = (folder / "runs").iterdir()
    return out, result


@pytest.fixture
def copy(stored, tmp_path):
    return shutil.copytree(stored[0], tmp_path / "copy")


def test_a_run_ends_with_a_table_and_the_reports_path(stored):
    out, result = stored
    assert "Throughput (packets/s)" in result.stdout
    assert result.stdout.splitlines()[-1] == f"Report: runs/{out.name}/report.html"
    assert "3 of 3 runs" in result.stderr
    record = json.loads((out / "runs/grid-seed2/run.json").read_text())
    assert record["seed"] == 2
    assert {"code_hash", "python", "numpy", "tne"} <= set(record["provenance"])


def test_the_digest_depends_on_the_seed_alone(stored, tmp_path):
    expected = tne.load(stored[0]).runs.digest.tolist()
    command = shlex.split(tne.load(stored[0]).summary["command"])[1:]
    assert (
        digests(cli(*command, "--json", "--jobs", 1, cwd=tmp_path, env={"PYTHONHASHSEED": "1"})) == expected
    )
    later = digests(
        cli(*SHORT, "--json", "--jobs", 3, "--seed", 2, cwd=tmp_path, env={"PYTHONHASHSEED": "2"})
    )
    assert later[:2] == expected[1:]
    assert len({*expected, *later}) == 4


def test_the_report_is_rebuilt_from_the_logs_alone(stored, copy):
    for path in [
        *copy.glob("runs/*/metrics.json"),
        *copy.glob("*.csv"),
        copy / "report.html",
        copy / "summary.json",
    ]:
        path.unlink()
    assert cli("report", copy).returncode == 0
    for name in ("summary.json", "report.html", "nodes.csv"):
        assert (copy / name).read_bytes() == (stored[0] / name).read_bytes()


def test_a_damaged_log_is_named_and_only_its_run_is_repeated(stored, copy):
    (copy / "runs/grid-seed2/sent.parquet").write_bytes(b"PAR1")
    result = cli("report", copy)
    assert result.returncode == 2
    assert "grid-seed2/sent.parquet: damaged" in result.stderr
    before = tne.load(copy).runs
    assert digests(cli(*SHORT, "--json", "--out", copy)) == before.digest.tolist()
    assert (tne.load(copy).runs.wall_s == before.wall_s).tolist() == [True, False, True]


def test_deleted_logs_do_not_cost_the_summary(copy):
    shutil.rmtree(copy / "runs")
    assert cli("report", copy).returncode == 2
    assert len(tne.load(copy).flows) == 3


def test_a_folder_that_holds_anything_else_is_refused(copy, tmp_path):
    other = tmp_path / "thesis"
    other.mkdir()
    (other / "chapter.tex").write_text("mine")
    for arguments in (["--out", other], ["--out", other / "chapter.tex"], ["--out", copy, "--seed", 9]):
        result = cli(*SHORT, *arguments)
        assert result.returncode == 2
        assert "--out" in result.stderr
    assert [path.name for path in other.iterdir()] == ["chapter.tex"]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["--set", "routing.polcy=paper"], "Did you mean 'routing.policy'?"),
        (["--set", "routing.policy=papr"], "Did you mean 'paper'?"),
        (["--set", "traffic.rate_pps=-1"], "traffic.rate_pps is -1"),
        (["--set", "power.min_dbm=0"], "above power.max_dbm"),
        (["--set", "mac.acks"], "KEY=VALUE"),
        (["--duration", "nan"], "not a number"),
        (["--repeat", "100001"], "limit of 100,000"),
        (["--repeat", "0"], "--repeat"),
        (["--topology", "absent.yaml"], "absent.yaml: cannot be read"),
        (["--topology", "empty.yaml"], "empty.yaml, line 1: the file is empty"),
        (
            ["--topology", "typo.yaml"],
            "typo.yaml, line 5: unknown setting 'mac.dwel_s'. Did you mean 'mac.dwell_s'?",
        ),
    ],
)
def test_bad_input_gets_exit_2_and_one_message(tmp_path, arguments, says):
    (tmp_path / "empty.yaml").touch()
    text = "links: [{between: [1, 2]}]\nflows: [{source: 1, destinations: [2]}]\nsettings:\n  mac:\n    dwel_s: 1\n"
    (tmp_path / "typo.yaml").write_text(text)
    result = cli("run", "--topology", "line", *arguments, cwd=tmp_path)
    assert result.returncode == 2
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1
    assert says in result.stderr
    assert not (tmp_path / "runs").exists()


def test_settings_apply_in_the_order_profile_file_set(tmp_path):
    written = {"mac.syn_s": 7, "mac.data_s": 8}
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2]}], settings=written)
    settings = plan_of(path, {"mac.data_s": "9,5"}, profile="paper").cases[0].scenario.settings
    assert [settings[f"mac.{name}_s"] for name in ("dwell", "syn", "data")] == [2, 7, 9.5]


def test_settings_and_topologies_are_listed(tmp_path):
    listing = cli("settings").stdout
    assert all(f"\n{key} = " in "\n" + listing for key in CATALOGUE)
    assert [row["key"] for row in json.loads(cli("settings", "--json").stdout)] == list(CATALOGUE)
    assert "butterfly" in cli("topology", "list").stdout
    assert "  - {between: [1, 3], quality: weak}\n" in cli("topology", "show", "ring").stdout


def test_help_imports_nothing_heavy():
    result = cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "plotly", "fabric", "galois", "numpy", "pydantic"}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_campaign_leaves_nothing_half_done_and_goes_on(tmp_path, how):
    out = tmp_path / "out"
    arguments = ["run", "--topology", "line:3", "--repeat", "8", "--jobs", "2", "--out", str(out)]
    with subprocess.Popen([*TNE, *arguments], start_new_session=True, stderr=subprocess.PIPE) as process:
        wait_for(lambda: list(out.glob("runs/line*")))
        workers = descendants(process.pid)
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        assert b"Traceback" not in process.communicate()[1]
    wait_for(lambda: not any(map(alive, workers)), 15)
    if how == signal.SIGINT:
        assert process.returncode == 130
    else:
        with pytest.raises(tne.InputError, match="has not ended"):
            tne.load(out)
        assert cli("report", out).returncode == 1
    before = tne.load(out).runs
    assert set(before.status) == {"complete", "interrupted"}
    assert "did not complete" in (out / "report.html").read_text()

    assert cli(*arguments).returncode == 0
    after = tne.load(out).runs
    assert (after.wall_s == before.wall_s).tolist() == (before.status == "complete").tolist()
    assert sorted(path.name for path in (out / "runs").iterdir()) == sorted(after.run)


def test_a_dead_worker_fails_its_run_only_and_the_folder_is_not_shared(tmp_path):
    out = tmp_path / "out"
    arguments = [
        "run",
        "--topology",
        "line:3",
        "--repeat",
        "3",
        "--duration",
        "300",
        "--jobs",
        "2",
        "--out",
        str(out),
    ]
    with subprocess.Popen([*TNE, *arguments], stderr=subprocess.PIPE, text=True) as process:
        partial = wait_for(lambda: next(out.glob("runs/.partial-*"), None))
        worker = int(partial.name.split("-")[1])
        assert worker in descendants(process.pid)
        os.kill(process.pid, signal.SIGSTOP)
        os.kill(worker, signal.SIGKILL)
        second = cli(*arguments)
        os.kill(process.pid, signal.SIGCONT)
        assert "ended with status -9" in process.communicate()[1]
    assert process.returncode == 1
    assert second.returncode == 2
    assert "another tne command" in second.stderr
    assert sorted(tne.load(out).runs.status) == ["complete", "complete", "failed"]


def test_a_failed_run_enters_no_statistic(tmp_path, monkeypatch):
    build = places.node_configs
    monkeypatch.setattr(places, "node_configs", lambda run: build(run) if run.seed == 1 else 1 / 0)
    run_here(plan_of("line:2", duration=2, repeat=2), tmp_path)
    summary = tne.load(tmp_path).summary
    assert [run["status"] for run in summary["runs"]] == ["complete", "failed"]
    assert (
        summary["topologies"][0]["throughput_pps"]["mean"] == summary["runs"][0]["flows"][0]["throughput_pps"]
    )
    assert "ZeroDivisionError" in (tmp_path / "runs/line-2-seed2/traceback.txt").read_text()


def test_the_python_api_works_from_a_script_beside_modules_named_like_ours(tmp_path):
    for name in ("reports", "topologies"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("MINE = True")
    (tmp_path / "script.py").write_text(
        "import reports, tne, topologies\n"
        "settings = {'radio.channels_ghz': [2.4, 5.8]}\n"
        "got = tne.run(['line:2', 'ring:3'], repeat=2, duration=2, jobs=2, settings=settings)\n"
        "again = tne.load(got.path)\n"
        "print(len(got.runs), again.flows.equals(got.flows), set(got.channels.ghz), len(got.events('sent')) > 0)\n"
    )
    result = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "4 True {2.4, 5.8} True\n", result.stderr
    assert cli("topology", "list", cwd=tmp_path).returncode == 0


def test_the_python_api_raises_for_bad_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tne.InputError, match="Did you mean 'grid'"):
        tne.run("gird")
    with pytest.raises(tne.InputError, match="not a result folder"):
        tne.load(tmp_path)
    assert list(tmp_path.glob("runs/*")) == []


def test_the_protocols_constants_are_listed_apart():
    usual, _, advanced = cli("settings").stdout.partition("\nAdvanced:")
    assert "mac.poll_bursts =" in advanced
    assert "traffic.packet_bytes =" in usual


@pytest.mark.parametrize("group", [(), ("testbed",), ("topology",)])
def test_the_help_cuts_no_description_off(group):
    listed = cli(*group, "--help").stdout.partition("--help")[2]
    assert "..." not in listed
    assert group or listed.index("run ") < listed.index("dissector")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.5:0.2", [0.1, 0.3, 0.5]),
        ("1,5:12:5", [1, 5, 10]),
        ("3:1:-1", [3, 2, 1]),
        ("2:4", [2, 3, 4]),
        ("0,5:1:0,5;", [0.5, 1]),
    ],
)
def test_a_sweep_takes_a_range(text, values):
    assert [float(given.value) for given in parse_sweep(f"traffic.rate_pps={text}")] == values


@pytest.mark.parametrize("text", ["10:5:50", "1:5:0", "5:1", "1:1000000"])
def test_a_range_that_is_empty_huge_or_in_another_order_is_refused(text):
    with pytest.raises(BadInput, match="FIRST:LAST:STEP"):
        parse_sweep(f"traffic.rate_pps={text}")


def test_a_name_is_suggested_only_if_it_is_close():
    assert "'energy'" in suggestion("enrgy", NAMED)
    assert "energy" not in suggestion("snr", NAMED)
