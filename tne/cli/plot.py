"""`tne plot`."""

import json
from dataclasses import replace
from pathlib import Path

import click

from tne.cli.options import a_number, debug_option, json_option

_MOST_LINES = 20


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--x", metavar="SETTING", help="A setting, or topology.  [default: the swept one]")
@click.option(
    "--y", metavar="METRIC", default="throughput", show_default=True, help="A headline figure, such as delay."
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
    help="Of the figure.",
)
@click.option("--log", type=click.Choice(["x", "y", "xy"], False), help="Make these axes logarithmic.")
@json_option
@debug_option
def plot(
    folders: tuple[Path, ...],
    x: str | None,
    y: str,
    by: str | None,
    out: Path,
    xlabel: str | None,
    ylabel: str | None,
    title: str,
    label: tuple[str, ...],
    width: float,
    log: str | None,
    as_json: bool,
) -> None:
    """Draw a figure against a setting, with 95% intervals, for a paper."""
    from reports.exports import plot as drawing
    from reports.summary import curves as summary
    from reports.verdicts.gate import faults_of
    from tne.campaigns.comparisons import read_named
    from tne.store import files

    if (kind := out.suffix.lower()[1:]) not in drawing.FORMATS:
        raise click.UsageError(f"--out {out}: end the name in .pdf, .svg or .png.")
    metric = summary.metric_named(y)
    campaigns = read_named(folders)
    groups = {name: campaign.groups for name, campaign in campaigns.items()}
    x = x.strip().lower() if x else summary.first_axis([group for own in groups.values() for group in own])
    curves = summary.renamed(summary.curves(groups, x, metric, by and by.strip().lower()), label)
    curves = replace(
        curves,
        x_label=curves.x_label if xlabel is None else xlabel,
        y_label=curves.y_label if ylabel is None else ylabel,
    )
    points = drawing.rows(curves)
    if len(curves.lines) > _MOST_LINES or all(point["mean"] is None for point in points):
        raise click.UsageError(
            f"It would have {len(curves.lines)} lines, and {_MOST_LINES} can be told apart. Give --x a swept setting."
            if len(curves.lines) > _MOST_LINES
            else f"--y {y}: no run has that figure."
        )
    content, notes = drawing.draw(
        curves, kind, drawing.Look(title, width, "x" in (log or ""), "y" in (log or ""))
    )
    notes += [fault for name, campaign in campaigns.items() for fault in faults_of(campaign, f"{name}: ")]
    warmups = {group.case.settings.get("run.warmup_s") for own in groups.values() for group in own}
    if len(warmups) > 1 and "run.warmup_s" not in (x, by):
        notes.append("The cases differ in run.warmup_s, so their points cover different times.")
    if not all(point["settled"] for point in points):
        notes.append(
            "Hollow markers and daggers mark figures that have not settled, and so depend on the runs' length."
        )
    if any(point["runs_without_it"] and point["runs"] for point in points):
        notes.append(
            "Hollow markers and daggers mark means that leave out the runs which delivered too little to have the "
            "figure, and so flatter. The CSV counts those runs."
        )
    if any(point["lower_limit"] for point in points):
        notes.append(
            "Hollow markers and daggers mark lower limits, as packets were still waiting when a run ended."
        )
    if any(point["runs"] == 1 for point in points):
        notes.append("A point from one run has no interval. Use --repeat 5.")
    written = {kind: content, **drawing.tables(curves)}
    paths = {ending: out if ending == kind else out.with_suffix(f".{ending}") for ending in written}
    table_sign = files.TABLE_SIGN if paths["csv"].exists() else files.NO_SIGN
    files.refuse_foreign({paths["csv"]: rb"(\xef\xbb\xbf)?line,x,mean,", paths["tex"]: table_sign})
    for ending, path in paths.items():
        files.export(path, written[ending])
    if as_json:
        click.echo(json.dumps({"figure": str(out), "points": points, "notes": notes}, indent=1))
    else:
        click.echo("\n".join([*notes, f"Wrote {', '.join(map(str, paths.values()))}."]))
