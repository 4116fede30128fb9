"""What any MAC has to work with: the radio, the router, and what the node knows of its neighbours and channels."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from random import Random
from typing import Any, NamedTuple

from radio_node.event_log import EventLog, MacEvent
from radio_node.extension import bad_result
from radio_node.frames import Cts, Dis, Frame, Rts, Syn
from radio_node.mac.channel_policy import Attempt, Channel, ChannelPolicy
from radio_node.mac.neighbours import Neighbours, Peer
from radio_node.mac.power_control import PowerPolicy
from radio_node.mac.radio import Radio, Steps
from radio_node.mac.spectrum import ChannelState
from radio_node.mac.timing import Timing
from radio_node.network.backpressure import Decision
from radio_node.network.router import Router
from radio_node.settings import NodeSettings


class Equipment(NamedTuple):
    """What a node gives its station. Only a central MAC gets a `schedule`."""

    node: int
    settings: NodeSettings
    radio: Radio
    router: Router
    rng: Random
    log: EventLog
    channel_policy: ChannelPolicy | None
    power_policy: PowerPolicy | None
    schedule: Any


class Station:
    """A node that has lost power gets a new one."""

    def __init__(self, equipment: Equipment, timing: Timing | None = None) -> None:
        self.id, self.settings, self.radio, self.router, self.rng, log = equipment[:6]
        self.timing, self.channels = timing or Timing(self.settings), len(self.settings.radio_channels_ghz)
        self.neighbours = Neighbours(
            self.id, self.settings, self.timing.data_bytes, log, equipment.power_policy
        )
        self.spectrum = [ChannelState(self.timing.frame_us()) for _ in range(self.channels)]
        self.schedule, self._channel_policy = equipment.schedule, equipment.channel_policy
        # The channel that it would rather receive DATA on, and its SYNs' sequence number, which moves on with news.
        self.home, self.seq = 0, 1
        self.heard_us = self.started_us = self.news_us = 0
        # The decision behind the last RTS, and when its CTS is due at the latest.
        self.asked: Decision | None = None
        self.cts_due_us = 0

    def note_news(self) -> None:
        """The neighbours should hear of a change, such as one in the routes."""
        self.news_us, self.seq = self.radio.now_us, self.seq % 255 + 1

    def overhear(self, frame: Dis | Syn | Rts | Cts, frame_bytes: int) -> None:
        """For a MAC to override: `hearing` has learned what any MAC would from this frame."""

    def received_window(self, share_lost: float) -> None:
        self.spectrum[self.radio.channel].received_window(self.radio.now_us, share_lost)

    def up_to(self, span_us: int) -> int:
        return int(self.rng.random() * span_us)

    def about(self, mean_us: int) -> int:
        """A time between half and one and a half of the mean, so that nodes do not fall into step."""
        return mean_us // 2 + self.up_to(mean_us)

    def update_routes(self) -> None:
        if self.router.distances.update(self.radio.now_us, self.neighbours):
            self.note_news()

    def expire_neighbours(self) -> None:
        if self.neighbours.expire(self.radio.now_us, self.radio.channel):
            self.update_routes()

    def unanswered(self, peer: Peer, event: MacEvent = MacEvent.NEGOTIATION_TIMEOUT) -> None:
        self.radio.note(event, peer.id)
        if self.neighbours.unanswered(self.radio.now_us, peer, self.timing.link_timeout_us):
            self.radio.note(MacEvent.LINK_LOST, peer.id)
            self.update_routes()

    def is_call(self, frame: Frame) -> bool:
        """An RTS for this node, or the CTS that answers its last one."""
        if isinstance(frame, Cts) and self.asked is not None:
            return (frame.receiver, frame.sender, frame.flow) == (
                self.id,
                self.asked.neighbour,
                self.asked.flow,
            )
        return isinstance(frame, Rts) and frame.receiver == self.id

    def channel_is_busy(self) -> bool:
        """Sensed energy, or a neighbour's reservation. The back-off that follows is logged."""
        radio, here = self.radio, self.spectrum[self.radio.channel]
        busy = radio.senses_energy() or here.reserved_until_us > radio.now_us
        if busy:
            radio.note(MacEvent.BACKOFF)
            here.found_busy(radio.now_us, radio.now_us)
            here.unexplained |= radio.senses_energy()  # worth sensing for longer
        else:
            here.found_quiet()
        return busy

    def is_clear(self, channel: int) -> Steps[bool]:
        """Go to a channel for a clear-channel assessment."""
        yield from self.radio.tune(channel)
        yield from self.radio.wait(self.radio.now_us + self.timing.sensing_us, nothing, sense=True)
        if busy := self.channel_is_busy():
            self.avoid(channel)
        return not busy

    def avoid(self, channel: int) -> None:
        """Leave a busy channel out of the next decisions."""
        self.spectrum[channel].avoided_until_us = self.radio.now_us + self.timing.avoid_us

    def on_chosen_channel(self, decision: Decision, channels: Iterable[int]) -> Decision:
        """The channel policy's choice among these, if there is a policy."""
        if (policy := self._channel_policy) is None:
            return decision
        now_us, peer, offered = self.radio.now_us, self.neighbours.peers[decision.neighbour], {}
        for number in channels:
            state, ghz = self.spectrum[number], self.settings.radio_channels_ghz[number]
            is_busy = max(state.reserved_until_us, state.avoided_until_us) > now_us
            offered[number] = Channel(number, ghz, peer.snr_db(number), is_busy, state.is_blocked)
        chosen: object = policy.choose(peer.id, list(offered.values()))
        if not isinstance(chosen, Integral) or int(chosen) not in offered:
            raise bad_result(policy.choose, f"gave {chosen!r}, not one of the numbers {list(offered)}.")
        return replace(decision, channel=int(chosen))

    def attempted(
        self, neighbour: int, channel: int, outcome: str, frames: int = 0, acknowledged: int = 0
    ) -> None:
        if self._channel_policy is not None:
            self._channel_policy.learn(
                Attempt(self.radio.now_us, neighbour, channel, outcome, frames, acknowledged)
            )


def nothing(frame: Frame) -> bool:
    """For a wait that no frame ends."""
    return False
