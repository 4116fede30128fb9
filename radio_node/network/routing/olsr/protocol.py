"""OLSR: every node knows a route to every other, from links that relays flood. The numbers are sections of RFC 3626."""

from collections import defaultdict
from dataclasses import dataclass, field

from radio_node.network.routing.olsr import graph
from radio_node.network.routing.olsr.messages import (
    MOST_NEIGHBOURS,
    MOST_PACKET_BYTES,
    Hello,
    Link,
    Topology,
    decode,
    encode,
)
from radio_node.network.routing.protocol import RoutingProtocol

_SECOND_US = 1_000_000
_NUMBERS = 1 << 16
_MOST_TTL = 255
# The jitter of section 3.5, as a share of the time between HELLOs.
_JITTER = 0.25


@dataclass
class _Neighbour:
    """Each time says until when something holds: that it is symmetric, heard, listed, and has this node as a relay."""

    symmetric_us: int = 0
    heard_us: int = 0
    listed_us: int = 0
    selector_us: int = 0
    # Its own symmetric neighbours.
    behind: dict[int, int] = field(default_factory=dict)


def _is_newer(number: int, than: int) -> bool:
    return 0 < (number - than) % _NUMBERS < _NUMBERS // 2


def _live(until_us: dict[int, int], now_us: int) -> set[int]:
    return {node for node, own_us in until_us.items() if own_us > now_us}


