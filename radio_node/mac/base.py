"""The seam between a node and its MAC, with the steps that a MAC in a plugin is made of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple, TypeVar

from radio_node import frames
from radio_node.actions import RadioMisuse, SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.extensions.base import Extension
from radio_node.frames import BROADCAST, WINDOW_END, Data, Frame, Message, Rts
from radio_node.mac import choice, data_receiving, data_sending, handshake
from radio_node.mac.announcements import Trickle
from radio_node.mac.radio import Steps
from radio_node.mac.station import Equipment, Station
from radio_node.messages import MOST_COUNT, MOST_MESSAGE_BYTES
from radio_node.network.backpressure import Decision
from radio_node.transport.source import NEVER

T = TypeVar("T")

_CONTROL = tuple(kind for kind in frames.KINDS if kind not in ("DATA", "ROUTING"))
# No MAC has this much to do in one microsecond.
_MOST_STEPS_AT_ONCE = 10_000


class Heard(NamedTuple):
    """A frame that was heard. `receiver` is 0 for a broadcast, and only `send_control` fills `payload`."""

    kind: str
    sender: int
    receiver: int
    payload: bytes = b""


def _as_heard(frame: Frame | None) -> Heard | None:
    if frame is None:
        return None
    if isinstance(frame, Message):
        return Heard(frames.KINDS[frame.kind], frame.sender, frame.receiver, frame.payload)
    return Heard(type(frame).__name__.upper(), frame.sender, [*frames.receivers(frame), BROADCAST][0])


def _time(until_us: float, now_us: int) -> int:
    if type(until_us) is not int and (not isinstance(until_us, Real) or until_us != until_us):
        raise RadioMisuse(f"{until_us!r} is not a time.")
    return math.ceil(max(now_us, min(until_us, NEVER)))


class Mac(Extension, ABC):
    """A protocol is one generator, `run`. A node starts a new one each time that it is switched on.

    The methods that return `Steps` take time, and are called with `yield from`.
    """

    # Its node's id, the number of channels, and the time of a full DATA frame.
    channels: int
    frame_us: int
    # Whether the routing policy decides where packets go.
    _is_routed: ClassVar[bool] = True
    _station: Station
    _trickle: Trickle
    # The step that was last asked for, until it begins.
    _is_step_open = False
    # When it was asked for, and how many others were at that time.
    _asked_us = -1
    _asked_at_once = 0

    @abstractmethod
    def run(self) -> Steps[None]:
        """Take one step after another, for ever."""

    @classmethod
    def _station_of(cls, equipment: Equipment) -> Station:
        return Station(equipment)

    @property
    def beacon_due_us(self) -> int:
        """When the network layer next wants `send_beacon`."""
        return self._trickle.due_us()

    def next_hop(self) -> int | None:
        """Give the neighbour that the routing policy would send to now, if any."""
        decision = self._decide(None)
        return decision.neighbour if decision else None

    def tune(self, channel: int) -> Steps[None]:
        if not isinstance(channel, Integral) or not 0 <= channel < self.channels:
            raise RadioMisuse(f"there is no channel {channel!r}. Use 0 to {self.channels - 1}.")
        return self._step(self._station.radio.tune(int(channel)))

    def listen(self, until_us: float) -> Steps[Heard | None]:
        """Wait until then, or until a frame is heard. DATA for this node is first taken in, and acknowledged."""
        return self._step(self._listen(_time(until_us, self.now_us)))

    def is_clear(self) -> Steps[bool]:
        """Assess the channel, and say whether no energy is sensed and no overheard CTS or ACK has reserved the channel."""
        return self._step(self._station.spectrum.assess(self._station.radio.channel))

    def send_beacon(self) -> Steps[None]:
        """Send routing's next message or else a SYN, from which the neighbours learn of links, routes and queues."""
        return self._step(self._trickle.send())

    def send_data(self, frames: int = 1, neighbour: int | None = None) -> Steps[int]:
        """Send up to so many frames to the next hop or to this neighbour, and give the number acknowledged."""
        if not isinstance(frames, Integral) or frames < 1:
            raise RadioMisuse(f"a burst cannot have {frames!r} frames.")
        return self._step(self._send_data(int(frames), neighbour))

    def send_control(self, kind: str, receiver: int = BROADCAST, payload: bytes = b"") -> Steps[bool]:
        """Send a frame of the MAC's own, which the logs count as this kind, and say whether mac.vacate_ms let it go."""
        if kind not in _CONTROL or not isinstance(payload, bytes) or len(payload) > MOST_MESSAGE_BYTES:
            raise RadioMisuse(
                f"a control frame is one of {', '.join(_CONTROL)}, with up to {MOST_MESSAGE_BYTES} bytes."
            )
        if not isinstance(receiver, Integral) or not 0 <= receiver < MOST_COUNT:
            raise RadioMisuse(f"{receiver!r} is not a node's id.")
        radio = self._station.radio
        power_dbm = self._station.neighbours.power_dbm(receiver, radio.channel)
        return self._step(
            radio.send(Message(frames.KINDS.index(kind), self.id, receiver, payload), power_dbm)
        )

    def _step(self, steps: Steps[T]) -> Steps[T]:
        """A step that is not yielded from would do nothing, in silence."""
        if self._is_step_open:
            raise RadioMisuse("the step before this one was never taken. Call each with `yield from`.")
        self._asked_at_once = self._asked_at_once + 1 if self.now_us == self._asked_us else 0
        if self._asked_at_once > _MOST_STEPS_AT_ONCE:
            raise RadioMisuse("it loops, and no time passes. Listen until a later time.")
        self._is_step_open = True
        self._asked_us = self.now_us
        return self._taken(steps)

    def _taken(self, steps: Steps[T]) -> Steps[T]:
        self._is_step_open = False
        return (yield from steps)

    def _decide(self, neighbour: int | None) -> Decision | None:
        station = self._station
        station.expire_neighbours()
        peers = [peer for peer in station.neighbours if neighbour in (None, peer.id)]
        found = choice.options(station, lambda: {station.radio.channel: (1, 1)}, peers)
        return choice.best(*found) if found else None

    def _listen(self, until_us: int) -> Steps[Heard | None]:
        self._station.radio.enter(Phase.IDLE)
        frame = yield SetTimer(until_us)
        if isinstance(frame, Data) and self.id in frames.receivers(frame):
            yield from data_receiving.receive_direct(self._station, frame)
            self._station.radio.enter(Phase.IDLE)
        return _as_heard(frame)

    def _send_data(self, most_frames: int, neighbour: int | None) -> Steps[int]:
        if (decision := self._decide(neighbour)) is None:
            return 0
        acknowledged = yield from data_sending.send_direct(self._station, decision, most_frames)
        self._station.radio.enter(Phase.IDLE)
        return acknowledged or 0


