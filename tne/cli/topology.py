"""`tne topology`."""

import click

from tne.cli.options import debug_option


@click.group()
def topology() -> None:
    """List and show topologies."""


@topology.command("list")
@debug_option
def list_() -> None:
    """List the built-in topologies and the generators."""
    from tne.cli.terminal import print_table
    from topologies.catalogue import descriptions

    print_table(["Name", "What it is"], descriptions())


@topology.command()
@click.argument("name", metavar="NAME|FILE")
@debug_option
def show(name: str) -> None:
    """Check a topology, and print it as a scenario file."""
    from tne.settings import given_in, resolve
    from topologies.catalogue import find
    from topologies.writing import as_yaml

    loaded = find(name)
    checked = resolve("fast", given_in(loaded))
    own = {key: checked[key] for key in sorted(loaded.scenario.settings)}
    click.echo(as_yaml(loaded.scenario.model_copy(update={"settings": own})), nl=False)
