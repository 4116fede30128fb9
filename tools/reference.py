"""Write the manual's references of commands, settings and figures from their declarations.

Run it with `python -m tools.reference`. A test fails if a page is out of date.
"""

import ast
import inspect
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, get_type_hints

import click

from reports.metrics import figures
from reports.summary.declaration import Headline
from reports.summary.headlines import HEADLINES, PARTIAL
from tne.cli.groups import Group
from tne.cli.main import cli
from tne.planning.settings import CATALOGUE, Setting
from tne.request import PROFILES
from topologies.model.values import written

FOLDER = Path(__file__).parents[1] / "docs/reference"
_MARK = "<!-- Written by `python -m tools.reference` from the declarations in the code. Edit those. -->"
# Nearly every command has these, so they are described once.
_COMMON = ("help", "debug", "as_json")
# By heading: what a row is, and the record that declares its columns.
_TABLES: dict[str, tuple[str, Any]] = {
    "runs.csv": ("A row is a run. These columns cover the whole run.", figures.Totals),
    "runs.csv, after the warm-up": ("The names of these columns begin with `steady.`.", figures.Steady),
    "flows.csv": (
        "A row is one flow in one run. A delay has a `mean`, a `p50` and a `p95`.",
        figures.WholeFlow,
    ),
    "flows.csv, after the warm-up": ("The names of these columns begin with `steady.`.", figures.SteadyFlow),
    "flows.csv, of a coded flow": ("The names of these columns begin with `coding.`.", figures.CodingFigures),
    "nodes.csv": ("A row is one node in one run.", figures.NodeFigures),
    "links.csv": ("A row is one direction in which DATA was sent in one run.", figures.LinkFigures),
    "channels.csv": ("A row is one channel in one run.", figures.ChannelFigures),
    "recoveries.csv": (
        "A row is one flow after one change, for the first 50 changes of a run.",
        figures.RecoveryFigures,
    ),
    "occupants.csv": ("A row is one primary user or jammer in one run.", figures.OccupantFigures),
}


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *([cell.replace("|", "&#124;") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _page(title: str, parts: Sequence[str]) -> str:
    return "\n\n".join([f"# {title}", _MARK, *parts]) + "\n"


def _command(command: click.Command, parent: click.Context, level: str) -> Iterator[str]:
    context = click.Context(command, parent, command.name)
    yield f"{level} {context.command_path}"
    yield inspect.cleandoc(command.help or "")
    if isinstance(command, Group):
        for each in command.commands.values():
            yield from _command(each, context, level + "#")
        return
    yield f"```text\n{' '.join([context.command_path, *command.collect_usage_pieces(context)])}\n```"
    own = [each for each in command.params if isinstance(each, click.Option) and each.name not in _COMMON]
    records = [each.get_help_record(context) for each in own]
    options = [
        f"- `{name}`: {' '.join(text.split())}".replace("*", r"\*") for name, text in filter(None, records)
    ]
    yield from ["\n".join(options)] if options else []


def commands() -> str:
    parts = [
        "Every command takes `--help`. Most also take `--debug`, which shows the traceback of an error, and `--json`, which "
        "prints JSON and nothing else on standard output. [Running tne](../running.md) has the exit statuses."
    ]
    root = click.Context(cli, info_name="tne")
    for heading, own in cli.sections().items():
        parts += [f"## {heading}", *(part for command in own for part in _command(command, root, "###"))]
    return _page("Commands", parts)


def _setting(about: Setting) -> list[str]:
    unit = "" if about.fast is None else about.unit
    others = [
        f"{name}: {written(about.value_in(name))}" for name in PROFILES if about.value_in(name) != about.fast
    ]
    default = f"{written(about.fast)} {unit}".rstrip() + (f" ({'; '.join(others)})" if others else "")
    allowed = " to ".join(map(written, about.within)) if about.within else ", ".join(about.choices)
    return [f"`{about.key}`", default, f"{about.meaning}." + (f" Values: {allowed}." if allowed else "")]


def settings() -> str:
    parts = [
        "Change a setting with `--set KEY=VALUE`, or under `settings` in a scenario file. The defaults are those of the "
        "`fast` profile, with any other profile's in brackets. Some differ [on radios](../lab.md#timing)."
    ]

    def section(about: Setting) -> tuple[bool, str]:
        return (
            about.advanced,
            "Advanced: constants of the protocols" if about.advanced else about.key.partition(".")[0],
        )

    for (_, heading), own in groupby(sorted(CATALOGUE.values(), key=section), section):
        parts += [f"## {heading}", _table(["Setting", "Default", "Meaning"], list(map(_setting, own)))]
    return _page("Settings", parts)


def _definitions() -> dict[str, dict[str, str]]:
    """Give the sentence under each key of each record, by the record's name."""
    records = (node for node in ast.parse(inspect.getsource(figures)).body if isinstance(node, ast.ClassDef))
    return {
        record.name: {
            ast.unparse(key.target): " ".join(ast.literal_eval(after.value).split())
            for key, after in pairwise(record.body)
            if isinstance(key, ast.AnnAssign) and isinstance(after, ast.Expr)
        }
        for record in records
    }


def _headline(figure: Headline) -> list[str]:
    names = dict.fromkeys([figure.title.lower().replace(" ", "_"), *figure.aliases])
    margin = f"{10 * figure.margins:g}%" if figure.is_gated else ""
    return [
        ", ".join(f"`{name}`" for name in names),
        figure.unit,
        f"`{figure.key}`",
        margin,
        "yes" * figure.shows_outside,
    ]


def figure_reference() -> str:
    by_record = _definitions()
    first = {key: text for own in reversed(by_record.values()) for key, text in own.items()}
    parts = [
        "[Reading the figures](../figures.md) explains the main ones. A figure that does not exist in a run is empty, "
        "and never zero. In the files, a share is between 0 and 1.",
        "## Headlines",
        "These are the names that `tne plot --y` and [a requirement](../requirements.md) take. Each stands for a column "
        "of `runs.csv`, and leaves out the warm-up if that begins with `steady.`. The margin is the change for the worse "
        "that [the gate](../regression.md#the-gate) must rule out by default, and a figure that has none is not gated.",
        _table(
            ["Names", "Unit", "Column", "Margin", "Seen on devices"],
            list(map(_headline, (*HEADLINES, *PARTIAL))),
        ),
    ]
    for heading, (lead, record) in _TABLES.items():
        known = first | by_record[record.__name__]
        keys = [key for key in get_type_hints(record) if key != "coding"]
        parts += [f"## {heading}", lead, "\n".join(f"- `{key}`: {known[key]}" for key in keys)]
    return _page("Figures", parts)


def pages() -> dict[Path, str]:
    return {
        FOLDER / "commands.md": commands(),
        FOLDER / "settings.md": settings(),
        FOLDER / "figures.md": figure_reference(),
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
