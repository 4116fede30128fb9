"""tne removes or replaces only a file that it wrote, and that is unchanged since."""

import shutil
from pathlib import Path
from random import Random

import pytest

from tests.harness import ROOT, cli
from tne.errors import InputError
from tne.store import outputs

BEFORE = """
campaigns:
  load: {topology: "line:2", repeat: 2, duration: 2, sweep: {traffic.rate_pps: [5, 30]}}
figures:
  throughput: {of: load}
  gone: {of: load}
comparisons:
  rates: {of: load, by: traffic.rate_pps}
"""
AFTER = BEFORE.replace("gone: {of: load}", "lab: {of: load, y: delay}")
SHORT = ["--topology", "line:2", "--duration", 2, "--repeat", 2, "--jobs", 1]
# Each command, with the start of the paths that it writes.
COMMANDS = {
    "result/": ["run", *SHORT, "--out", "result"],
    "result/r": ["report", "result"],
    "result/gate": ["regress", "result", "--baseline", "result"],
    "figure.": ["plot", "result", "--out", "figure.pdf"],
    "comparison": ["compare", "result", "result"],
    "frames": ["replay", "result/runs/line-2-seed1", "--pcap", "frames.pcapng"],
    "history/": ["nightly", "--history", "history", "--channel", "packet", *SHORT],
    "e/": ["experiment", "e.yaml", "--out", "e", "--jobs", 1],
    "study/": ["study", "field-size", "--out", "study"],
}
# tne reads these and carries on what they hold, so a change to one is a change to the result.
RECORDS = ("campaign.json", "history.json", "experiment.json")


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    (folder / "e.yaml").write_text(BEFORE)
    for command in COMMANDS.values():
        done = cli(*command, cwd=folder)
        assert done.returncode == 0, done.stderr
    (folder / "e.yaml").write_text(AFTER)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("start", COMMANDS)
@pytest.mark.parametrize("replaced", [0, 1])
def test_the_users_files_survive_wherever_they_are(made, tmp_path_factory, start, replaced):
    folder = shutil.copytree(made, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
    own = sorted(
        name for name in contents(folder) if not Path(name).name.startswith((".", *RECORDS, "e.yaml"))
    )
    random = Random(f"{start}{replaced}")
    beside = ("notes.txt", "lab.csv", "old.tex", ".partial-draft", "mine/report.html")
    names = [str(Path(name).parent / random.choice(beside)) for name in own]
    names = [name for name in names if name != "e/figures/lab.csv"]
    names += random.sample([name for name in own if name.startswith(start)], replaced)
    theirs = {name: random.randbytes(20) for name in names}
    for name, content in theirs.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    for _ in range(2):
        before = contents(folder)
        done = cli(*COMMANDS[start], cwd=folder)
        after = contents(folder)
        for name, content in theirs.items():
            # A run with a damaged file is made again.
            aside = Path(name).parent / outputs.SET_ASIDE / Path(name).name
            assert content in (after.get(name), after.get(str(aside)) if "/runs/" in name else None), name
        assert done.returncode == 0 or not set(theirs).isdisjoint(own), done.stderr
        assert "would replace it" not in done.stderr or after == before


@pytest.mark.slow
@pytest.mark.parametrize("theirs", ["figures/lab.csv", "figures/throughput.tex", "campaigns/load/flows.csv"])
def test_an_experiment_that_is_refused_changes_nothing_however_often(made, tmp_path, theirs):
    shutil.copytree(made / "e", tmp_path / "e")
    (tmp_path / "e.yaml").write_text(AFTER)
    for name in (theirs, "comparisons/rates-export/my-notes.txt", "figures/gone.tex"):
        with (tmp_path / "e" / name).open("a") as file:
            file.write("% mine")
    before = contents(tmp_path)
    for _ in range(2):
        done = cli(*COMMANDS["e/"], cwd=tmp_path)
        assert (done.returncode, f"e/{theirs}: this command would replace it" in done.stderr) == (2, True)
        assert contents(tmp_path) == before
    if theirs != "figures/lab.csv":
        return
    (tmp_path / "e" / theirs).unlink()
    assert cli(*COMMANDS["e/"], cwd=tmp_path).returncode == 0
    assert [path.name for path in tmp_path.glob("e/figures/gone.*")] == ["gone.tex"]
    assert (tmp_path / "e/comparisons/rates-export/my-notes.txt").read_text() == "% mine"


def test_a_run_that_is_made_again_keeps_notes_and_what_was_changed(tmp_path):
    def attempt(**files):
        (partial := tmp_path / "partial").mkdir()
        for name, text in files.items():
            (partial / name).write_text(text)
        outputs.put_run(partial, tmp_path / "run")

    attempt(log="first", traceback="failed", scenario="first")
    (tmp_path / "run/notes").write_text("mine")
    (tmp_path / "run/scenario").write_text("edited")
    attempt(log="second", scenario="second")
    found = contents(tmp_path / "run")
    del found[outputs.LEDGER]
    assert found == {
        "log": b"second",
        "scenario": b"second",
        "notes": b"mine",
        "tne-earlier/scenario": b"edited",
    }


def test_an_empty_file_may_be_replaced_but_no_link_and_no_other_file(tmp_path):
    (empty := tmp_path / "empty").touch()
    outputs.write("plot", {empty: b"first"})
    outputs.write("plot", {empty: b"second"})
    (link := tmp_path / "link").symlink_to(empty)
    (copy := tmp_path / "copy").write_bytes(b"second")
    for taken in (link, copy):
        with pytest.raises(InputError, match="did not write it"):
            outputs.write("plot", {empty: b"third", taken: b"third"})
    with pytest.raises(InputError, match="part of another output"):
        outputs.write("result", {empty: b"third"})
    assert empty.read_bytes() == b"second"


@pytest.mark.slow
def test_the_tables_of_a_release_without_a_ledger_are_kept_beside_the_new(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/result-46b1fa7", tmp_path / "old")
    with (folder / "flows.csv").open("a") as file:
        file.write("my own row")
    before = contents(folder)
    assert [cli("report", folder).returncode for _ in range(2)] == [0, 0]
    assert (folder / "tne-earlier/flows.csv").read_bytes() == before["flows.csv"]
    assert set(before.values()) <= set(contents(folder).values())
