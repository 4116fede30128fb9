"""The default routing: a distance vector in the SYNs, which Babel's feasibility condition keeps free of loops (RFC 8966).

A destination numbers its advertisements. A node takes a neighbour as its next hop only if that has a newer number, or
is nearer than this node has ever been with the same one. If none will do, it asks the destination for a new number.
"""

import math
from collections.abc import Sequence, Set
from functools import partial
from typing import NamedTuple

from radio_node.messages import MOST_ROWS, Row
from radio_node.network.routing.protocol import RoutingProtocol

UNREACHABLE = 0xFFFF
# Fine enough to tell a link that loses 6% from a clean one, and two bytes still hold 4,000 hops.
_STEPS_PER_HOP = 16
# A barred way must be so much shorter before a new number is asked for, which costs every node on it a beacon.
_WORTH_ASKING = _STEPS_PER_HOP // 2
# Sequence numbers wrap here. A row with this added to its number is a request, and names a neighbour in place of a distance.
_NUMBERS = 0x8000
# A node with no route asks every neighbour, as the one that it would choose may have lost its own without knowing.
_ANYONE = 0
# A busy node misses many beacons, so a request that is still open is announced again after these times (section 3.8.2).
_REPEATS_S = (0.5, 1.5, 3.5)


class Advertised(NamedTuple):
    distance: int
    seq: int


class _Route(NamedTuple):
    distance: int
    seq: int
    next_hop: int | None


def _is_newer(seq: int, than: int) -> bool:
    return 0 < (seq - than) % _NUMBERS < _NUMBERS // 2


def _is_feasible(offer: Advertised, least: Advertised | None) -> bool:
    """Apply the feasibility condition of section 2.4 to an advertisement."""
    if least is None or _is_newer(offer.seq, least.seq):
        return True
    return offer.seq == least.seq and offer.distance < least.distance


