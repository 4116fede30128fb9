"""The seam between a node and its MAC, with the steps that a MAC in a plugin is made of."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar

from radio_node import frames
from radio_node.actions import SetTimer
from radio_node.event_log import Phase
from radio_node.extension import Extension, bad_result
from radio_node.frames import BROADCAST, Data, Frame, Message
from radio_node.mac import choice, data_receiving, data_sending
from radio_node.mac.announcements import Trickle
from radio_node.mac.radio import PowerOff, RadioMisuse, Steps
from radio_node.mac.station import Equipment, Station
from radio_node.network.backpressure import Decision
from radio_node.transport.source import NEVER

T = TypeVar("T")

_MOST_PAYLOAD_BYTES = 1000
_CONTROL = tuple(kind for kind in frames.KINDS if kind != "DATA")
# No MAC has this much to do in one microsecond.
_MOST_STEPS_AT_ONCE = 10_000


class Heard(NamedTuple):
    """A frame that was heard. `receiver` is 0 for a broadcast, and only `send_control` fills `payload`."""

    kind: str
    sender: int
    receiver: int
    payload: bytes = b""


class Mac(Extension, ABC):
    """A protocol is one generator, `run`. A node starts a new one each time that it is switched on.

    The methods that return `Steps` take time, and are called with `yield from`.
    """

    # Its node's id, the number of channels, and the airtime of a full DATA frame.
    id: int
    channels: int
    frame_us: int
    _station: Station
    _trickle: Trickle
    # The step that was last asked for, until it begins.
    _asked_for: Steps[Any] | None = None
    # When it was asked for, and how many others were at that time.
    _asked_us, _asked_at_once = -1, 0

    @abstractmethod
    def run(self) -> Steps[None]:
        """It never ends."""

    @classmethod
    def _station_of(cls, equipment: Equipment) -> Station:
        return Station(equipment)

    @property
    def now_us(self) -> int:
        return self._station.radio.now_us

    @property
    def beacon_due_us(self) -> int:
        """When the network layer next wants `send_beacon`."""
        return self._trickle.due_us()

    def next_hop(self) -> int | None:
        """The neighbour that the routing policy would send to now, if any."""
        decision = self._decide(None)
        return decision.neighbour if decision else None

    def tune(self, channel: int) -> Steps[None]:
        if not isinstance(channel, Integral) or not 0 <= channel < self.channels:
            raise RadioMisuse(f"there is no channel {channel!r}. Use 0 to {self.channels - 1}.")
        return self._step(self._station.radio.tune(int(channel)))

    def listen(self, until_us: float) -> Steps[Heard | None]:
        """Until then, or until a frame is heard. DATA for this node is first taken in, and acknowledged."""
        if not isinstance(until_us, Real) or until_us != until_us:
            raise RadioMisuse(f"{until_us!r} is not a time.")
        return self._step(self._listen(math.ceil(max(self.now_us, min(until_us, NEVER)))))

    def is_clear(self) -> Steps[bool]:
        """A clear-channel assessment: no energy is sensed, and no overheard CTS or ACK has reserved the channel."""
        return self._step(self._station.is_clear(self._station.radio.channel))

    def send_beacon(self) -> Steps[None]:
        """A SYN, from which the neighbours learn of this node's links, routes and queues."""
        return self._step(self._trickle.send())

    def send_data(self, frames: int = 1, neighbour: int | None = None) -> Steps[int]:
        """A burst of up to so many, to the next hop or to this neighbour. It gives the number that were acknowledged."""
        if not isinstance(frames, Integral) or frames < 1:
            raise RadioMisuse(f"a burst cannot have {frames!r} frames.")
        return self._step(self._send_data(int(frames), neighbour))

    def send_control(self, kind: str, receiver: int = BROADCAST, payload: bytes = b"") -> Steps[None]:
        """A frame of the MAC's own, which the logs count as this kind."""
        if kind not in _CONTROL or not isinstance(payload, bytes) or len(payload) > _MOST_PAYLOAD_BYTES:
            raise RadioMisuse(
                f"a control frame is one of {', '.join(_CONTROL)}, with up to {_MOST_PAYLOAD_BYTES} bytes."
            )
        if not isinstance(receiver, Integral) or not 0 <= receiver < 0xFFFF:
            raise RadioMisuse(f"{receiver!r} is not a node's id.")
        radio = self._station.radio
        power_dbm = self._station.neighbours.power_dbm(receiver, radio.channel)
        return self._step(
            radio.send(Message(frames.KINDS.index(kind), self.id, receiver, payload), power_dbm)
        )

    def _step(self, steps: Steps[T]) -> Steps[T]:
        """A step that is not yielded from would do nothing, in silence."""
        if self._asked_for and inspect.getgeneratorstate(self._asked_for) == inspect.GEN_CREATED:
            raise RadioMisuse("the step before this one was never taken. Call each with `yield from`.")
        self._asked_at_once = self._asked_at_once + 1 if self.now_us == self._asked_us else 0
        if self._asked_at_once > _MOST_STEPS_AT_ONCE:
            raise RadioMisuse("it loops, and no time passes. Listen until a later time.")
        self._asked_for, self._asked_us = steps, self.now_us
        return steps

    def _decide(self, neighbour: int | None) -> Decision | None:
        station = self._station
        station.expire_neighbours()
        peers = [peer for peer in station.neighbours if neighbour in (None, peer.id)]
        found = choice.options(station, lambda: {station.radio.channel: (1, 1)}, peers)
        return choice.best(*found) if found else None

    def _listen(self, until_us: int) -> Steps[Heard | None]:
        self._station.radio.enter(Phase.IDLE)
        frame = yield SetTimer(until_us)
        if frame is None:
            return None
        if isinstance(frame, Message):
            return Heard(frames.KINDS[frame.kind], frame.sender, frame.receiver, frame.payload)
        receivers = frames.receivers(frame)
        if isinstance(frame, Data) and self.id in receivers:
            yield from data_receiving.receive_direct(self._station, frame)
            self._station.radio.enter(Phase.IDLE)
        return Heard(type(frame).__name__.upper(), frame.sender, receivers[0] if receivers else BROADCAST)

    def _send_data(self, most_frames: int, neighbour: int | None) -> Steps[int]:
        if (decision := self._decide(neighbour)) is None:
            return 0
        acknowledged = yield from data_sending.send_direct(self._station, decision, most_frames)
        self._station.radio.enter(Phase.IDLE)
        return acknowledged or 0


