"""One run's node processes: start them, collect their logs, and leave nothing behind."""

import hashlib
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from radio_node.host import log_file
from tne.engine.assembly import node_configs
from tne.engine.errors import HostError
from tne.hosts.bundle import bundle
from tne.hosts.connections import Hosts, all_or_raise, on_each
from tne.hosts.link import AgentLink, close_all
from tne.hosts.remote_nodes import RemoteNodes
from tne.planning.plan import Run
from tne.store.logs import LogWriter


def output_of(log: str) -> str:
    """Name the file on a host that has what its device printed, from the name of its log."""
    return f"{log}.txt"


class Spares:
    """The agents of the last run, by node and host. The next run takes them over, and so need not start Python again."""

    def __init__(self) -> None:
        self.token = secrets.token_hex(8)
        self.links: dict[tuple[int, int], AgentLink] = {}

    def close(self) -> None:
        close_all(self.links.values())
        self.links = {}


class RemoteRun:
    def __init__(self, hosts: Hosts, placement: dict[int, int], spares: Spares | None = None) -> None:
        """`placement` has each node's host."""
        self._spares = spares
        self._hosts = hosts
        self.placement = placement
        self._token = spares.token if spares else secrets.token_hex(8)
        self._links: dict[int, AgentLink] = {}
        self.facts: dict[int, dict[str, Any]] = {}
        self._other_facts: dict[int, dict[str, Any]] = {}

    def facts_by_host(self) -> dict[int, dict[str, Any]]:
        """Give what ran on each host: the nodes' in their order, and then the others."""
        return {self.placement[node]: self.facts[node] for node in sorted(self.facts)} | self._other_facts

    def _load(self, run: Run, link: AgentLink, host: int) -> dict[str, Any]:
        settings = run.case.scenario.settings
        facts = link.ask(
            "load",
            hash=bundle().hash,
            samples=run.case.channel == "mesh",
            noise_dbm=settings["radio.noise_dbm"],
            radio=run.case.channel == "rf",
            device=run.case.has_devices and host in self.placement.values(),
        )
        if facts["hash"] != bundle().hash:
            raise HostError(f"{link.name}: the deployed code has changed. Run again.")
        return {"host": self._hosts.label(host), **facts}

    def _start(self, run: Run, node: int) -> None:
        if node not in self._links:
            self._links[node] = self._hosts.link(self.placement[node])
            self._links[node].ask("register", token=self._token)
        self.facts[node] = {"node": node, **self._load(run, self._links[node], self.placement[node])}

    @contextmanager
    def other_agents(self, run: Run, hosts: Sequence[int]) -> Iterator[dict[int, AgentLink]]:
        """Give links to the node's code on hosts that carry no node, and so keep no log."""
        links: dict[int, AgentLink] = {}

        def start(host: int) -> dict[str, Any]:
            links[host] = self._hosts.link(host)
            links[host].ask("register", token=self._token)
            return {"node": None, **self._load(run, links[host], host)}

        try:
            self._other_facts = all_or_raise(on_each(hosts, start))
            yield links
        finally:
            close_all(links.values())

    @contextmanager
    def nodes(
        self, run: Run, folder: Path, logs: LogWriter, hosts: list[dict[str, Any]]
    ) -> Iterator[RemoteNodes]:
        try:
            with self.agents(run, folder, logs.add) as (links, names):
                yield RemoteNodes(node_configs(run), links, names, run.duration_us)
        finally:
            hosts += self.facts_by_host().values()

    @contextmanager
    def agents(
        self, run: Run, folder: Path, store: Callable[[int, dict[str, bytes]], None]
    ) -> Iterator[tuple[dict[int, AgentLink], dict[int, str]]]:
        """Give each node's link, and the name of its log. On the way out, `store` is given each node's records."""
        # The same run has the same log, so repeating it clears what a lost controller left.
        names = {node: f"{run.key[:16]}-node{node}.log" for node in self.placement}
        if spares := self._spares:
            self._links = {
                pair[0]: spares.links.pop(pair) for pair in self.placement.items() if pair in spares.links
            }
            spares.close()
        try:
            all_or_raise(on_each(names, partial(self._start, run)))
            yield self._links, names
            for node, used in all_or_raise(
                on_each(names, lambda node: self._links[node].ask("node_stop"))
            ).items():
                self.facts[node] |= {key: used[key] for key in ("libraries", "plugin_files") if used.get(key)}
            all_or_raise(
                on_each(
                    names,
                    lambda node: _collect(self._links[node], run, node, folder / names[node], needed=True),
                )
            )
            # A plugin may have left anything behind in its process.
            if spares and not run.case.plugins:
                spares.links = {(node, self.placement[node]): link for node, link in self._links.items()}
            else:
                close_all(self._links.values())
        except BaseException:
            close_all(self._links.values())
            on_each(self._links, lambda node: self._salvage(run, node, folder / names[node]))
            raise
        finally:
            for node, name in names.items():
                if (folder / name).exists():
                    for drained in log_file.read(folder / name):
                        store(node, drained)
                    (folder / name).unlink()

    def _salvage(self, run: Run, node: int, path: Path) -> None:
        link = self._hosts.link(self.placement[node])
        try:
            link.ask("stop", token=self._token)
            if not path.exists():
                _collect(link, run, node, path, needed=False)
        finally:
            close_all([link])


def _collect(link: AgentLink, run: Run, node: int, log: Path, needed: bool) -> None:
    if run.case.has_devices:
        _fetch(link, output_of(log.name), log.with_name(f"device{node}.txt"), needed)
    _fetch(link, log.name, log, needed)


def _fetch(link: AgentLink, name: str, path: Path, needed: bool) -> None:
    """The host's log is removed only once the copy has its hash."""
    about = link.ask("describe_log", name=name)
    digest = hashlib.sha256()
    if about["hash"] is None:
        if needed:
            raise HostError(f"{link.name}: its log has vanished. Check what else uses the work folder.")
        return
    try:
        with path.open("wb") as file:
            while file.tell() < about["bytes"]:
                link.request("read_log", name=name, at=file.tell())
                if not (piece := link.reply()[1]):
                    break
                digest.update(piece)
                file.write(piece)
        if digest.hexdigest() != about["hash"]:
            raise HostError(f"{link.name}: its log changed while it was fetched, and is left on the host.")
    except BaseException:
        with suppress(OSError):
            path.unlink()
        raise
    link.ask("remove_log", name=name)
