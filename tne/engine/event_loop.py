"""The virtual-time driver: it runs nodes against the packet channel or the mesh, one event at a time."""

from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Protocol

from channel_models.air import Air, Reception
from channel_models.propagation import Transmission
from radio_node.actions import Action, Deliver, SetTimer, Train, Transmit, Tune
from radio_node.node import Status


class Nodes(Protocol):
    """All the nodes of a run. Each call is the `Node` method of the like name."""

    def start(self) -> Iterable[tuple[int, list[Action]]]: ...

    def on_timer(self, now_us: int, node: int, sensed: float | bytes | None) -> list[Action]: ...

    def on_frames(
        self, now_us: int, sender: int, receptions: Sequence[Reception]
    ) -> list[tuple[int, list[Action]]]:
        """Give the nodes that act on the frame, with their actions."""

    def preview(self, receptions: Sequence[Reception]) -> None:
        """Start to demodulate, so that nodes work side by side."""

    def offer(self, now_us: int, node: int, flow: int, datagram: bytes) -> None: ...

    def statuses(self) -> dict[int, Status]: ...


class EventLoop:
    def __init__(self, nodes: Nodes, channel: Air, deliver: Callable[[int, Deliver], None]) -> None:
        self._nodes = nodes
        self._channel = channel
        self._deliver = deliver
        # Events at one time run in the order that they were made.
        self._order = count()
        self._events: list[tuple[int, int, int, Transmission | SetTimer]] = []
        # The number, in that order, of each node's one timer that counts.
        self._timers: dict[int, int] = {}
        self._hopping: set[int] = set()
        # By sender: the frames of a train that are still to go, their power and scheme, and the actions after it.
        self._trains: dict[int, tuple[list[bytes], float, int, list[Action]]] = {}
        for node, actions in nodes.start():
            self._apply(0, node, actions)

    def run_until(self, end_us: int) -> None:
        """Run every event before `end_us`."""
        events = self._events
        nodes = self._nodes
        channel = self._channel
        apply = self._apply
        trains = self._trains
        while events and events[0][0] < end_us:
            now_us, order, node, event = heappop(events)
            if isinstance(event, Transmission):
                if receptions := channel.finish(event):
                    for receiver, actions in nodes.on_frames(now_us, node, receptions):
                        apply(now_us, receiver, actions)
                if node in trains:
                    self._go_on(now_us, node)
            elif self._timers[node] == order:
                if event.hop:
                    self._stop_hopping(now_us, node)
                sensed = channel.sense(now_us, node) if event.sense else None
                apply(now_us, node, nodes.on_timer(now_us, node, sensed))

    def _stop_hopping(self, now_us: int, node: int) -> None:
        self._hopping.remove(node)
        self._channel.hop(now_us, node, None)

    def _transmit(self, now_us: int, node: int, frame: bytes, power_dbm: float, scheme: int) -> None:
        sent = self._channel.transmit(now_us, node, frame, power_dbm, scheme)
        heappush(self._events, (sent.end_us, next(self._order), node, sent))
        if self._channel.has_previews and (previews := self._channel.preview(now_us, sent)):
            self._nodes.preview(previews)

    def _go_on(self, now_us: int, node: int) -> None:
        """Start the next frame of a train. Its timer is set with the last, so that it expires after that is heard."""
        frames, power_dbm, scheme, after = self._trains[node]
        self._transmit(now_us, node, frames.pop(0), power_dbm, scheme)
        if not frames:
            del self._trains[node]
            self._apply(now_us, node, after)

    def _apply(self, now_us: int, node: int, actions: list[Action]) -> None:
        for action in actions:
            if isinstance(action, SetTimer):
                order = self._timers[node] = next(self._order)
                heappush(
                    self._events, (action.at_us if action.at_us > now_us else now_us, order, node, action)
                )
                if action.hop:
                    self._hopping.add(node)
                    self._channel.hop(now_us, node, action.hop)
                elif node in self._hopping:
                    self._stop_hopping(now_us, node)
            elif isinstance(action, Transmit):
                self._transmit(now_us, node, *action)
            elif isinstance(action, Train):
                self._timers[node] = -1
                after = actions[actions.index(action) + 1 :]
                self._trains[node] = list(action.frames), action.power_dbm, action.scheme, after
                self._go_on(now_us, node)
                return
            elif isinstance(action, Tune):
                self._channel.tune(now_us, node, action.channel)
            else:
                self._deliver(node, action)