class Olsr(RoutingProtocol):
    name = "olsr"

    def __init__(self) -> None:
        self._hello_s = self.setting("olsr.hello_interval_s")
        self._tc_s = self.setting("olsr.tc_interval_s")
        self._neighbour_hold_us = round(self.setting("olsr.hold_intervals") * self._hello_s * _SECOND_US)
        self._topology_hold_us = round(self.setting("olsr.hold_intervals") * self._tc_s * _SECOND_US)
        self._duplicate_hold_us = round(self.setting("olsr.duplicate_hold_s") * _SECOND_US)
        self._neighbours: defaultdict[int, _Neighbour] = defaultdict(_Neighbour)
        # By originator: the number of its set of selectors, and until when each of those holds.
        self._topology: dict[int, tuple[int, dict[int, int]]] = {}
        self._duplicates: dict[tuple[int, int], int] = {}
        # They begin at random, so that a node that has restarted is not taken to repeat itself.
        self._number = self.rng.randrange(_NUMBERS)
        self._ansn = self.rng.randrange(_NUMBERS)
        self._advertised: list[int] = []
        self._advertised_until_us = 0
        self._queued: list[bytes] = []
        self._routes: dict[int, int] = {}
        self._routes_until_us = 0
        self.after(0, self._send_hello)
        self.after(0, self._send_topology)

    def next_hop(self, destination: int) -> int | None:
        return self._table().get(destination)

    def on_route_needed(self, destination: int, is_source: bool) -> None:
        self.drop(destination, "no_route")

    def on_link_failed(self, neighbour: int) -> None:
        """The packets are lost, but the route stays until the HELLOs are missed."""
        for destination, next_hop in self._table().items():
            if next_hop == neighbour:
                self.drop(destination, "link_failed")

    def _two_hops(self) -> dict[int, set[int]]:
        """Give each symmetric neighbour, with the nodes behind it that are no neighbours."""
        now_us = self.now_us
        near = {node for node, own in self._neighbours.items() if own.symmetric_us > now_us}
        return {
            node: _live(self._neighbours[node].behind, now_us) - near - {self.id} for node in sorted(near)
        }

    def _table(self) -> dict[int, int]:
        """Work the routes out again if a message has come or an entry has expired."""
        now_us = self.now_us
        if now_us >= self._routes_until_us:
            advertised = {last: _live(selectors, now_us) for last, (_, selectors) in self._topology.items()}
            self._routes = graph.next_hops(self.id, self._two_hops(), advertised)
            times_us = [
                at_us
                for own in self._neighbours.values()
                for at_us in (own.symmetric_us, *own.behind.values())
            ]
            times_us += [at_us for _, selectors in self._topology.values() for at_us in selectors.values()]
            self._routes_until_us = min((at_us for at_us in times_us if at_us > now_us), default=now_us)
        return self._routes

    def on_message(self, sender: int, payload: bytes) -> None:
        self._routes_until_us = 0
        for message in decode(payload):
            if isinstance(message, Hello):
                self._on_hello(sender, message)
            else:
                self._on_topology(sender, message)

    def _on_hello(self, sender: int, hello: Hello) -> None:
        """Sense the link (7.1.1), and learn who is behind the sender and whether it has chosen this node (8.2 and 8.4)."""
        now_us = self.now_us
        until_us = now_us + self._neighbour_hold_us
        neighbour = self._neighbours[sender]
        if neighbour.symmetric_us <= now_us:
            neighbour.behind.clear()
            neighbour.selector_us = 0
        neighbour.heard_us = until_us
        neighbour.listed_us = max(neighbour.listed_us, until_us)
        links = dict(hello.links)
        if (ours := links.get(self.id)) == Link.LOST:
            neighbour.symmetric_us = 0
        elif ours is not None:
            neighbour.symmetric_us = until_us
            neighbour.listed_us = until_us + self._neighbour_hold_us
        if ours == Link.RELAY:
            neighbour.selector_us = until_us
        for node, link in links.items():
            if link >= Link.SYMMETRIC:
                neighbour.behind[node] = until_us
            else:
                neighbour.behind.pop(node, None)

    def _on_topology(self, sender: int, message: Topology) -> None:
        """Learn a relay's links (9.5), and pass the message on if its sender has chosen this node (3.4)."""
        now_us = self.now_us
        neighbour = self._neighbours.get(sender)
        key = (message.originator, message.number)
        if neighbour is None or neighbour.symmetric_us <= now_us or message.originator == self.id:
            return
        if self._duplicates.get(key, 0) > now_us:
            return
        self._duplicates[key] = now_us + self._duplicate_hold_us
        ansn, selectors = self._topology.get(message.originator, (message.ansn, {}))
        if not (_live(selectors, now_us) and _is_newer(ansn, message.ansn)):
            selectors = selectors if ansn == message.ansn else {}
            selectors.update(dict.fromkeys(message.selectors, now_us + self._topology_hold_us))
            self._topology[message.originator] = message.ansn, selectors
        if neighbour.selector_us > now_us and message.ttl > 1:
            self._queue(message._replace(ttl=message.ttl - 1))

    def _send_hello(self) -> None:
        """List the links, and the relays among them (6.2)."""
        now_us = self.now_us
        self.after(self._hello_s, self._send_hello)
        for node in [node for node, own in self._neighbours.items() if own.listed_us <= now_us]:
            del self._neighbours[node]
        relays = graph.relays(self._two_hops())
        links = []
        for node, own in self._neighbours.items():
            if own.symmetric_us > now_us:
                links.append((node, Link.RELAY if node in relays else Link.SYMMETRIC))
            else:
                links.append((node, Link.ASYMMETRIC if own.heard_us > now_us else Link.LOST))
        for at in range(0, max(1, len(links)), MOST_NEIGHBOURS):
            self._queue(Hello(links[at : at + MOST_NEIGHBOURS]))

    def _send_topology(self) -> None:
        """Advertise the selectors. With none left, it says so for as long as its last word could hold (9.3)."""
        now_us = self.now_us
        self.after(self._tc_s, self._send_topology)
        self._duplicates = {key: until_us for key, until_us in self._duplicates.items() if until_us > now_us}
        selectors = sorted(
            node for node, own in self._neighbours.items() if min(own.symmetric_us, own.selector_us) > now_us
        )
        if selectors != self._advertised:
            self._ansn = (self._ansn + 1) % _NUMBERS
            self._advertised = selectors
        if selectors:
            self._advertised_until_us = now_us + self._topology_hold_us
        for at in (
            range(0, max(1, len(selectors)), MOST_NEIGHBOURS) if now_us < self._advertised_until_us else ()
        ):
            self._number = (self._number + 1) % _NUMBERS
            self._queue(
                Topology(self.id, self._number, _MOST_TTL, self._ansn, selectors[at : at + MOST_NEIGHBOURS])
            )

    def _queue(self, message: Hello | Topology) -> None:
        """Hold a message for a random time, so that neighbours do not send at once and others can join it (3.5)."""
        if not self._queued:
            self.after(self.rng.random() * _JITTER * self._hello_s, self._flush)
        self._queued.append(encode(message))

    def _flush(self) -> None:
        packet = b""
        for message in self._queued:
            if len(packet) + len(message) > MOST_PACKET_BYTES:
                self.send(packet)
                packet = b""
            packet += message
        self.send(packet)
        self._queued = []
