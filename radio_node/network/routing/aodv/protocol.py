"""AODV: routes are found on demand, by flooding a request. The numbers are those of the sections of RFC 3561."""

from collections import deque
from collections.abc import Sequence
from functools import partial

from radio_node.network.routing.aodv.messages import MOST_LOST, Error, Reply, Request, decode, encode
from radio_node.network.routing.aodv.table import Entry, Table
from radio_node.network.routing.protocol import RoutingProtocol

# The constants of section 10 that are no timers.
_TTL_START = 1
_TTL_INCREMENT = 2
_TTL_THRESHOLD = 7
_TIMEOUT_BUFFER = 2
_DELETE_PERIODS = 5
_MOST_IN_A_SECOND = 10
# Neighbours that heard one broadcast would otherwise all repeat it at once (RFC 5148).
_JITTER_S = 0.01
_SECOND_US = 1_000_000
_MOST_HOPS = 255


class _RateLimit:
    def __init__(self) -> None:
        self._times_us: deque[int] = deque(maxlen=_MOST_IN_A_SECOND)

    def allows(self, now_us: int) -> bool:
        if len(self._times_us) == _MOST_IN_A_SECOND and now_us - self._times_us[0] < _SECOND_US:
            return False
        self._times_us.append(now_us)
        return True