def station_for(kind: type[Mac], equipment: Equipment) -> Station:
    return kind._station_of(equipment)


def run_mac(make: Callable[..., Mac], station: Station) -> Steps[None]:
    """`make` builds the MAC with the attributes that it is given."""
    station.started_us = station.news_us = station.radio.now_us
    mac = make(id=station.id, channels=station.channels, frame_us=station.timing.frame_us(), _station=station)
    return mac.run() if type(mac).__module__.startswith("radio_node.") else _guarded(mac)


def _guarded(mac: Mac) -> Steps[None]:
    """A fault is thrown into the plugin's generator, so that its traceback has the plugin's line."""
    station, mac._trickle = mac._station, Trickle(mac._station)
    station.radio.enter(Phase.IDLE)
    yield from station.radio.tune(0)
    steps = mac.run()
    if not isinstance(steps, Generator):
        raise bad_result(mac.run, "takes no step. Call each with `yield from`.")
    frame: Frame | None = None
    try:
        while True:
            timer: object = steps.send(frame)
            if not isinstance(timer, SetTimer):
                steps.throw(RadioMisuse("it yields something of its own. Call each step with `yield from`."))
                raise StopIteration
            frame = yield timer
    except PowerOff:
        # The step that is under way puts its packets back.
        with suppress(StopIteration):
            steps.throw(PowerOff())
        raise
    except StopIteration:
        raise bad_result(mac.run, "has ended. A MAC goes on for ever.") from None
