"""What can go wrong around a campaign."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

import tne
from tests.harness import TNE, cli, run, scenario, wait_for

SHORT = ["run", "--topology", "line:2", "--duration", "2", "--out", "out"]


def test_a_closed_pipe_does_not_stop_it(tmp_path):
    with subprocess.Popen(
        [*TNE, *SHORT, "--repeat", "4"], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert list(tne.load(tmp_path / "out").runs.status) == ["complete"] * 4


def test_a_hang_up_keeps_what_is_finished_and_fails_no_run(tmp_path):
    command = [*TNE, *SHORT, "--repeat", "5000", "--jobs", "2"]
    with subprocess.Popen(
        ["env", "--default-signal=HUP", *command], cwd=tmp_path, start_new_session=True
    ) as process:
        wait_for(lambda: list(tmp_path.glob("out/runs/line*")))
        os.killpg(process.pid, signal.SIGHUP)
    assert process.returncode == 130
    assert set(tne.load(tmp_path / "out").runs.status) == {"complete", "interrupted"}


def test_names_in_another_script_get_folders_of_their_own_on_any_terminal(tmp_path):
    folders = []
    for at, name in enumerate(["網", "Δίκτυο"]):
        path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2]}], name=name)
        command = [*TNE, "run", "--topology", path, "--duration", "1", "--out", tmp_path / str(at)]
        result = subprocess.run(
            command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "latin-1"}
        )
        assert (result.returncode, ascii(name)[1:-1].encode() in result.stdout) == (0, True), result.stderr
        folders += [folder.name for folder in tmp_path.glob(f"{at}/runs/*")]
    assert len(set(folders)) == 2
    assert "unnamed" not in "".join(folders)


@pytest.mark.slow
def test_a_full_disk_names_the_folder_and_the_way_to_go_on(tmp_path):
    for most_bytes in (20_000, 1_000_000):  # too little for a log, and then for the report
        command = ["prlimit", f"--fsize={most_bytes}", *TNE, *SHORT, "--duration", "60", "--repeat", "2"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 1, result.stderr
        assert "out: there is no room" in result.stderr, result.stderr
        assert "give the same command again" in result.stderr
    assert cli(*SHORT, "--duration", 60, "--repeat", 2, cwd=tmp_path).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "says"),
    [
        (["experiment", "e.yaml", "--out", "out"], "give the same command again"),
        (["nightly", "--history", "out", "--channel", "packet"], "give the same command again"),
        (SHORT[:-2], "give the same command with --out runs/"),
    ],
)
def test_after_a_full_disk_each_command_advises_itself(tmp_path, command, says):
    (tmp_path / "e.yaml").write_text("campaigns: {a: {topology: 'line:2', duration: 2}}")
    done = subprocess.run(
        ["prlimit", "--fsize=1000000", *TNE, *command], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "no room" in done.stderr, says in done.stderr) == (1, True, True), done.stderr
    assert "tne run" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_folder_that_is_moved_in_a_run_is_named_and_can_be_moved_back(tmp_path, jobs):
    command = [*SHORT, "--repeat", "40", "--jobs", jobs]
    with subprocess.Popen([*TNE, *command], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: list(tmp_path.glob("out/runs/line*")))
        (tmp_path / "out").rename(tmp_path / "moved")
        assert "out: it was moved or deleted" in process.stderr.read()
    (tmp_path / "moved").rename(tmp_path / "out")
    assert cli(*command, cwd=tmp_path).returncode == 0


def test_a_deleted_run_is_called_missing(tmp_path):
    before, after = (run(tmp_path, "line:2", duration=2, repeat=3).path for _ in range(2))
    shutil.rmtree(next(after.glob("runs/*seed2")))
    said = cli("regress", after, "--baseline", before).stderr
    assert "seed2: missing" in said
    assert "interrupted" not in said


def test_a_damaged_history_advises_an_option_that_the_nightly_has(tmp_path):
    (tmp_path / "history.json").write_text(json.dumps({"nights": 5}))
    said = cli("nightly", "--history", tmp_path, "--channel", "packet").stderr
    assert "another --history" in said
    assert "--out" not in said


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["run", "--topology", "line:2", "--duration", "1"], 0),
        (["run", "--topology", "line:2", "--channel", "mesh"], 2),
        (["testbed", "local", "lab"], 2),
    ],
)
def test_a_system_like_windows_is_told_what_it_cannot_run(tmp_path, arguments, status):
    program = (
        "import filelock, signal, subprocess, sys; sys.modules['fcntl'] = None; del signal.SIGHUP;"
        "from tne.cli.main import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "use WSL" in done.stderr) == (status, status == 2), done.stderr
