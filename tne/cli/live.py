"""What a campaign shows while it runs: a bar on a terminal, and elsewhere a line per tenth of the runs."""

import time
from collections.abc import Callable, Mapping
from typing import Self

import click
from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

from radio_node.node import Status
from tne.planning.plan import Run

_SHOW_EVERY_S = 0.2
_COLOURS = {
    "sending": "blue",
    "receiving": "green",
    "negotiation": "yellow",
    "discovery": "magenta",
    "off": "red",
}


class Display:
    """It is a `View` too, which adds each node's phase, channel and backlog."""

    def __init__(self, runs: int, quiet: bool) -> None:
        self._runs, self._quiet, self._console = runs, quiet, Console(stderr=True)
        self._is_live = self._console.is_terminal and not quiet
        self._bar = Progress(
            TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        )
        self._task = self._bar.add_task(f"0 of {runs} runs", total=runs)
        self._live = Live(self._bar, console=self._console, transient=True)
        self._running: dict[str, float] = {}
        self._done, self._shown_s = 0, 0.0

    def __enter__(self) -> Self:
        if self._is_live:
            self._live.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._live.stop()

    def watch(self, name: str, share: float) -> None:
        self._running[name] = share
        if share == 1:
            del self._running[name]
            self._done += 1
            self._live.update(self._bar)
            if not self._is_live and 10 * self._done // self._runs > 10 * (self._done - 1) // self._runs:
                self.say(f"{self._done} of {self._runs} runs")
        done = self._done + sum(self._running.values())
        self._bar.update(self._task, completed=done, description=f"{self._done} of {self._runs} runs")

    def say(self, text: str) -> None:
        if self._is_live:
            self._console.print(text, markup=False, highlight=False, emoji=False)
        elif not self._quiet:
            click.echo(text, err=True)

    def show(self, run: Run, now_s: float, statuses: Callable[[], Mapping[int, Status]]) -> None:
        if not self._is_live or time.monotonic() - self._shown_s < _SHOW_EVERY_S:
            return
        self._shown_s, channels_ghz = time.monotonic(), run.case.scenario.settings["radio.channels_ghz"]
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
        self._live.update(Group(table, self._bar))
