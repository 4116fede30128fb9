"""`tne plot`."""

import json
from pathlib import Path
from typing import Any

import click

from tne.cli.options import a_number, debug_option, json_option


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--x", metavar="NAME", help="A setting, topology, a figure or time.  [default: the swept setting]"
)
@click.option(
    "--y", metavar="FIGURE", help="Any figure of a run or a flow, such as delay.  [default: throughput]"
)
@click.option(
    "--cdf", metavar="FIGURE", help="The distribution of delay over packets, or of another figure over runs."
)
@click.option("--by", metavar="SETTING", help="A line for each of its values.")
@click.option(
    "--out",
    metavar="FILE",
    required=True,
    type=click.Path(path_type=Path),
    help="Ends in .pdf, .svg or .png. A .csv and a .tex go beside it.",
)
@click.option("--xlabel", metavar="TEXT", help="In place of the setting's key.")
@click.option("--ylabel", metavar="TEXT", help="In place of the figure's name.")
@click.option("--title", metavar="TEXT", default="", help="Above the plot.")
@click.option("--label", metavar="OLD=NEW", multiple=True, help="Rename a line or a bar. May be repeated.")
@click.option(
    "--width",
    metavar="MM",
    type=click.FloatRange(40, 500),
    default=88.9,
    show_default=True,
    callback=a_number,
    help="The width of the plot.",
)
@click.option("--log", type=click.Choice(["x", "y", "xy"], False), help="Make these axes logarithmic.")
@json_option
@debug_option
def plot(folders: tuple[Path, ...], out: Path, as_json: bool, **options: Any) -> None:
    """Draw a plot for a paper, with 95% intervals."""
    from reports.exports.plot import FORMATS, rows
    from tne.campaigns.comparisons import read_named
    from tne.campaigns.plots import Plotting, write_plot

    if out.suffix.lower()[1:] not in FORMATS:
        raise click.UsageError(f"--out {out}: end the name in .pdf, .svg or .png.")
    asked = Plotting(**options)
    drawn = write_plot(read_named(folders), asked, out)
    if as_json:
        click.echo(
            json.dumps({"figure": str(out), "points": rows(drawn.curves), "notes": drawn.notes}, indent=1)
        )
    else:
        click.echo("\n".join([*drawn.notes, f"Wrote {', '.join(map(str, drawn.paths))}."]))