class Aodv(RoutingProtocol):
    name = "aodv"

    def __init__(self) -> None:
        self._hello_us = round(self.setting("aodv.hello_interval_s") * _SECOND_US)
        self._silence_us = self.setting("aodv.allowed_hello_loss") * self._hello_us
        self._active_us = round(self.setting("aodv.active_route_timeout_s") * _SECOND_US)
        self._hop_us = round(self.setting("aodv.node_traversal_ms") * 1000)
        self._diameter = self.setting("aodv.net_diameter")
        self._retries = self.setting("aodv.rreq_retries")
        self._traversal_us = 2 * self._hop_us * self._diameter
        self._delete_us = _DELETE_PERIODS * max(self._active_us, self._hello_us)
        self._table = Table(lambda: self.now_us, self._delete_us)
        self._seq = 1
        self._requests = 0
        # By destination, the number of the request that is under way.
        self._seeking: dict[int, int] = {}
        # The destinations of this node's own packets.
        self._sought: set[int] = set()
        # Until when each is remembered: requests by originator and number, the blacklist, and neighbours' hellos.
        self._seen: dict[tuple[int, int], int] = {}
        self._blacklist: dict[int, int] = {}
        self._greeted: dict[int, int] = {}
        self._request_limit = _RateLimit()
        self._error_limit = _RateLimit()
        self._broadcast_us = -self._hello_us
        self._in_use_until_us = 0
        # Others may still route through a node that has lost its table (6.13).
        self._waiting_until_us = self.now_us + self._delete_us * self.has_restarted
        self.after(self.rng.random() * self._hello_us / _SECOND_US, self._tick)

    def next_hop(self, destination: int) -> int | None:
        """A route lives on while packets take it (6.2)."""
        if self.now_us < self._waiting_until_us or (route := self._table.active(destination)) is None:
            return None
        self._note_use(destination, route.next_hop)
        return route.next_hop

    def on_received(self, neighbour: int, destination: int) -> None:
        self._note_use(destination, neighbour)

    def _note_use(self, destination: int, neighbour: int) -> None:
        self._in_use_until_us = self.now_us + self._active_us
        self._table.keep(destination, self._active_us)
        self._table.keep(neighbour, self._active_us)

    def on_route_needed(self, destination: int, is_source: bool) -> None:
        self._sought |= {destination} if is_source else set()
        known = self._table.get(destination)
        is_waiting = self.now_us < self._waiting_until_us
        if not is_source:
            self.drop(destination, "no_route")
            self._send_error([(destination, known.seq if known else 0)], 0)
            if is_waiting:
                self._waiting_until_us = self.now_us + self._delete_us
        elif destination not in self._seeking and not is_waiting:
            self._seek(destination, known.hops + _TTL_INCREMENT if known else _TTL_START, 0)

    def _seek(self, destination: int, ttl: int, retries: int) -> None:
        """Send a request in an expanding ring, and then through the whole network with a back-off (6.3 and 6.4)."""
        self._requests += 1
        self._seeking[destination] = self._requests
        if not self._request_limit.allows(self.now_us):
            self.after(
                1 / _MOST_IN_A_SECOND, partial(self._seek_again, destination, self._requests, ttl, retries)
            )
            return
        self._seq += 1
        known = self._table.get(destination)
        if ttl > _TTL_THRESHOLD or ttl >= self._diameter:
            ttl = self._diameter
            wait_us = self._traversal_us << retries
            retries += 1
        else:
            wait_us = 2 * self._hop_us * (ttl + _TIMEOUT_BUFFER)
        self._broadcast(
            Request(ttl, 0, self._requests, destination, known.seq if known else 0, self.id, self._seq)
        )
        again = partial(self._seek_again, destination, self._requests, ttl + _TTL_INCREMENT, retries)
        self.after(wait_us / _SECOND_US, again)

    def _seek_again(self, destination: int, number: int, ttl: int, retries: int) -> None:
        if self._seeking.get(destination) != number:
            return
        del self._seeking[destination]
        if self._table.active(destination):
            return
        if retries > self._retries:
            self.drop(destination, "no_route")
        else:
            self._seek(destination, ttl, retries)

    def on_message(self, sender: int, payload: bytes) -> None:
        message = decode(payload)
        if isinstance(message, Error):
            self._on_error(sender, message)
        elif isinstance(message, Request):
            self._on_request(sender, message)
        elif message and message.destination == message.originator:
            self._greeted[sender] = self.now_us + self._delete_us
            self._table.put(sender, sender, 1, message.destination_seq, self._silence_us)
        elif message:
            self._on_reply(sender, message)

    def _on_request(self, sender: int, request: Request) -> None:
        """Learn the way back, and answer the request or pass it on (6.5 and 6.6)."""
        if self._blacklist.get(sender, 0) > self.now_us:
            return
        self._table.put(sender, sender, 1, 0, self._active_us)
        if (
            request.originator == self.id
            or self._seen.get(key := (request.originator, request.number), 0) > self.now_us
        ):
            return
        self._seen[key] = self.now_us + 2 * self._traversal_us
        hops = min(request.hops + 1, _MOST_HOPS)
        back_us = 2 * self._traversal_us - 2 * hops * self._hop_us
        if self._table.is_news(request.originator, request.originator_seq, hops):
            self._table.put(request.originator, sender, hops, request.originator_seq, back_us)
        back = self._table.active(request.originator)
        if back is None or self.now_us < self._waiting_until_us:
            return
        known = self._table.get(request.destination)
        if request.destination == self.id:
            self._seq = max(self._seq, request.destination_seq)
            reply = Reply(0, self.id, self._seq, request.originator, 2 * self._active_us // 1000)
            self.send(encode(reply), back.next_hop)
        elif (
            known
            and known.is_valid
            and known.seq >= max(1, request.destination_seq)
            and known.next_hop != sender
        ):
            lifetime_ms = (known.until_us - self.now_us) // 1000
            self._send_reply(
                Reply(known.hops, request.destination, known.seq, request.originator, lifetime_ms),
                known,
                back,
            )
        elif request.ttl > 1:
            seq = max(request.destination_seq, known.seq if known else 0)
            onward = request._replace(ttl=request.ttl - 1, hops=hops, destination_seq=seq)
            self.after(self.rng.random() * _JITTER_S, partial(self._broadcast, onward))

    def _on_reply(self, sender: int, reply: Reply) -> None:
        """Learn the way forward, and pass the reply on if it was news (6.7)."""
        hops = reply.hops + 1
        is_news = (
            self._table.is_news(reply.destination, reply.destination_seq, hops) or reply.destination == sender
        )
        self._table.put(sender, sender, 1, 0, self._active_us)
        if not is_news or reply.destination == self.id or hops >= _MOST_HOPS:
            return
        route = self._table.put(
            reply.destination, sender, hops, reply.destination_seq, 1000 * reply.lifetime_ms
        )
        self._seeking.pop(reply.destination, None)
        if back := self._table.active(reply.originator):
            self._table.keep(reply.originator, self._active_us)
            self._send_reply(reply._replace(hops=hops), route, back)

    def _send_reply(self, reply: Reply, route: Entry, back: Entry) -> None:
        route.precursors.add(back.next_hop)
        back.precursors.add(route.next_hop)
        self.send(encode(reply), back.next_hop)

    def on_undelivered(self, receiver: int, payload: bytes) -> None:
        """A reply that does not get back shows a link that works one way, whose requests are ignored for a time (6.8)."""
        if isinstance(decode(payload), Reply):
            self._blacklist[receiver] = self.now_us + max(1, self._retries) * self._traversal_us
        self._break(self._table.through(receiver))

    def on_link_failed(self, neighbour: int) -> None:
        """A relay drops what waited for that neighbour. A source keeps its own while it seeks a new route (6.3)."""
        destinations = self._table.through(neighbour)
        for destination in (end for end in destinations if end not in self._sought):
            self.drop(destination, "link_failed")
        self._break(destinations)

    def _on_error(self, sender: int, error: Error) -> None:
        numbers = dict(error.lost)
        self._break([end for end in self._table.through(sender) if end in numbers], numbers)

    def _break(self, destinations: Sequence[int], numbers: dict[int, int] | None = None) -> None:
        """Invalidate some routes, and tell the neighbours that use them (6.11)."""
        lost = []
        precursors: set[int] = set()
        for destination in destinations:
            if route := self._table.active(destination):
                self._table.invalidate(route, self.now_us)
                route.seq = max(route.seq, (numbers or {}).get(destination, 0))
                lost += [(destination, route.seq)] if route.precursors else []
                precursors |= route.precursors
                route.precursors.clear()
        self._send_error(lost, precursors.pop() if len(precursors) == 1 else 0)

    def _send_error(self, lost: list[tuple[int, int]], receiver: int) -> None:
        for at in range(0, len(lost), MOST_LOST):
            if self._error_limit.allows(self.now_us):
                self.send(encode(Error(lost[at : at + MOST_LOST])), receiver)

    def _broadcast(self, message: Request | Reply) -> None:
        self._broadcast_us = self.now_us
        self.send(encode(message))

    def _tick(self) -> None:
        """Say hello while on an active route, and give up the neighbours that have fallen silent (6.9)."""
        now_us = self.now_us
        self.after(self._hello_us / _SECOND_US, self._tick)
        # The last hello counts as a broadcast too, and a timer may be a little late.
        is_due = now_us - self._broadcast_us >= self._hello_us // 2
        if is_due and self._waiting_until_us <= now_us < self._in_use_until_us:
            self._broadcast(Reply(0, self.id, self._seq, self.id, self._silence_us // 1000))
        self._seen = {key: until_us for key, until_us in self._seen.items() if until_us > now_us}
        self._greeted = {node: until_us for node, until_us in self._greeted.items() if until_us > now_us}
        for neighbour in list(self._greeted):
            if now_us - (self.heard_us(neighbour) or 0) > self._silence_us:
                del self._greeted[neighbour]
                self._break(self._table.through(neighbour))