class ContentionMac(Mac):
    """A `Mac` with the finer steps that carrier sense and RTS/CTS need. `csma` is written on these alone."""

    # When the busy neighbour that the last plan would wait for is free.
    _awaited_us: int | None = None
    _heard: Frame | None = None
    _plan: Decision | None = None

    @property
    def slot_us(self) -> int:
        """The time to assess the channel and turn round, which is 802.11's slot."""
        return self._station.timing.sensing_us + self._station.timing.turnaround_us

    @property
    def ack_us(self) -> int:
        return self._station.timing.ack_us

    @property
    def replan_us(self) -> int:
        """When a burst may become possible with nothing new heard, if `plan_burst` has found none."""
        return self._awaited_us or self._station.router.next_decision_us(self.now_us, self.frame_us)

    @property
    def sensed_energy(self) -> bool:
        """Whether the last `sense` that ran its full time found the channel busy."""
        return self._station.radio.senses_energy()

    @property
    def is_called(self) -> bool:
        """Whether the last frame of `wait` or `sense` asks this node to receive: an RTS, or DATA with none before it."""
        if isinstance(frame := self._heard, Data):
            return frame.direct and frame.hops[0][0] == self.id
        return isinstance(frame, Rts) and frame.receiver == self.id

    def nav_us(self, with_last_frame: bool = False) -> int:
        """Give the time until which CTSs and ACKs keep this channel, or also what follows the last frame heard."""
        until_us = self.now_us
        frame = self._heard if with_last_frame else None
        if isinstance(frame, Rts):
            until_us += self._station.timing.cts_us(len(frame.offers), frame.coded)
        elif isinstance(frame, Data) and not frame.flags & WINDOW_END:
            until_us += self._station.timing.frame_us(self._station.radio.heard_scheme)
        return max(until_us, self._station.spectrum[self._station.radio.channel].reserved_until_us)

    def setting(self, key: str) -> Any:
        """Give one of the node's settings or of this class's own, by the key that `tne settings` lists."""
        owner, _, name = key.partition(".")
        return (
            getattr(self, name) if owner == self.name else getattr(self._station.settings, f"{owner}_{name}")
        )

    def random_below(self, limit: int) -> int:
        return self._station.dice.up_to(limit)

    def note_backoff(self) -> None:
        self._station.radio.note(MacEvent.BACKOFF)

    def plan_burst(self) -> bool:
        """Let the routing policy choose a burst to a neighbour that is free, and say whether there is one."""
        found = choice.best_that_is_free(self._station, lambda: dict.fromkeys(self._data_channels(), (1, 1)))
        self._plan = found if isinstance(found, Decision) else None
        self._awaited_us = None if isinstance(found, Decision) else found
        return self._plan is not None

    def idle_on(self, channel: int) -> Steps[None]:
        """Go to a channel with nothing to do, and forget the neighbours that have long been silent."""
        self._station.radio.enter(Phase.IDLE)
        yield from self.tune(channel)
        self._station.expire_neighbours()

    def wait(self, until_us: float) -> Steps[Heard | None]:
        """Wait until then, or until a frame is heard. It does not answer that frame."""
        return self._step(self._next_frame(_time(until_us, self.now_us), Phase.IDLE))

    def sense(self, until_us: float) -> Steps[Heard | None]:
        """Wait as `wait` does, and sense the channel at the end. The logs count the time as contention."""
        return self._step(self._next_frame(_time(until_us, self.now_us), Phase.CONTENTION))

    def answer(self) -> Steps[None]:
        """Grant and receive the burst that this node `is_called` for."""
        if not self.is_called or not isinstance(frame := self._heard, (Data, Rts)):
            raise RadioMisuse("no frame calls for an answer. Check is_called first.")
        self._heard = None
        if isinstance(frame, Data):
            return self._step(data_receiving.receive_direct(self._station, frame))
        return self._step(self._answer_rts(frame))

    def send_burst(self, rts_cts: bool = True) -> Steps[bool]:
        """Send the burst that `plan_burst` chose, and say whether the neighbour took it up."""
        return self._step(self._send_burst(self._take_plan(), rts_cts))

    def _data_channels(self) -> Sequence[int]:
        return [self._station.radio.channel]

    def _take_plan(self) -> Decision:
        plan = self._plan
        self._plan = None
        if plan is None or plan.neighbour not in self._station.neighbours.peers:
            raise RadioMisuse("no burst is planned. Call plan_burst first, and check what it gives.")
        return plan

    def _next_frame(self, until_us: int, phase: Phase) -> Steps[Heard | None]:
        self._station.radio.enter(phase)
        self._heard = yield SetTimer(until_us, sense=phase is Phase.CONTENTION)
        return _as_heard(self._heard)

    def _answer_rts(self, rts: Rts) -> Steps[None]:
        station = self._station
        # In a broadcast, the channel is reserved by those that were asked before.
        if not rts.turn and self.nav_us() > self.now_us:
            station.radio.note(MacEvent.BACKOFF, rts.sender)
        elif agreement := (yield from handshake.send_cts(station, rts)):
            yield from data_receiving.receive(station, agreement)

    def _send_burst(self, decision: Decision, rts_cts: bool) -> Steps[bool]:
        station = self._station
        if not rts_cts:
            return (yield from data_sending.send_direct(station, decision)) is not None
        if (cts := (yield from handshake.ask_once(station, decision))) is None:
            peer = station.neighbours.peers[decision.neighbour]
            station.no_answer(peer, most_calls=station.settings.mac_retry_limit)
            return False
        yield from data_sending.send(station, (yield from handshake.recruit(station, cts)))
        return not cts.is_refusal
