"""What any MAC has to work with, and what every frame that is heard teaches it, whatever it is doing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple

from radio_node.event_log import EventLog, MacEvent
from radio_node.extensions.base import bad_result
from radio_node.frames import (
    BROADCAST,
    LAST_WINDOW,
    WINDOW_END,
    Ack,
    Cts,
    Data,
    Dis,
    Frame,
    Message,
    Routing,
    Rts,
    Syn,
)
from radio_node.mac.neighbours.peer import Peer
from radio_node.mac.neighbours.table import Neighbours
from radio_node.mac.power_control import PowerPolicy
from radio_node.mac.radio import Radio
from radio_node.mac.rate_control import RateControl
from radio_node.mac.spectrum import Attempt, Channel, ChannelPolicy, Spectrum
from radio_node.mac.timing import Timing
from radio_node.network.backpressure import Decision
from radio_node.network.router import Router
from radio_node.network.routing.driver import LinkLayer
from radio_node.phy.schemes import SCHEMES
from radio_node.seeds import Dice
from radio_node.settings import NodeSettings
from radio_node.transport.source import NEVER

_BURST_END = LAST_WINDOW | WINDOW_END
# A sender in the middle of a burst is taken to be busy for this many more frames, so that one may be missed.
_FRAMES_TO_COME = 2
# A SYN has one byte for its sequence number, which is never 0.
MOST_SEQ = 255
# A routing message and its receipt, with the back-off of each, usually take less than so many DATA frames.
_REPLY_FRAMES = 4


class Equipment(NamedTuple):
    """What a node gives its station. Only a central MAC gets a `briefing`."""

    node: int
    settings: NodeSettings
    radio: Radio
    router: Router
    dice: Dice
    log: EventLog
    channel_policy: ChannelPolicy | None
    power_policy: PowerPolicy | None
    # Given a neighbour and the rates, it makes that link's rate control.
    rate_control: Callable[..., RateControl]
    briefing: Any


@dataclass
class Bulletin:
    """What a node announces of itself. `home` is the channel that it would rather receive DATA on."""

    home: int = 0
    seq: int = 1
    started_us: int = 0
    news_us: int = 0

    def note_news(self, now_us: int) -> None:
        """Move the sequence number on, as the neighbours should hear of a change."""
        self.news_us = now_us
        self.seq = self.seq % MOST_SEQ + 1


class Station:
    """A node that has lost power gets a new one."""

    def __init__(self, equipment: Equipment, timing: Timing | None = None) -> None:
        self.id, self.settings, self.radio, self.router, self.dice, log = equipment[:6]
        self.briefing = equipment.briefing
        self._channel_policy = equipment.channel_policy
        self._policies = [
            policy for policy in (equipment.channel_policy, equipment.power_policy) if policy is not None
        ]
        self.timing = timing or Timing(self.settings)
        self.neighbours = Neighbours(
            self.id, self.settings, self.timing.ladder, log, equipment.power_policy, equipment.rate_control
        )
        self.spectrum = Spectrum(self.settings, self.radio, self.timing)
        self.bulletin = Bulletin()
        # The decision behind the last RTS, the scheme that it named, and when its CTS is due at the latest.
        self.asked: Decision | None = None
        self.asked_scheme = self.timing.fastest
        self.cts_due_us = 0

    def understands(self, frame: Frame) -> bool:
        """Say no to a frame that names a channel or a scheme which this node lacks, or that claims to be its own."""
        if frame.sender == self.id or frame.sender == BROADCAST:
            return False
        if isinstance(frame, (Data, Ack, Routing, Message)):
            return True
        if isinstance(frame, Rts) and (frame.scheme or 0) >= len(SCHEMES):
            return False
        named = [frame.channel] if isinstance(frame, (Rts, Cts)) else [link.home for link in frame.links]
        return max([frame.home, *named]) < len(self.spectrum)

    def hear(self, frame: Frame, airtime_us: int, is_addressed: bool, snr_db: float) -> None:
        self.spectrum.heard(frame, is_addressed)
        if isinstance(frame, Data):
            self._hear_data(frame, is_addressed, snr_db)
        elif not isinstance(frame, Message):
            self._hear_control(frame, is_addressed, snr_db)
            if not isinstance(frame, (Ack, Routing)):
                self.overhear(frame, airtime_us)

    def _hear_control(
        self, frame: Dis | Syn | Rts | Cts | Ack | Routing, is_addressed: bool, snr_db: float
    ) -> None:
        now_us = self.radio.now_us
        router = self.router
        has_changed = self.neighbours.hear(now_us, frame, self.radio.channel, snr_db, self.bulletin.seq)
        if isinstance(frame, Syn):
            router.hear_routes(frame.sender, frame.routes)
        if has_changed:
            router.hear_links()
        if isinstance(frame, (Syn, Cts)) and frame.progress:
            router.hear_progress(now_us, frame.progress)
        if isinstance(frame, Rts):
            router.hear_request(
                now_us, frame.sender, frame.flow, frame.offers, frame.served, frame.is_crowded
            )
        elif isinstance(frame, Syn):
            router.hear_queues(frame.sender, frame.queues)
        elif isinstance(frame, Cts) and is_addressed:
            router.hear_rival(now_us, frame.sender, frame.rival)
        elif isinstance(frame, Routing) and (is_addressed or frame.receiver == BROADCAST):
            router.hear_message(frame.sender, frame.message)

    def _hear_data(self, frame: Data, is_addressed: bool, snr_db: float) -> None:
        now_us = self.radio.now_us
        if peer := self.neighbours.peers.get(frame.sender):
            peer.liveness.heard_data(now_us)
            acknowledged_us = now_us + self.timing.ack_us
            if frame.flags & _BURST_END == _BURST_END:
                peer.availability.busy_until(acknowledged_us)
            else:
                peer.availability.still_busy_until(
                    acknowledged_us + _FRAMES_TO_COME * self.timing.frame_us(self.radio.heard_scheme)
                )
        elif is_addressed and frame.direct:
            # DATA does not state its power, so a stranger's is taken to have been full power.
            stranger = self.neighbours.add(now_us, frame.sender, self.radio.channel)
            stranger.link.heard(now_us, self.radio.channel, snr_db)

    def overhear(self, frame: Dis | Syn | Rts | Cts, airtime_us: int) -> None:
        """A MAC overrides this to learn more from a frame than any MAC would."""

    def received_window(self, share_lost: float) -> None:
        self.spectrum[self.radio.channel].received_window(self.radio.now_us, share_lost)

    @property
    def link_layer(self) -> LinkLayer:
        return LinkLayer(self.neighbours.peers, self.note_news, _REPLY_FRAMES * self.timing.usual_frame_us)

    def note_news(self) -> None:
        self.bulletin.note_news(self.radio.now_us)

    def expire_neighbours(self) -> None:
        if self.neighbours.expire(self.radio.now_us, self.radio.channel):
            self.router.hear_links()

    def no_answer(
        self, peer: Peer, event: MacEvent = MacEvent.NEGOTIATION_TIMEOUT, most_calls: int = NEVER
    ) -> None:
        """Take a call that went unanswered. Routing hears of a lost link, and of every `most_calls` in a row."""
        self.radio.note(event, peer.id)
        if peer.liveness.no_answer(self.radio.now_us, self.timing.link_timeout_us, peer.turns()):
            self.radio.note(MacEvent.LINK_LOST, peer.id)
            # The neighbour can then show that it hears this node again, by the number of its SYN.
            self.note_news()
            self.router.hear_links()
        if peer.liveness.calls % most_calls == 0:
            self.router.hear_failure(peer.id)

    def sent_window(self, peer: Peer, scheme: int, frames: int, acknowledged: int) -> None:
        peer.link.count(self.radio.now_us, frames / self.timing.ladder.shares[scheme], acknowledged)
        self.router.hear_window(peer.id, frames, acknowledged)
        if peer.link.has_drifted(self.radio.now_us):
            self.router.hear_links()

    def is_call(self, frame: Frame) -> bool:
        """Say whether a frame is an RTS for this node, or the CTS that answers its last one."""
        if isinstance(frame, Cts) and (asked := self.asked) is not None:
            return frame.receiver == self.id and frame.sender == asked.neighbour and frame.flow == asked.flow
        return isinstance(frame, Rts) and frame.receiver == self.id

    def on_chosen_channel(self, decision: Decision, channels: Iterable[int]) -> Decision:
        """Let the channel policy choose among these channels, if there is one."""
        if (policy := self._channel_policy) is None:
            return decision
        link = self.neighbours.peers[decision.neighbour].link
        offered = {}
        for number in channels:
            state = self.spectrum[number]
            ghz = self.settings.radio_channels_ghz[number]
            is_busy = not state.is_free(self.radio.now_us)
            offered[number] = Channel(number, ghz, link.outbound_db(number), is_busy, state.is_blocked)
        chosen: object = policy.choose(decision.neighbour, list(offered.values()))
        if not isinstance(chosen, Integral) or int(chosen) not in offered:
            raise bad_result(policy.choose, f"gave {chosen!r}, not one of the numbers {list(offered)}.")
        return replace(decision, channel=int(chosen))

    def acknowledged(self, frames: int) -> None:
        for policy in self._policies if self.settings.mac_acks else ():
            policy._note_window(frames)

    def attempted(self, neighbour: int, channel: int, outcome: str, *frames: int) -> None:
        """Tell the policies of an attempt. A burst also has the `frames` sent and those acknowledged."""
        for policy in self._policies:
            policy._note_attempt(Attempt(self.radio.now_us, neighbour, channel, outcome, *frames))
