"""A group of commands whose help lists them under headings, each with the whole of its first sentence."""

from collections.abc import Mapping, Sequence
from typing import Any

import click


def summary_of(command: click.Command) -> str:
    return command.get_short_help_str(limit=1000)


class Group(click.Group):
    def __init__(
        self, *arguments: Any, sections: Mapping[str, Sequence[click.Command]] | None = None, **options: Any
    ):
        super().__init__(*arguments, **options)
        self._sections = sections
        for command in (command for commands in (sections or {}).values() for command in commands):
            self.add_command(command)

    def sections(self) -> dict[str, list[click.Command]]:
        """Give the commands that are not hidden, by their heading."""
        every = self._sections or {"Commands": list(self.commands.values())}
        return {heading: [each for each in own if not each.hidden] for heading, own in every.items()}

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(len(name) for name, command in self.commands.items() if not command.hidden)
        for heading, commands in self.sections().items():
            with formatter.section(heading):
                formatter.write_dl([(f"{command.name:{width}}", summary_of(command)) for command in commands])
