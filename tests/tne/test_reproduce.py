"""`tne reproduce` checks all that a folder publishes, or says what it could not check."""

import json
import shutil

import pytest

from tests.harness import cli

pytestmark = pytest.mark.slow

EXPERIMENT = """
campaigns:
  load: {topology: "line:2", repeat: 2, duration: 2, sweep: {traffic.rate_pps: [5, 30]}}
figures:
  carried: {of: load}
comparisons:
  rates: {of: load, by: traffic.rate_pps}
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    (folder / "e.yaml").write_text(EXPERIMENT)
    assert cli("experiment", "e.yaml", "--out", "e", "--jobs", 1, cwd=folder).returncode == 0
    return folder / "e"


def in_json(name, change):
    def edit(folder):
        data = json.loads((folder / name).read_text())
        change(data)
        (folder / name).write_text(json.dumps(data))

    return edit


def in_text(name, old, new):
    def edit(folder):
        text = (folder / name).read_bytes()
        assert old in text
        (folder / name).write_bytes(text.replace(old, new, 1))

    return edit


def double_a_mean(summary):
    summary["topologies"][1]["steady"]["throughput_pps"]["mean"] *= 2


def delete_runs(folder):
    for run in folder.glob("runs/*seed2"):
        shutil.rmtree(run)


def both(*edits):
    return lambda folder: [edit(folder) for edit in edits]


def reproduced(folder):
    return cli("reproduce", folder, "--out", folder.with_name("again"), "--jobs", 1, "--quiet")


@pytest.mark.parametrize(
    ("edit", "says"),
    [
        (in_json("summary.json", double_a_mean), "Other figures: means.steady.throughput_pps.mean."),
        (in_json("summary.json", lambda summary: summary["runs"].clear()), "lists other runs"),
        (
            in_json("summary.json", lambda summary: summary["runs"][0]["links"].pop()),
            "Other figures: links.1",
        ),
        (lambda folder: (folder / "summary.json").unlink(), "Not checked: its figures"),
        (delete_runs, "Not checked: line-2-30-seed2, line-2-5-seed2"),
        (both(delete_runs, in_text("flows.csv", b",5.0,", b",6.0,")), "flows.csv"),
        (in_text("runs.csv", b"complete", b"failed"), "runs.csv"),
        (in_text("report.html", b"Throughput", b"Goodput"), "report.html is not as tne wrote it"),
        (lambda folder: cli("plot", folder, "--out", folder / "plots/a.svg"), "a.csv is no part"),
        (
            in_json("campaign.json", lambda record: record["cases"][0]["settings"].update({"mac.data_s": 9})),
            "mac.data_s",
        ),
    ],
)
def test_a_result_that_was_changed_is_not_reproduced(made, tmp_path, edit, says):
    edit(folder := shutil.copytree(made / "campaigns/load", tmp_path / "result"))
    done = reproduced(folder)
    assert (done.returncode, says in done.stdout) == (1, True), done.stdout + done.stderr


def test_every_product_of_an_experiment_is_checked(made, tmp_path):
    folder = shutil.copytree(made, tmp_path / "e")
    (folder / "figures/my-notes.csv").write_text("mine")
    for log in folder.rglob("*.parquet"):
        log.unlink()
    assert reproduced(folder).returncode == 0
    shutil.rmtree(tmp_path / "again")
    for name, figure in (("carried.pdf", "delay"), ("carried.png", "throughput")):
        assert (
            cli("plot", made / "campaigns/load", "--y", figure, "--out", folder / "figures" / name).returncode
            == 0
        )
    changed = [
        "experiment-as-run.yaml",
        "index.html",
        "figures/carried.tex",
        "comparisons/rates-export/changes.csv",
    ]
    for name in changed:
        with (folder / name).open("a") as file:
            file.write("1,2\n")
    done = reproduced(folder)
    assert done.returncode == 1
    assert [name for name in [*changed, "carried.pdf", "carried.png"] if name not in done.stdout] == []
