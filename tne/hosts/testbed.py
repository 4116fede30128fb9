"""The testbed file. docs/testbed.md describes it."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from channel_models.emulators import drivers
from channel_models.emulators.seam import Emulator
from tne.hosts.device import Device
from tne.hosts.logins import Logins
from tne.hosts.usrp import Calibration, Usrp
from tne.planning.plan import Rig
from tne.planning.settings import Given, resolve
from topologies.errors import BadInput, shown
from topologies.files.document import Document, parse
from topologies.files.scenario_file import settings_in
from topologies.files.text import read_text
from topologies.files.validation import validate
from topologies.model.scenario import MOST_NODES, Model, NodeId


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
    usrp: Usrp | None = None
    device: Device | None = None

    @model_validator(mode="before")
    @classmethod
    def _only_its_name(cls, data: Any) -> Any:
        return {"ssh": data} if isinstance(data, str) else data

    def python_command(self, arguments: Sequence[str]) -> str:
        """Give the command that runs Python, for the host's shell."""
        home = "~/" if self.python.startswith("~/") else ""
        return f"exec {home}{shlex.join([self.python.removeprefix(home), *arguments])}"


class _File(Model):
    ssh_config: _Line | None = None
    hosts: Annotated[dict[NodeId, Host], Field(min_length=1, max_length=MOST_NODES)]
    emitters: Annotated[dict[NodeId, Host], Field(max_length=MOST_NODES)] = Field(default_factory=dict)
    emulator: (
        Annotated[dict[str, Any], BeforeValidator(lambda v: {"driver": v} if isinstance(v, str) else v)]
        | None
    ) = None
    settings: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Testbed:
    path: Path
    ssh_config: Path | None
    # The emitters' too.
    hosts: dict[int, Host]
    emulator: Emulator | None = None
    rig: Rig = field(default_factory=lambda: Rig((), None))
    logins: Logins = field(default_factory=Logins, compare=False)
    # The hosts whose radios are spare, and carry no node.
    emitters: Sequence[int] = ()

    def usrp(self, number: int) -> Usrp:
        if self.hosts[number].device:
            raise BadInput(f"{self.path}: {self.name(number)} has a device, and only a USRP can do this.")
        if (usrp := self.hosts[number].usrp) is None:
            raise BadInput(f"{self.path}: {self.name(number)} has no 'usrp'. Give it its radio's address.")
        return usrp

    def name(self, number: int) -> str:
        return f"host {number} ({self.hosts[number].ssh})"

    def assign(self, nodes: Sequence[int], topology: str) -> dict[int, int]:
        """Give each node's host: the one of its id, or else the lowest that is left over."""
        usable = self.hosts.keys() - set(self.emitters)
        if len(nodes) > len(usable):
            raise BadInput(
                f"{self.path}: {topology} has {len(nodes)} nodes, and this testbed {len(usable)} hosts. "
                "Add hosts, or use a smaller topology."
            )
        spare = iter(sorted(usable - set(nodes)))
        return {node: node if node in usable else next(spare) for node in nodes}


def _check_devices(file: _File, document: Document) -> None:
    if not any(host.device for host in (file.hosts | file.emitters).values()):
        return
    for number in (number for number, host in file.emitters.items() if host.device):
        raise BadInput(
            f"{document.location(['emitters'])}: emitter {number} has a 'device'. Only a USRP can play one."
        )
    addresses = set[str]()
    for number, host in file.hosts.items():
        where = document.location(["hosts", str(number)])
        if host.device is None or host.usrp:
            raise BadInput(
                f"{where}: where one host has a 'device', each needs one and no 'usrp'. List spare USRPs as 'emitters'."
            )
        if host.device.address in addresses:
            raise BadInput(f"{where}: two devices have the address {host.device.address}. Give each its own.")
        addresses.add(host.device.address)


def load(path: Path) -> Testbed:
    document = parse(read_text(path), str(path))
    if document.root is None:
        raise BadInput(
            f"{document.location([])}: the file is empty. A testbed needs 'hosts', as in `1: {{ssh: radio1}}`."
        )
    file = validate(
        document,
        _File,
        {"hosts": Host, "emitters": Host, "usrp": Usrp, "device": Device, "calibration": Calibration},
    )
    hosts = dict(sorted((file.hosts | file.emitters).items()))
    if len(hosts) < len(document.root["hosts"]) + len(document.root.get("emitters") or ()):
        raise BadInput(f"{document.location(['hosts'])}: a node id is listed twice. Keep one of them.")
    for number in (number for number, host in file.emitters.items() if host.usrp is None):
        raise BadInput(
            f"{document.location(['emitters'])}: emitter {number} has no 'usrp'. Give it its radio's address."
        )
    _check_devices(file, document)
    config = (
        None if file.ssh_config is None else (path.parent / Path(file.ssh_config).expanduser()).absolute()
    )
    if config and not config.is_file():
        raise BadInput(f"{document.location(['ssh_config'])}: {config} is not a file. Check the path.")
    radios = [(host.ssh, host.usrp.setup.name) for host in hosts.values() if host.usrp]
    if len(set(radios)) < len(radios):
        raise BadInput(
            f"{document.location(['hosts'])}: two nodes have the same host and usrp. Give each its own radio."
        )
    emulator = None if file.emulator is None else drivers.make(document, path.absolute().parent)
    values, locations = settings_in(document, file.settings)
    settings = [Given(key, value, locations[key]) for key, value in values.items()]
    resolve("fast", settings)
    usrps = [[n, host.usrp.identity()] for n, host in hosts.items() if host.usrp]
    devices = [[n, host.device.model_dump(exclude_defaults=True)] for n, host in hosts.items() if host.device]
    rig = Rig(settings, [usrps + devices, file.emulator], has_devices=bool(devices))
    return Testbed(path, config, hosts, emulator, rig, emitters=sorted(file.emitters))
