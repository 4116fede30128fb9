"""The virtual-time driver: it runs nodes against the packet channel or the mesh, one event at a time."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Protocol

from channel_models.air import Air, Batch, Reception
from channel_models.propagation import Transmission
from radio_node.actions import Action, Deliver, SetTimer, Train, Transmit, Tune
from radio_node.node import Burst, Status


class Nodes(Protocol):
    """All the nodes of a run. Each call is the `Node` method of the like name."""

    def start(self) -> Iterable[tuple[int, list[Action]]]: ...

    def on_timer(self, now_us: int, node: int, sensed: float | bytes | None) -> list[Action]: ...

    def on_frames(
        self, now_us: int, sender: int, receptions: Sequence[Reception]
    ) -> list[tuple[int, list[Action]]]:
        """Give the nodes that act on the frame, with their actions."""

    def burst(self, node: int) -> Burst | None: ...

    def on_batch(
        self, node: int, ends_us: Sequence[int], frames: Sequence[bytes], power_dbm: float
    ) -> None: ...

    def preview(self, receptions: Sequence[Reception]) -> None:
        """Start to demodulate, so that nodes work side by side."""

    def offer(self, now_us: int, node: int, flow: int, datagram: bytes) -> None: ...

    def statuses(self) -> dict[int, Status]: ...


class EventLoop:
    def __init__(self, nodes: Nodes, channel: Air, deliver: Callable[[int, Deliver], None]) -> None:
        self._nodes = nodes
        self._channel = channel
        self._deliver = deliver
        # Events at one time run in the order that they were made. A batch's frames have none until it ends.
        self._order = count()
        self._events: list[tuple[int, int, int, Transmission | SetTimer | Batch]] = []
        # The number, in that order, of each node's one timer that counts.
        self._timers: dict[int, int] = {}
        self._hopping: set[int] = set()
        # By sender: the frames of a train that are still to go, their power, and the actions after them.
        self._trains: dict[int, tuple[list[bytes], float, list[Action]]] = {}
        # By sender: the frames that are on the air with one event for them all.
        self._batches: dict[int, Batch] = {}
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
                if node in trains and not (
                    len(receptions) == 1 and self._begin_batch(event, receptions[0][0])
                ):
                    self._go_on(now_us, node)
            elif isinstance(event, Batch):
                if self._batches.get(node) is event:
                    self._end_batch(now_us, event)
            elif self._timers[node] == order:
                if event.hop:
                    self._stop_hopping(now_us, node)
                sensed = channel.sense(now_us, node) if event.sense else None
                apply(now_us, node, nodes.on_timer(now_us, node, sensed))

    def flush(self, now_us: int) -> None:
        """Give the nodes every frame that has ended by now, so that their logs can be read in the middle of a run."""
        for batch in self._batches.values():
            self._give(now_us, batch)

    def _begin_batch(self, last: Transmission, listener: int) -> bool:
        """Go on with a train by one event for several frames, if its one listener will only queue them.

        The last frame ends the window and must be answered, so it goes alone. The others all have the same addresses.
        """
        frames, power_dbm, _ = self._trains[last.sender]
        batch = self._channel.batch(last, listener, frames[:-1], power_dbm)
        burst = batch and self._nodes.burst(listener)
        if not (batch and burst and burst.covers(batch.edges_us[-1], frames[0])):
            return False
        self._batches[last.sender] = batch
        heappush(self._events, (batch.edges_us[-1], next(self._order), last.sender, batch))
        return True

    def _give(self, now_us: int, batch: Batch) -> None:
        first = batch.given
        batch.given = max(first, bisect_right(batch.edges_us, now_us) - 1)
        if frames := batch.frames[first : batch.given]:
            self._nodes.on_batch(
                batch.listener, batch.edges_us[first + 1 : batch.given + 1], frames, batch.heard_dbm
            )

    def _end_batch(self, now_us: int, batch: Batch) -> None:
        """Go back to single frames, starting with the one that is on the air now."""
        del self._batches[batch.sender]
        self._give(now_us, batch)
        self._channel.close(batch)
        del self._trains[batch.sender][0][: batch.given]
        self._go_on(batch.edges_us[batch.given], batch.sender)

    def _moved(self, now_us: int, node: int) -> None:
        """End the batches that a node could hear or disturb, now that it has retuned or begun to hop."""
        for batch in list(self._batches.values()):
            if (
                node in batch.near
                and self._channel.arrival_us(now_us, node, batch.channel) <= batch.edges_us[-1]
            ):
                self._end_batch(now_us, batch)

    def _stop_hopping(self, now_us: int, node: int) -> None:
        self._hopping.remove(node)
        self._channel.hop(now_us, node, None)

    def _transmit(self, now_us: int, node: int, frame: bytes, power_dbm: float) -> None:
        sent = self._channel.transmit(now_us, node, frame, power_dbm)
        heappush(self._events, (sent.end_us, next(self._order), node, sent))
        if self._channel.has_previews and (previews := self._channel.preview(now_us, sent)):
            self._nodes.preview(previews)

    def _go_on(self, now_us: int, node: int) -> None:
        """Start the next frame of a train. Its timer is set with the last, so that it expires after that is heard."""
        frames, power_dbm, after = self._trains[node]
        self._transmit(now_us, node, frames.pop(0), power_dbm)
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
                    self._moved(now_us, node)
                elif node in self._hopping:
                    self._stop_hopping(now_us, node)
            elif isinstance(action, Transmit):
                self._transmit(now_us, node, *action)
            elif isinstance(action, Train):
                self._timers[node] = -1
                self._trains[node] = (
                    list(action.frames),
                    action.power_dbm,
                    actions[actions.index(action) + 1 :],
                )
                self._go_on(now_us, node)
                return
            elif isinstance(action, Tune):
                self._channel.tune(now_us, node, action.channel)
                self._moved(now_us, node)
            else:
                self._deliver(node, action)
