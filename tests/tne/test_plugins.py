import json

import pytest

import tne
from tests.harness import cli, plan_of, run_here
from tne.planning.plugins import load_all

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
            "mine.py line 14: weight() gave nan",
        ),
        (
            COUNTING + "    def weight(self, step):\n        return 1 / 0",
            1,
            "mine.py line 15: ZeroDivisionError",
        ),
    ],
    ids=["syntax", "import", "empty", "taken", "nan", "raises"],
)
def test_a_faulty_plugin_is_named(tmp_path, source, status, message):
    (tmp_path / "mine.py").write_text(source)
    result = cli("run", *SHORT, cwd=tmp_path)
    assert (result.returncode, message in result.stderr) == (status, True), result.stderr


def failure(tmp_path, source, settings):
    (tmp_path / "mine.py").write_text(source)
    plugins = load_all([tmp_path / "mine.py"])
    plan = plan_of("line:2", settings, duration=3, plugins=plugins)
    (failed,) = run_here(plan, tmp_path / "out").unfinished()
    return failed["error"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("yield from self.tune(7)", "line 6: RadioMisuse: there is no channel 7"),
        ("yield from self.send_data(0)", "line 6: RadioMisuse: a burst cannot have 0 frames"),
        ("yield from self.send_control('DATA')", "line 6: RadioMisuse: a control frame is one of"),
        ("yield from self.listen(float('nan'))", "line 6: RadioMisuse: nan is not a time"),
        ("yield from self.listen(0)", "line 6: RadioMisuse: it loops, and no time passes"),
        ("yield from self.send_data()", "line 6: RadioMisuse: it loops, and no time passes"),
        ("yield self.listen(1000)", "line 6: RadioMisuse: it yields something of its own"),
        ("self.tune(1); yield from self.tune(2)", "line 6: RadioMisuse: the step before this one was never"),
        ("yield from self.tune(1); return", "line 4: run() has ended"),
        ("yield from self.tune(1); 1 / 0", "line 6: ZeroDivisionError"),
    ],
)
def test_a_mac_that_misuses_its_radio_fails_at_its_own_line(tmp_path, body, message):
    head = "from radio_node.plugin import Mac\nclass Mine(Mac):\n name = 'mine'\n def run(self):\n  while True:\n   "
    assert f"mine.py {message}" in failure(tmp_path, head + body, {"mac.protocol": "mine"})


@pytest.mark.parametrize(
    ("key", "base", "method", "message"),
    [
        ("mac.channel_policy", "ChannelPolicy", "choose(self, n, channels): return 9", "choose() gave 9"),
        (
            "mac.channel_policy",
            "ChannelPolicy",
            "choose(self, n, channels): return channels[9]",
            "IndexError",
        ),
        ("power.policy", "PowerPolicy", "power_dbm(self, link): return None", "power_dbm() gave None"),
    ],
)
def test_a_faulty_policy_fails_at_its_own_line(tmp_path, key, base, method, message):
    source = f"from radio_node.plugin import *\nclass Mine({base}):\n name = 'mine'\n def {method}"
    assert f"mine.py line 4: {message}" in failure(tmp_path, source, {key: "mine"})


def test_a_plugins_setting_is_swept_checked_and_listed(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from radio_node.plugin import PowerPolicy, Setting\n"
        "class Fixed(PowerPolicy):\n"
        " name, dbm = 'fixed', Setting(-8.0, 'Its one power', (-50, 0))\n"
        " def power_dbm(self, link): return self.dbm\n"
    )
    options = {"duration": 2, "plugin": tmp_path / "mine.py", "settings": {"power.policy": "fixed"}}
    results = tne.run("line:2", sweep={"fixed.dbm": [-7, -40]}, out=tmp_path / "out", **options)
    powers = [
        set(results.events("sent", name).query("kind == 'DATA'").power_dbm) for name in results.runs.run
    ]
    assert powers == [{-7}, {-15}]
    with pytest.raises(tne.InputError, match=r"fixed\.dbm"):
        tne.run("line:2", sweep={"fixed.dbm": [1]}, out=tmp_path / "bad", **options)
    assert "Its one power" in cli("settings", "--plugin", tmp_path / "mine.py").stdout
    assert cli("report", results.path).returncode == 0