class DistanceVector(RoutingProtocol):
    name = "distance_vector"
    uses_policy = True

    def __init__(self) -> None:
        self._routes = {self.id: _Route(0, 0, self.id)} if self.is_destination else {}
        # By destination: the least distance with the newest number, and the number that was last announced as news.
        self._least: dict[int, Advertised] = {}
        self._announced: dict[int, int] = {}
        # By neighbour, and then by destination: what it advertises, and the numbers that it asks this node for.
        self._offers: dict[int, dict[int, Advertised]] = {}
        self._asked: dict[int, dict[int, int]] = {}
        self._costs: dict[int, int] = {}
        # The numbers that this node asks for, by destination and neighbour.
        self._requests: dict[tuple[int, int], int] = {}

    def next_hop(self, destination: int) -> int | None:
        route = self._routes.get(destination)
        return route.next_hop if route else None

    def distance(self, destination: int) -> float:
        route = self._routes.get(destination)
        return math.inf if route is None or route.next_hop is None else route.distance / _STEPS_PER_HOP

    def neighbour_distance(self, neighbour: int, destination: int) -> float:
        """A neighbour that may be routing through this node is no nearer. A link longer than the whole route is no way."""
        offer = self._offers.get(neighbour, {}).get(destination)
        cost = self._costs.get(neighbour)
        if offer is None or cost is None or cost / _STEPS_PER_HOP > self.distance(destination):
            return math.inf
        distance = offer.distance / _STEPS_PER_HOP
        if neighbour == self.next_hop(destination) or _is_feasible(offer, self._least.get(destination)):
            return distance
        return max(distance, self.distance(destination))

    def beacon(self) -> Sequence[Row]:
        requests = [(end, neighbour, _NUMBERS + seq) for (end, neighbour), seq in self._requests.items()]
        routes = [(end, route.distance, route.seq) for end, route in self._routes.items()]
        if len(requests) + len(routes) <= MOST_ROWS:
            return requests + routes
        first = self.rng.sample(requests, min(len(requests), MOST_ROWS // 2))
        return first + self.rng.sample(routes, min(len(routes), MOST_ROWS - len(first)))

    def on_beacon(self, sender: int, rows: Sequence[Row]) -> None:
        """A beacon with room to spare has all of its sender's routes."""
        offers = self._offers[sender] = self._offers.get(sender, {}) if len(rows) == MOST_ROWS else {}
        asked = self._asked[sender] = {}
        for destination, value, seq in rows:
            if seq >= _NUMBERS:
                if value in (self.id, _ANYONE):
                    asked[destination] = seq - _NUMBERS
            elif value == UNREACHABLE:
                offers.pop(destination, None)
            else:
                offers[destination] = Advertised(value, seq)

    def on_links_changed(self) -> None:
        linked = self._costs.keys()
        self._costs = {
            neighbour: max(1, round(min(UNREACHABLE, self.link_cost(success) * _STEPS_PER_HOP)))
            for neighbour, success in self.links().items()
        }
        for neighbour in [node for node in self._offers if self.heard_us(node) is None]:
            del self._offers[neighbour], self._asked[neighbour]
        routes = dict(self._routes)
        requests = self._requests
        self._requests = {}
        for destination in sorted(set(routes).union(*self._offers.values()) - {self.id}):
            self._select(destination)
        is_answering = self._answer_requests()
        has_moved = any(
            abs(route.distance - routes.get(end, _Route(UNREACHABLE, 0, None)).distance) >= _STEPS_PER_HOP
            for end, route in self._routes.items()
        )
        # A new neighbour must hear that it is listed before it can use the link.
        has_new_link = not self._costs.keys() <= linked
        new_requests = self._requests.items() - requests.items()
        if is_answering or has_moved or has_new_link or new_requests:
            self._announced = {end: route.seq for end, route in self._routes.items()}
            self.announce()
        for delay_s in _REPEATS_S if new_requests else ():
            self.after(delay_s, partial(self._repeat, new_requests))

    def _repeat(self, requests: Set[tuple[tuple[int, int], int]]) -> None:
        if not requests.isdisjoint(self._requests.items()):
            self.announce()

    def _select(self, destination: int) -> None:
        """Take the shortest way that is free of loops, and ask for a new number if a better one is barred."""
        least = self._least.get(destination)
        present = self.next_hop(destination)
        best = _Route(UNREACHABLE, least.seq if least else 0, None)
        barred = best
        for neighbour, cost in self._costs.items():
            if (offer := self._offers.get(neighbour, {}).get(destination)) is None:
                continue
            route = _Route(offer.distance + cost, offer.seq, neighbour)
            is_feasible = _is_feasible(offer, least)
            if not is_feasible and route.distance < barred.distance:
                barred = route
            # To stay with a next hop makes no loop unless that has restarted, and then the distance soon doubles.
            may_stay = (
                neighbour == present
                and least
                and offer.seq == least.seq
                and offer.distance < 2 * least.distance
            )
            if (is_feasible or may_stay) and route.distance < best.distance:
                best = route
        if best.next_hop is not None or destination in self._routes:
            self._routes[destination] = best
        if best.next_hop is not None and _is_feasible(own := Advertised(best.distance, best.seq), least):
            least = self._least[destination] = own
        is_worth_asking = barred.next_hop == best.next_hop or barred.distance <= best.distance - _WORTH_ASKING
        if least and barred.next_hop is not None and is_worth_asking:
            asked = _ANYONE if best.next_hop is None else barred.next_hop
            self._requests[destination, asked] = (least.seq + (barred.seq == least.seq)) % _NUMBERS

    def _answer_requests(self) -> bool:
        """Pass each request on towards its destination, and say whether one has an answer that is still news."""
        is_answering = False
        for asked in (self._asked.get(neighbour, {}) for neighbour in self._costs):
            for destination, wanted in asked.items():
                if (route := self._routes.get(destination)) is None or route.next_hop is None:
                    continue
                if destination == self.id and _is_newer(wanted, route.seq):
                    route = self._routes[destination] = route._replace(seq=wanted)
                if not _is_newer(wanted, route.seq):
                    is_answering |= self._announced.get(destination) != route.seq
                elif _is_newer(wanted, self._requests.get((destination, route.next_hop or 0), route.seq)):
                    self._requests[destination, route.next_hop or 0] = wanted
        return is_answering
