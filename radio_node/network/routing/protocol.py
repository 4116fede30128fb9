"""The seam between a node and its routing protocol. It is public, and docs/routing.md describes it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from radio_node.extensions.base import Extension
from radio_node.messages import Row


class Services(Protocol):
    """What a node does for its routing protocol."""

    def send(self, payload: bytes, receiver: int) -> None: ...

    def after(self, delay_s: float, call: Callable[[], None]) -> None: ...

    def announce(self) -> None: ...

    def drop(self, destination: int, cause: str, older_than_s: float) -> None: ...

    def links(self) -> dict[int, float]: ...

    def link_cost(self, success: float) -> float: ...

    def heard_us(self, neighbour: int) -> int | None: ...

    def setting(self, key: str) -> Any: ...


class RoutingProtocol(Extension, ABC):
    """A node makes a new one each time that it is switched on. Only `next_hop` must be defined."""

    # If so, the routing policy weighs every neighbour by the two distances. If not, packets take the next hop alone.
    uses_policy = False
    # Whether a flow ends at this node, and whether the node has been on before.
    is_destination: bool
    has_restarted: bool
    _services: Services

    @abstractmethod
    def next_hop(self, destination: int) -> int | None:
        """Give the neighbour that the packets for a destination go to, or None if there is no route."""

    def distance(self, destination: int) -> float:
        """Give this node's distance from a destination, in hops."""
        return math.inf

    def neighbour_distance(self, neighbour: int, destination: int) -> float:
        """Give a neighbour's distance from a destination, in hops."""
        return math.inf

    def beacon(self) -> Sequence[Row]:
        """Give up to 32 rows for the SYN that is about to go."""
        return ()

    def on_beacon(self, sender: int, rows: Sequence[Row]) -> None:
        """Take the rows of a neighbour's SYN. `on_links_changed` follows."""

    def on_message(self, sender: int, payload: bytes) -> None:
        """Take a neighbour's message, which was for this node or for all."""

    def on_undelivered(self, receiver: int, payload: bytes) -> None:
        """Learn that a neighbour has not confirmed a message, however often it was sent."""

    def on_route_needed(self, destination: int, is_source: bool) -> None:
        """Learn that packets wait with no next hop. It is told again and again for as long as they do."""

    def on_sent(self, neighbour: int, frames: int, acknowledged: int) -> None:
        """Learn what became of a window of DATA."""

    def on_received(self, neighbour: int, destination: int) -> None:
        """Learn that a burst has brought packets for a destination, which may be this node."""

    def on_link_failed(self, neighbour: int) -> None:
        """Learn that the MAC has called a next hop in vain, or knows no link to it. The packets are still queued."""

    def on_links_changed(self) -> None:
        """Learn that `links` may give something new."""

    def send(self, payload: bytes, receiver: int = 0) -> None:
        """Have the MAC send a message once to all neighbours, or to one until that confirms it."""
        self._services.send(payload, receiver)

    def after(self, delay_s: float, call: Callable[[], None]) -> None:
        """Have a function called once, after a millisecond at the least."""
        self._services.after(delay_s, call)

    def announce(self) -> None:
        """Have a SYN sent soon, as `beacon` has news."""
        self._services.announce()

    def drop(self, destination: int, cause: str = "no_route", older_than_s: float = 0) -> None:
        """Drop the packets that have waited here so long for a destination."""
        self._services.drop(destination, cause, older_than_s)

    def links(self) -> dict[int, float]:
        """Give the share of DATA frames that crosses each link which the MAC has confirmed both ways."""
        return self._services.links()

    def link_cost(self, success: float) -> float:
        """Give the routing policy's length of a link, in hops."""
        return self._services.link_cost(success)

    def heard_us(self, neighbour: int) -> int | None:
        """Give the time of a neighbour's last frame of any kind, or None if the MAC has forgotten it."""
        return self._services.heard_us(neighbour)

    def setting(self, key: str) -> Any:
        """Give one of the node's settings or of this class's own, by the key that `tne settings` lists."""
        owner, _, name = key.partition(".")
        return (
            getattr(self, name) if owner == self.name and hasattr(self, name) else self._services.setting(key)
        )


class NoRouting(RoutingProtocol):
    """This protocol stands in while a node is off, and where a central plan or plain backpressure needs no routes."""

    name = "none"
    uses_policy = True

    def next_hop(self, destination: int) -> int | None:
        return None
