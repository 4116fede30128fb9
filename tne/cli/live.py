"""What a campaign shows while it runs: a bar on a terminal, and elsewhere a line now and then."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Self

import click
from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table

from radio_node.node import Status
from tne.campaigns.forecast import in_words
from tne.planning.plan import Run

_SHOW_EVERY_S = 0.2
_MEASURE_S = 3
_SAY_AFTER_S = 15
_SAY_EVERY_S = 900
_COLOURS = {
    "sending": "blue",
    "receiving": "green",
    "negotiation": "yellow",
    "discovery": "magenta",
    "off": "red",
}


class Display:
    """A display shows progress and, as a `View`, each node's phase, channel and backlog."""

    def __init__(self, runs: int, quiet: bool) -> None:
        self._runs = runs
        self._quiet = quiet
        self._console = Console(stderr=True)
        self._is_live = self._console.is_terminal and not quiet
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}"),
        )
        self._task = self._bar.add_task(f"0 of {runs} runs", total=runs, left="")
        self._live = Live(self._bar, console=self._console, transient=True, auto_refresh=False)
        self._running: dict[str, float] = {}
        self._done = 0
        self._shown_s = 0.0
        self._drawn_s = 0.0
        self._said_s = 0.0
        # The time, and the runs that were done by then.
        self._began = math.inf, 0

    def __enter__(self) -> Self:
        if self._is_live:
            self._live.start(refresh=True)
        return self

    def __exit__(self, *error: object) -> None:
        self._live.stop()

    def watch(self, name: str, share: float) -> None:
        now_s = time.monotonic()
        before = self._done
        self._running[name] = share
        if share == 0:
            self._began = (now_s, self._done)
            self._said_s = now_s
        elif share == 1:
            del self._running[name]
            self._done += 1
            self._live.update(self._bar)
        done = self._done + sum(self._running.values())
        count = f"{self._done} of {self._runs} runs"
        left = self._time_left(now_s, done)
        self._bar.update(self._task, completed=done, description=count, left=left)
        if self._is_live and (share in (0, 1) or now_s - self._drawn_s > _SHOW_EVERY_S):
            self._drawn_s = now_s
            self._live.refresh()
        # Ever more seldom, so that a night's log stays short.
        is_due = left and now_s - self._said_s > max(
            _SAY_AFTER_S, min(_SAY_EVERY_S, self._said_s - self._began[0])
        )
        if not self._is_live and (is_due or 10 * self._done // self._runs > 10 * before // self._runs):
            self._said_s = now_s
            self.say(f"{count}, {left}" if left else count)

    def _time_left(self, now_s: float, done: float) -> str:
        """Give the time left at the mean pace so far. Runs that were there already do not count."""
        began_s, done_before = self._began
        if now_s - began_s < _MEASURE_S or not done_before < done < self._runs:
            return ""
        return f"about {in_words((now_s - began_s) * (self._runs - done) / (done - done_before))} left"

    def say(self, text: str) -> None:
        if self._is_live:
            self._console.print(text, markup=False, highlight=False, emoji=False)
        elif not self._quiet:
            click.echo(text, err=True)

    def show(self, run: Run, now_s: float, statuses: Callable[[], Mapping[int, Status]]) -> None:
        if not self._is_live or time.monotonic() - self._shown_s < _SHOW_EVERY_S:
            return
        self._shown_s = time.monotonic()
        channels_ghz = run.case.scenario.settings["radio.channels_ghz"]
        table = Table(
            "Node",
            "Phase",
            "Channel (GHz)",
            "Backlog (packets)",
            box=box.SIMPLE_HEAD,
            caption=f"{now_s:.1f} s",
        )
        table.columns[1].min_width = len("queue exchange")
        # Where the screen is too short, those that hold the most.
        fullest = sorted(statuses().items(), key=lambda item: -item[1].backlog)[
            : max(1, self._console.height - 8)
        ]
        for node, (phase, channel, backlog) in sorted(fullest):
            ghz = "" if channel < 0 else f"{channels_ghz[channel]:g}"
            table.add_row(str(node), phase.replace("_", " "), ghz, str(backlog), style=_COLOURS.get(phase))
        self._live.update(Group(table, self._bar), refresh=True)
