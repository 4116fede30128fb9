"""`tne settings`."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from tne.cli.options import debug_option, json_option, plugin_option
from tne.request import PROFILES


@click.command()
@plugin_option
@json_option
@debug_option
def settings(plugin: tuple[Path, ...], as_json: bool) -> None:
    """List every setting, with its default, unit and meaning."""
    from tne.planning.plugins import additions, load_all
    from tne.planning.settings import CATALOGUE
    from topologies.model.values import written

    added = additions(load_all(plugin))
    every = [*CATALOGUE.values(), *added.settings.values()]
    choices = {
        about.key: [*about.choices, *(name for key, name in added.choices if key == about.key)]
        for about in every
    }
    if as_json:
        listed = [asdict(about) | {"choices": choices[about.key]} for about in every]
        click.echo(json.dumps([{k: v for k, v in row.items() if k != "type"} for row in listed], indent=1))
        return
    first_advanced = next(about for about in every if about.advanced)
    for about in sorted(every, key=lambda about: about.advanced):
        if about is first_advanced:
            click.echo("\nAdvanced: constants of the protocol\n")
        others = "".join(
            f"   ({profile} profile: {written(about.value_in(profile))})"
            for profile in PROFILES
            if about.value_in(profile) != about.fast
        )
        click.echo(
            f"{click.style(about.key, bold=True)} = {written(about.fast)} {about.unit}".rstrip() + others
        )
        allowed = " to ".join(map(written, about.within)) if about.within else ", ".join(choices[about.key])
        text = f"{about.meaning}. [{allowed}]"
        click.echo(click.wrap_text(text, initial_indent="    ", subsequent_indent="    "))
