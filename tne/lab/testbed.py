"""The testbed file. docs/testbed.md describes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from topologies.document import parse
from topologies.errors import BadInput, shown
from topologies.scenario import MOST_NODES, Model, NodeId
from topologies.text import read_text
from topologies.validation import validate


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError(f"{shown(text)} is not one line of text. Correct it.")
    return text.strip()


def _destination(text: str) -> str:
    # ssh puts a host's name into the shell commands of ProxyCommand and Match.
    if text.startswith("-") or any(character in text for character in " '\"`$\\;&|<>(){}"):
        raise ValueError(
            f"{shown(text)} is not a host. Write an alias or user@host; options go in the ssh config."
        )
    return text


_Line = Annotated[str, AfterValidator(_one_line)]


class Host(Model):
    ssh: Annotated[_Line, AfterValidator(_destination)]
    python: _Line = "python3"
    workdir: _Line = ".tne"

    @model_validator(mode="before")
    @classmethod
    def _only_its_name(cls, data: Any) -> Any:
        return {"ssh": data} if isinstance(data, str) else data


class _File(Model):
    ssh_config: _Line | None = None
    hosts: Annotated[dict[NodeId, Host], Field(min_length=1, max_length=MOST_NODES)]


@dataclass(frozen=True)
class Testbed:
    path: Path
    ssh_config: Path | None
    hosts: dict[int, Host]

    def name(self, number: int) -> str:
        return f"host {number} ({self.hosts[number].ssh})"

    def assign(self, nodes: Sequence[int], topology: str) -> dict[int, int]:
        """Each node's host: the one of its id, or else the lowest that is left over."""
        if len(nodes) > len(self.hosts):
            raise BadInput(
                f"{self.path}: {topology} has {len(nodes)} nodes, and this testbed {len(self.hosts)} hosts. "
                "Add hosts, or use a smaller topology."
            )
        spare = iter(sorted(set(self.hosts) - set(nodes)))
        return {node: node if node in self.hosts else next(spare) for node in nodes}


def load(path: Path) -> Testbed:
    document = parse(read_text(path), str(path))
    if document.root is None:
        raise BadInput(
            f"{document.place([])}: the file is empty. A testbed needs 'hosts', as in `1: {{ssh: radio1}}`."
        )
    file = validate(document, _File, {"hosts": Host})
    if len(file.hosts) < len(document.root["hosts"]):
        raise BadInput(f"{document.place(['hosts'])}: a node id is listed twice. Keep one of them.")
    config = (
        None if file.ssh_config is None else (path.parent / Path(file.ssh_config).expanduser()).absolute()
    )
    if config and not config.is_file():
        raise BadInput(f"{document.place(['ssh_config'])}: {config} is not a file. Check the path.")
    return Testbed(path, config, dict(sorted(file.hosts.items())))
