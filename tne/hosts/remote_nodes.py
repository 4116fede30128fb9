"""Nodes in other processes, as the virtual-time loop sees them."""

from collections import deque
from collections.abc import Iterator, Sequence

from channel_models.air import Reception
from radio_node.actions import Action
from radio_node.host.steps import Step, pack_config, unpack_steps
from radio_node.host.wire import PIECE_BYTES
from radio_node.node import Burst, NodeConfig, Status
from tne.hosts.link import AgentLink


def send_content(link: AgentLink, content: bytes) -> None:
    for at in range(0, len(content), PIECE_BYTES):
        link.ask("node_content", content[at : at + PIECE_BYTES])


def send_config(link: AgentLink, do: str, config: NodeConfig, end_us: int, log: str) -> None:
    """The answer to `do` is left to be read."""
    fields, content = pack_config(config)
    send_content(link, content)
    link.request(do, config=fields, end_us=end_us, log=log)


class RemoteNodes:
    def __init__(
        self, configs: Sequence[NodeConfig], links: dict[int, AgentLink], logs: dict[int, str], end_us: int
    ) -> None:
        """`links` and the names of the `logs` are by node."""
        self._configs = configs
        self._links = links
        self._logs = logs
        self._end_us = end_us
        # A node answers its next timers in advance while nothing can reach it.
        self._ahead: dict[int, deque[Step]] = {node: deque() for node in links}
        # With samples, each of those answers is a message of its own.
        self._more = dict.fromkeys(links, False)
        self._bursts: dict[int, Burst | None] = dict.fromkeys(links)
        # With samples: the frame that each node last made them of.
        self._sent = dict.fromkeys(links, b"")

    def _answer(self, node: int) -> list[Action]:
        fields, blob = self._links[node].reply()
        first, *later = unpack_steps(fields["steps"], blob)
        self._ahead[node].extend(later)
        self._more[node] = fields["more"]
        self._bursts[node] = Burst(*burst) if (burst := fields.get("burst")) else None
        for frame in fields.get("sent", ()):
            self._sent[node] = bytes.fromhex(frame)
        return first

    def start(self) -> Iterator[tuple[int, list[Action]]]:
        for config in self._configs:
            send_config(self._links[config.id], "node_start", config, self._end_us, self._logs[config.id])
        return ((config.id, self._answer(config.id)) for config in self._configs)

    def on_timer(self, now_us: int, node: int, sensed: float | bytes | None) -> list[Action]:
        if self._ahead[node]:
            return self._ahead[node].popleft()
        if self._more[node]:
            return self._answer(node)
        samples, dbm = (sensed, None) if isinstance(sensed, bytes) else (b"", sensed)
        self._links[node].request("node_timer", samples, t=now_us, dbm=dbm)
        return self._answer(node)

    def on_frames(
        self, now_us: int, sender: int, receptions: Sequence[Reception]
    ) -> list[tuple[int, list[Action]]]:
        asked = []
        for node, content, power_dbm, scheme in receptions:
            # A preview that held had no other signal in it, so the node gets the sender's frame, or a damaged one, or none.
            frame = content or self._sent[sender]
            if (burst := self._bursts[node]) and burst.covers(now_us, frame):
                self._links[node].defer(
                    "node_frame_in_burst", content, t=now_us, dbm=power_dbm, scheme=scheme
                )
            else:
                self._links[node].request("node_frame", content, t=now_us, dbm=power_dbm, scheme=scheme)
                asked.append(node)
        return [(node, self._answer(node)) for node in asked]

    def preview(self, receptions: Sequence[Reception]) -> None:
        for node, samples, *_ in receptions:
            self._links[node].request("node_preview", samples)

    def offer(self, now_us: int, node: int, flow: int, datagram: bytes) -> None:
        self._links[node].request("node_offer", datagram, t=now_us, flow=flow)

    def statuses(self) -> dict[int, Status]:
        return {node: Status(*link.ask("node_status")["status"]) for node, link in self._links.items()}
