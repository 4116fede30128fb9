"""Options that several commands have."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, help="Show the traceback of an error."
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, and nothing else, on standard output."
)
gnuradio_option = click.option(
    "--gnuradio-python",
    metavar="PATH",
    help="A Python that has GNU Radio.  [default: $TNE_GNURADIO_PYTHON, or one that is found]",
)
jobs_option = click.option(
    "--jobs", metavar="N", type=click.IntRange(1), help="Runs at a time.  [default: all cores]"
)
plugin_option = click.option(
    "--plugin",
    metavar="FILE|DIR",
    multiple=True,
    type=click.Path(path_type=Path),
    help="A Python file, or a folder with a plugin.py, with policies, MACs or figures. May be repeated.",
)


def wait_option(default: bool) -> Callable[[Any], Any]:
    return click.option(
        "--wait/--no-wait",
        default=default,
        show_default=True,
        help="Queue for a testbed's hosts if someone else holds them.",
    )


def a_number(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):  # it is inside every range, and nothing exceeds it
        raise click.BadParameter("it is not a number.")
    return value
