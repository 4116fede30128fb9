"""`tne study`."""

from pathlib import Path

import click

from tne.cli.options import debug_option, gnuradio_option, json_option


@click.command()
@click.argument(
    "name",
    type=click.Choice(
        ["coding-gain", "decoding", "field-size", "preconditioning", "phy", "sensing"], case_sensitive=False
    ),
)
@click.option("--seed", metavar="S", type=click.IntRange(0), default=1, help="[default: 1]")
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help="[default: new, under runs/]")
@click.option(
    "--adopt", is_flag=True, help="For phy: make the new table the one that this installation uses."
)
@gnuradio_option
@json_option
@debug_option
def study(
    name: str, seed: int, out: Path | None, adopt: bool, gnuradio_python: str | None, as_json: bool
) -> None:
    """Study one part of the stack, and write a report. `phy` needs GNU Radio."""
    from tne.store.files import as_json as to_json
    from tne.store.files import new_result_path
    from tne.studies.study import adopt_calibration, check_folder, compute, store

    if adopt and name != "phy":
        raise click.UsageError("--adopt is for the phy study only.")
    if out:
        check_folder(out, name)
    result = compute(name, seed, **({"python": gnuradio_python} if name == "phy" else {}))
    folder = out or new_result_path()
    store(result, folder)
    if adopt:
        adopt_calibration(result)
    if as_json:
        click.echo(to_json(result.data), nl=False)
    else:
        click.echo(
            "\n".join([*map(click.wrap_text, result.article.findings), f"Report: {folder / 'report.html'}"])
        )
