"""The radio node. It is told the time and what happened, and answers with actions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from radio_node import codec, frames
from radio_node.actions import Action, PowerOff, SetTimer
from radio_node.codec import within_window
from radio_node.event_log import DAMAGED, HEARD_AS, UNKNOWN, EventLog
from radio_node.extensions.base import Context
from radio_node.extensions.loading import Plugins
from radio_node.extensions.parts import FAULTS, Parts, blamed
from radio_node.frames import BROADCAST, DATA, Frame
from radio_node.mac.radio import Radio, Steps, Window
from radio_node.mac.station import Equipment, Station
from radio_node.network.flows import Flows
from radio_node.network.router import Router
from radio_node.seeds import Dice, stream
from radio_node.settings import NodeSettings, microseconds
from radio_node.transport.flow import Flow
from radio_node.transport.source import NEVER, Source


@dataclass(frozen=True)
class NodeConfig:
    """All that a node is told. `flows` are those that it is an end of.

    `outages` work its power switch, and the protocol never sees them.
    """

    id: int
    settings: NodeSettings
    flows: Sequence[Flow]
    seed: int
    outages: Sequence[tuple[int, int]] = ()
    plugins: Plugins = field(default_factory=dict)
    plugin_settings: Mapping[str, Any] = field(default_factory=dict)
    # What a central MAC is told beyond what it hears. For any other it is None.
    briefing: Any = None
    # Whether it also logs each frame's bytes and each decision.
    logs_detail: bool = False


class Status(NamedTuple):
    """What a node was doing at its last event."""

    phase: str
    channel: int
    backlog: int


class Burst(NamedTuple):
    """A burst that a node is receiving. It has no answer to a frame that `covers`, so a driver need not wait."""

    sender: int
    flow: int
    until_us: int

    def covers(self, now_us: int, raw: bytes) -> bool:
        return now_us < self.until_us and within_window(raw, self.sender, self.flow) is not None


class Node:
    def __init__(self, config: NodeConfig, trains_until_us: int = 0) -> None:
        """A driver that takes a `Train` gives the end of the run as `trains_until_us`."""
        self._trains_until_us = trains_until_us
        self.id = config.id
        self._noise_dbm = config.settings.radio_noise_dbm
        self.log = EventLog(config.logs_detail)
        self._actions: list[Action] = []
        act = self._actions.append
        settings = config.settings
        self._radio = Radio(settings, self.log, act)
        self._plugins = config.plugins
        try:
            self._now_us = partial(getattr, self._radio, "now_us")
            context = Context(self._now_us, self.log)
            self._parts = Parts(
                config.id, config.seed, settings, config.plugins, config.plugin_settings, context
            )
            self._policy = self._parts.routing_policy()
            self._flows = Flows(config.id, settings, config.flows, config.seed, self.log, act)
            self._dice = Dice(stream(config.seed, "node", config.id))
            self._config = config
            self._station = self._new_station()
        except FAULTS as error:
            raise blamed(error, self._plugins) from None
        # What an application gives or is given cannot wait for the end of a window.
        self._has_application = bool(self._flows.outside) or any(flow.hands_over for flow in config.flows)
        self._outages = iter(config.outages)
        self._await_outage()
        self._delay_us = int(
            stream(config.seed, "start", config.id).random() * microseconds(settings.mac_start_spread_s)
        )
        self._steps = self._live()
        self._timer: SetTimer | None = None
        self._started = False

    def _new_station(self) -> Station:
        config = self._config
        router = Router(config.id, config.settings, self._policy, self._flows, self._now_us)
        given = (config.id, config.settings, self._radio, router, self._dice, self.log)
        policies = (
            self._parts.make("mac.channel_policy"),
            self._parts.make("power.policy"),
            partial(self._parts.make, "rate.control"),
        )
        return self._parts.new_station(Equipment(*given, *policies, config.briefing))

    def start(self, now_us: int) -> list[Action]:
        self._radio.now_us = now_us
        for source in self._flows.sources:
            source.start(now_us)
        return self._set(next(self._steps))

    def on_timer(self, now_us: int, sensed_dbm: float | None = None) -> list[Action]:
        self._timer = None
        self._advance(now_us)
        if sensed_dbm is not None:
            self._radio.take_reading(sensed_dbm)
        return self._resume(None)

    def on_frame(
        self, now_us: int, raw: bytes, power_dbm: float, scheme: int, snr_db: float | None = None
    ) -> list[Action]:
        """Take a frame that ended just now, with its received power, its scheme and, if the PHY measured it, its SNR."""
        radio = self._radio
        airtime_us = radio.airtimes_us[scheme][len(raw)]
        window = radio.in_window
        is_waiting = window and window.timer == self._timer and now_us < self._off_us
        if window and is_waiting and self._take(window, now_us, raw, power_dbm, airtime_us):
            return self._set(window.timer) if self._actions else []
        if radio.hop_us < now_us:
            radio.catch_up(now_us)
        channel = radio.channel
        if channel < 0:  # it is off
            return []
        try:
            frame = codec.decode(raw)
            if not self._station.understands(frame):
                raise codec.UnknownFrame("from a network with other settings")
        except (codec.DamagedFrame, codec.UnknownFrame) as error:
            kind = DAMAGED if isinstance(error, codec.DamagedFrame) else UNKNOWN
            self.log.heard(now_us, kind, BROADCAST, channel, len(raw), False, power_dbm, airtime_us)
            return []
        addressed = self.id in frames.receivers(frame)
        kind = HEARD_AS[raw[0] & codec.KIND_MASK]
        self.log.heard(now_us, kind, frame.sender, channel, len(raw), addressed, power_dbm, airtime_us)
        radio.heard_scheme = scheme
        radio.heard_snr_db = power_dbm - self._noise_dbm if snr_db is None else snr_db
        self._advance(now_us)
        try:
            self._station.hear(frame, airtime_us, addressed, radio.heard_snr_db)
        except FAULTS as error:
            raise blamed(error, self._plugins) from None
        return self._resume(frame)

    def _take(self, window: Window, now_us: int, raw: bytes, power_dbm: float, airtime_us: int) -> bool:
        """Queue a frame if it is from within a window, and say whether it was.

        Most frames lie within a window. They tell nothing of the sender that the window's last will not.
        """
        radio = self._radio
        if (data := within_window(raw, window.sender, window.flow)) is None:
            return False
        radio.now_us = now_us
        if self._flows.sources:
            self._flows.make_traffic(now_us)
        header, body = data
        is_ours = window.take(header, body)
        self.log.heard(now_us, DATA, window.sender, radio.channel, len(raw), is_ours, power_dbm, airtime_us)
        return True

    def offer(self, now_us: int, flow: int, datagram: bytes) -> None:
        """Take a datagram from the application of a `udp` or `ip` flow. The node sees it at its next event."""
        self._flows.outside[flow].offer(now_us, datagram)

    def status(self) -> Status:
        radio = self._radio
        return Status(
            "off" if radio.channel < 0 else radio.phase.name.lower(), radio.channel, self._flows.backlog
        )

    @property
    def busy_until_us(self) -> int:
        """The time until which its radio is sending or retuning, so that no frame can reach it."""
        return self._radio.busy_until_us

    @property
    def burst(self) -> Burst | None:
        window = self._radio.in_window
        if window is None or window.timer != self._timer or self._has_application:
            return None
        return Burst(window.sender, window.flow, min(window.timer.at_us, self._off_us))

    def stop(self, now_us: int) -> None:
        """Close the log with what the node still holds."""
        # A packet that is due at the very end belongs to the time after the run.
        if self._started:
            self._flows.make_traffic(now_us - 1)
        else:
            for source in (each for each in self._flows.sources if isinstance(each, Source)):
                source.offer_due(now_us - 1)
        self._advance(now_us, makes_traffic=False)
        self._radio.log_phase()
        self._flows.log_held(now_us)

    def _live(self) -> Steps[None]:
        radio = self._radio
        awake_us = radio.now_us + self._delay_us
        while True:
            with suppress(PowerOff):
                yield from radio.sleep(awake_us)
                has_restarted = self._started
                self._started = True
                self._advance(radio.now_us)
                self._parts.start_routing(
                    self._station, self._policy, self._flows.is_destination, has_restarted
                )
                yield from self._parts.run_mac(self._station)
            radio.switch_off()
            self._flows.lose_power(radio.now_us)
            self._station = self._new_station()
            awake_us = max(self._on_us, radio.now_us, radio.busy_until_us)
            self._await_outage()

    def _await_outage(self) -> None:
        self._off_us, self._on_us = next(self._outages, (NEVER, NEVER))
        self._radio.trains_until_us = min(self._trains_until_us, self._off_us)

    def _advance(self, now_us: int, makes_traffic: bool = True) -> None:
        if self._radio.hop_us < now_us:
            self._radio.catch_up(now_us)
        self._radio.now_us = now_us
        if makes_traffic and self._started and self._flows.sources:
            self._flows.make_traffic(now_us)

    def _resume(self, frame: Frame | None) -> list[Action]:
        is_off = self._radio.now_us >= self._off_us
        try:
            self._station.router.run_timers(self._radio.now_us)
            return self._set(self._steps.throw(PowerOff()) if is_off else self._steps.send(frame))
        except FAULTS as error:
            raise blamed(error, self._plugins) from None

    def _set(self, timer: SetTimer) -> list[Action]:
        if timer.at_us > self._off_us:
            # A frame or a retune that has begun is finished first.
            timer = SetTimer(max(self._off_us, self._radio.busy_until_us), False, timer.hop)
        if timer != self._timer:
            self._timer = timer
            self._actions.append(timer)
        elif not self._actions:
            return []
        actions = self._actions.copy()
        self._actions.clear()
        return actions
