"""`tne settings`."""

import json
from dataclasses import asdict

import click

from tne.cli.options import debug_option, json_option


@click.command()
@json_option
@debug_option
def settings(as_json: bool) -> None:
    """List every setting, with its default, unit and meaning."""
    from tne.planning.settings import CATALOGUE
    from topologies.model.values import written

    if as_json:
        listed = [asdict(about) | {"choices": about.choices} for about in CATALOGUE.values()]
        click.echo(json.dumps([{k: v for k, v in row.items() if k != "type"} for row in listed], indent=1))
        return
    for about in CATALOGUE.values():
        paper = "" if about.paper == about.fast else f"   (paper profile: {written(about.paper)})"
        click.echo(
            f"{click.style(about.key, bold=True)} = {written(about.fast)} {about.unit}".rstrip() + paper
        )
        allowed = " to ".join(map(written, about.within)) if about.within else ", ".join(about.choices)
        text = f"{about.meaning}. [{allowed}]"
        click.echo(click.wrap_text(text, initial_indent="    ", subsequent_indent="    "))
