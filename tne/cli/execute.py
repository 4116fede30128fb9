"""`tne exec`."""

import os
from pathlib import Path

import click


@click.command("exec", context_settings={"allow_interspersed_args": False})
@click.argument("folder", metavar="RESULT_FOLDER", type=click.Path(path_type=Path))
@click.argument("node", type=click.IntRange(1))
@click.argument("program", metavar="-- COMMAND...", nargs=-1)
def execute(folder: Path, node: int, program: tuple[str, ...]) -> None:
    """Run a program at a node of a run that carries IP, until that run ends."""
    from tne.engine.entries import command_in

    if not (program := program[program[:1] == ("--",) :]):
        raise click.UsageError("Give a command, as in: tne exec out 1 -- ping 10.77.0.7")
    words = command_in(folder, node, program)
    os.execvp(words[0], words)
