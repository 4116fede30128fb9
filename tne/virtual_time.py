"""The virtual-time driver: it runs nodes against the packet channel, one event at a time."""

from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from itertools import count

from channel_models.packet import PacketChannel, Transmission
from radio_node.actions import Action, Deliver, SetTimer, Transmit, Tune
from radio_node.node import Node


class VirtualTime:
    def __init__(
        self, nodes: Sequence[Node], channel: PacketChannel, deliver: Callable[[int, Deliver], None]
    ) -> None:
        self._nodes = {node.id: node for node in nodes}
        self._channel, self._deliver = channel, deliver
        # Events at one time run in the order that they were made.
        self._order = count()
        self._events: list[tuple[int, int, int, Transmission | SetTimer]] = []
        self._timers: dict[int, SetTimer] = {}
        for node in nodes:
            self._apply(0, node.id, node.start(0))

    def run_until(self, end_us: int) -> None:
        """Run every event before `end_us`."""
        events, nodes, channel, timers, apply = (
            self._events,
            self._nodes,
            self._channel,
            self._timers,
            self._apply,
        )
        while events and events[0][0] < end_us:
            now_us, _, node, event = heappop(events)
            if isinstance(event, Transmission):
                for receiver, frame, power_dbm in channel.finish(event):
                    apply(now_us, receiver, nodes[receiver].on_frame(now_us, frame, power_dbm))
            elif timers[node] is event:
                sensed_dbm = channel.sense(now_us, node) if event.sense else None
                apply(now_us, node, nodes[node].on_timer(now_us, sensed_dbm))

    def _apply(self, now_us: int, node: int, actions: list[Action]) -> None:
        for action in actions:
            if isinstance(action, SetTimer):
                self._timers[node] = action
                heappush(self._events, (max(action.at_us, now_us), next(self._order), node, action))
            elif isinstance(action, Transmit):
                sent = self._channel.transmit(now_us, node, action.frame, action.power_dbm)
                heappush(self._events, (sent.end_us, next(self._order), node, sent))
            elif isinstance(action, Tune):
                self._channel.tune(now_us, node, action.channel)
            else:
                self._deliver(node, action)
