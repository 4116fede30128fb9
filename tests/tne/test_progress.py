"""What a campaign says about the time that it will take."""

import pytest

from tests.harness import cli
from tne.cli import live


def test_the_time_left_goes_by_the_runs_that_were_not_there_already(monkeypatch, capsys):
    clock_s = [1000.0]
    monkeypatch.setattr(live.time, "monotonic", lambda: clock_s[0])
    display = live.Display(100, quiet=False)
    for number in range(80):
        display.watch(f"old{number}", 1.0)
    display.watch("new", 0.0)
    capsys.readouterr()
    for tick in range(1, 100):
        clock_s[0] += 6
        display.watch("new", tick / 100)
    lines = capsys.readouterr().err.splitlines()
    # A run takes ten minutes, and twenty are missing.
    assert lines[0] == "80 of 100 runs, about 3 hours left"
    assert 3 < len(lines) < 8


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["--topology", "grid", "--repeat", 100], ""),
        (["--topology", "grid:30x30", "--duration", 20_000], "roughly 10 hours"),
        (["--topology", "line:2", "--realtime", "--duration", 3600, "--repeat", 72], "roughly 3 days"),
    ],
)
def test_a_size_that_will_take_hours_says_so_at_the_start(arguments, says):
    done = cli("run", *arguments, "--dry-run")
    assert (done.returncode, says in done.stderr, bool(done.stderr)) == (0, True, bool(says)), done.stderr
