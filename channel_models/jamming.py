"""Running the jammers that act on what they hear. The air brings them up to date before anyone looks at it."""

import math
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from numbers import Real
from typing import Any

from channel_models.propagation import Transmission
from radio_node.event_log import EventLog
from radio_node.extensions.base import Context, bad_result, build
from radio_node.extensions.jammer import Jam, Jammer, Signal
from radio_node.extensions.loading import Plugins
from radio_node.extensions.parts import FAULTS, STAND_INS, STRATEGY, blamed, classes_in
from radio_node.seeds import stream
from topologies.dynamics.occupancy import Edges, add_burst, window_us
from topologies.dynamics.sites import Emitter
from topologies.dynamics.world import World
from topologies.model.scenario import REACT, Occupant

# A jammer hears a frame that is this far above the noise.
_HEARD_DB = 4
# With a shorter one, a plugin could keep a run from ever ending.
_SHORTEST_US = 100


class _Reactive(Jammer):
    name = REACT

    def __init__(self, occupant: Occupant) -> None:
        self._delay_us = round(1e6 * occupant.delay_s)
        self._dwell_us = round(1e6 * (occupant.dwell_s or 0))
        self._ready_us = 0

    def on_signal(self, signal: Signal) -> Jam | None:
        if signal.now_us < self._ready_us:
            return None
        self._ready_us = signal.now_us + self._delay_us + self._dwell_us
        return Jam(signal.channel, self._dwell_us, self._delay_us)


class _Running:
    def __init__(self, emitter: Emitter, edges: Edges, jammer: Jammer, world: World) -> None:
        self.emitter = emitter
        self.edges = edges
        self.jammer = jammer
        self.from_us, self.until_us = window_us(emitter.occupant, world.duration_us)
        # The burst that it last asked for, and when that has run its time.
        self.channel: int | None = None
        self.start_us = self.idle_us = self.from_us

    def take(self, now_us: int, decide: Callable[[Any], Jam | None], argument: object) -> bool:
        """Let it decide, and say whether it began something new."""
        jam: object = decide(argument)
        if jam is None:
            return False
        if not isinstance(jam, Jam) or jam.channel not in (None, *self.emitter.channels):
            raise bad_result(
                decide, f"gave {jam!r}, not None or a Jam on one of the channels {self.emitter.channels}."
            )
        if (
            not all(isinstance(time, Real) and 0 <= time < math.inf for time in jam[1:])
            or jam.for_us < _SHORTEST_US
        ):
            raise bad_result(
                decide, f"gave {jam!r}. Its times must be finite, and for_us {_SHORTEST_US} or more."
            )
        self._stop(now_us)
        self.start_us = now_us + round(jam.after_us)
        self.idle_us = self.start_us + round(jam.for_us)
        self.channel = int(jam.channel) if jam.channel is not None and self.start_us < self.until_us else None
        if self.channel is not None:
            add_burst(self.edges[self.channel], self.start_us, min(self.idle_us, self.until_us))
        return True

    def _stop(self, now_us: int) -> None:
        if self.channel is not None and (edges_us := self.edges[self.channel])[-1] > now_us:
            edges_us[-2:] = [edges_us[-2], now_us] if edges_us[-2] < now_us else []


class Jamming:
    def __init__(self, world: World, plugins: Plugins) -> None:
        self._world = world
        self._plugins = plugins
        self._running: list[_Running] = []
        self._order = count()
        self._now_us = 0
        # It has only the values that they record.
        self.log = EventLog()
        self._events: list[tuple[int, int, _Running, Signal | None]] = []
        self._heard_mw = 10 ** ((world.scenario.settings["radio.noise_dbm"] + _HEARD_DB) / 10)

    def add(self, emitter: Emitter, edges: Edges) -> None:
        """Add a jammer, which will write what it does into `edges`."""
        given: dict[str, object] = {
            "rng": stream(self._world.seed or 0, emitter.name),
            "channels": list(emitter.channels),
        }
        given |= {"id": 0, "_context": Context(lambda: self._now_us, self.log)}
        strategy = emitter.occupant.strategy
        try:
            found = (each for source in self._plugins.values() for each in classes_in(source))
            kinds: dict[str, Any] = {kind.name: kind for key, kind in found if key == STRATEGY}
            settings = self._world.scenario.settings
            if stand_in := STAND_INS.get({}).get((STRATEGY, emitter.number)):
                kinds[strategy] = stand_in
            jammer = (
                _Reactive(emitter.occupant) if strategy == REACT else build(kinds[strategy], settings, given)
            )
        except FAULTS as error:
            raise blamed(error, self._plugins) from None
        self._running.append(running := _Running(emitter, edges, jammer, self._world))
        heappush(self._events, (running.from_us, next(self._order), running, None))

    def hear(self, sent: Transmission) -> None:
        """Tell the jammers of a frame that is about to start. One with no place hears its nodes over a strong link."""
        strong = 10 ** (-self._world.scenario.settings["channel.strong_loss_db"] / 10)
        for running in self._running:
            emitter = running.emitter
            if sent.channel in emitter.channels and sent.sender in emitter.reached:
                gain = emitter.site.gain(sent.sender, sent.channel, sent.start_us) if emitter.site else strong
                if sent.power_mw * gain >= self._heard_mw:
                    signal = Signal(sent.start_us, sent.channel, 10 * math.log10(sent.power_mw * gain))
                    heappush(self._events, (sent.start_us, next(self._order), running, signal))

    def run_until(self, end_us: int) -> None:
        while self._events and self._events[0][0] <= end_us:
            self._handle(*heappop(self._events))

    def _handle(self, now_us: int, order: int, running: _Running, signal: Signal | None) -> None:
        self._now_us = now_us
        is_sending = running.channel is not None and running.start_us <= now_us < running.idle_us
        is_due = not is_sending if signal else now_us == running.idle_us
        if is_due and running.from_us <= now_us < running.until_us:
            try:
                decide = running.jammer.on_signal if signal else running.jammer.on_idle
                if running.take(now_us, decide, signal or now_us):
                    heappush(self._events, (running.idle_us, next(self._order), running, None))
            except FAULTS as error:
                raise blamed(error, self._plugins) from None
