"""Options that several commands have."""

from pathlib import Path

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
    metavar="FILE",
    multiple=True,
    type=click.Path(path_type=Path),
    help="A Python file of routing policies, for routing.policy to choose from. May be repeated.",
)
