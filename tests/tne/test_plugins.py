import json

import pytest

import tne
from tests.harness import cli

COUNTING = """
from radio_node.network.policies import RateBias

made = []

class Mine(RateBias):
    name = "mine"

    def __init__(self, bias_packets):
        super().__init__(bias_packets)
        made.append(self)
        print("made")
        assert len(made) == 1, "nodes share a module"
"""
SHORT = ("--topology", "line:3", "--duration", 3, "--plugin", "mine.py", "--set", "routing.policy=Mine")


def test_a_plugin_runs_as_the_built_in_does_here_and_on_hosts(tmp_path, lab):
    (tmp_path / "mine.py").write_text(COUNTING, encoding="utf-16")
    options = {
        "duration": 3,
        "plugin": tmp_path / "mine.py",
        "sweep": {"routing.policy": ["mine", "rate_bias", "paper"]},
    }
    mine, built_in, other = tne.run("line:3", out=tmp_path / "here", **options).runs.digest
    assert mine == built_in != other
    hosted = cli("run", *SHORT, "--testbed", lab.file, "--json", "--out", "hosts", cwd=tmp_path)
    assert json.loads(hosted.stdout)["runs"][0]["digest"] == mine


def test_a_changed_plugin_is_another_campaign_and_a_stored_one_never_runs(tmp_path):
    (tmp_path / "mine.py").write_text(COUNTING + "\nopen('ran', 'w')")
    assert cli("run", *SHORT, "--out", "out", cwd=tmp_path).returncode == 0
    assert [path.name for path in tmp_path.glob("out/inputs/*/*")] == ["mine.py"]
    (tmp_path / "ran").unlink()
    assert cli("report", "out", cwd=tmp_path).returncode == 0
    assert not (tmp_path / "ran").exists()
    (tmp_path / "mine.py").write_text(COUNTING)
    assert "holds another campaign" in cli("run", *SHORT, "--out", "out", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("source", "status", "message"),
    [
        ("x = (", 2, "mine.py, line 1: SyntaxError"),
        ("\nimport nothing_here", 2, "mine.py, line 2: ModuleNotFoundError"),
        ("x = 1", 2, "defines no policy"),
        (COUNTING.replace('"mine"', '"paper"'), 2, "named 'paper' already"),
        (
            COUNTING + "    def weight(self, step):\n        return float('nan')",
            1,
            "gave nan, not a finite number",
        ),
        (
            COUNTING + "    def weight(self, step):\n        return 1 / 0",
            1,
            "policy mine, mine.py line 15: ZeroDivisionError",
        ),
    ],
    ids=["syntax", "import", "empty", "taken", "nan", "raises"],
)
def test_a_faulty_plugin_is_named(tmp_path, source, status, message):
    (tmp_path / "mine.py").write_text(source)
    result = cli("run", *SHORT, cwd=tmp_path)
    assert (result.returncode, message in result.stderr) == (status, True), result.stderr
