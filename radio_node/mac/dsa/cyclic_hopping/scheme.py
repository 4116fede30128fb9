"""A waiting node steps through the channels on its own clock, and its beacons say how far round it is.

A sender works out where its neighbour is now, so one RTS finds it, and no channel can keep the two apart.
"""

from collections.abc import Callable, Iterator, Sequence

from radio_node.actions import Hop
from radio_node.frames import Data, Dis, Frame, Syn
from radio_node.mac.choice import best_that_is_free
from radio_node.mac.dsa import negotiation
from radio_node.mac.dsa.cyclic_hopping import choice
from radio_node.mac.dsa.cyclic_hopping.announcing import Announcer, quiet_channels
from radio_node.mac.dsa.rendezvous import Failure, Rendezvous
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.handshake import send_rts
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision, Link, Pressures
from radio_node.transport.source import NEVER

# A beacon has two bytes for the phase.
_PHASES = 1 << 16
# Of the gap between RTSs that get no answer. It is below doubling, as most often the neighbour is only busy.
_GROWTH = 1.6
# A home channel that loses most of a window is worth reconsidering at once.
_BAD_WINDOW = 0.5


class CyclicHopping(Rendezvous):
    def __init__(self, station: DsaStation) -> None:
        self._station, self._announcer = station, Announcer(station)
        self._cycle_us = station.channels * station.timing.dwell_us
        self._origin_us = -station.rng.randrange(self._cycle_us)
        station.home = station.rng.randrange(station.channels)
        self._hop = self._hop_from(self._origin_us)

    def _hop_from(self, origin_us: int) -> Hop | None:
        channels = self._station.channels
        return Hop(origin_us, self._station.timing.dwell_us, channels) if channels > 1 else None

    def hop_phase(self) -> int:
        return (self._station.radio.now_us - self._origin_us) % self._cycle_us * _PHASES // self._cycle_us

    def heard_beacon(self, beacon: Dis | Syn, made_us: int) -> None:
        peer = self._station.neighbours.peers[beacon.sender]
        peer.hop_origin_us = made_us - beacon.phase * self._cycle_us // _PHASES
        self._announcer.heard_beacon(peer, beacon)

    def discovery_channels(self, dwells: int) -> Iterator[int]:
        for _ in range(0, dwells, self._station.channels):
            yield from quiet_channels(self._station)

    def discovery_due_us(self) -> int:
        return self._announcer.in_an_idle_gap_us(self._station.discovery_due_us)

    def announce(self) -> Steps[None]:
        if self._station.radio.now_us >= self._announcer.round_due_us():
            yield from self._announcer.send_round()

    def channel_weights(self) -> dict[int, tuple[float, float]]:
        return choice.channel_weights(self._station)

    def choose(self, pressures: Pressures, links: Sequence[Link]) -> Decision | Peer:
        return best_that_is_free(self._station, pressures, links)

    def wait(self, until_us: Callable[[], int]) -> Steps[Frame | None]:
        station, radio, announcer, hop = self._station, self._station.radio, self._announcer, self._hop
        if radio.now_us >= announcer.invitation_due_us():
            yield from announcer.invite()
        due_us = min(until_us(), announcer.round_due_us(), announcer.invitation_due_us())
        channel, from_us, end_us = self._next_dwell_to_sense(due_us)
        sense, due_us = end_us <= due_us, max(radio.now_us, min(end_us, due_us))
        had, can_send = (
            (station.seq, len(announcer.to_invite)),
            station.router.has_backlog() or station.router.sources,
        )

        def matters(frame: Frame) -> bool:
            if isinstance(frame, Data):
                return False
            return bool(can_send) or station.is_call(frame) or had != (station.seq, len(announcer.to_invite))

        frame = yield from (
            radio.hop(hop, due_us, matters, sense) if hop else radio.wait(due_us, matters, sense)
        )
        if frame is None and sense and station.heard_us <= from_us:
            station.spectrum[channel].sensed(radio.now_us, end_us - from_us, radio.senses_energy())
        return frame

    def _next_dwell_to_sense(self, until_us: int) -> tuple[int, int, int]:
        """Its channel, start and end. If none is due by then, it is the dwell that ends later."""
        station, dwell_us, from_us = self._station, self._station.timing.dwell_us, self._station.radio.now_us
        channel, end_us = self._hop.dwell_at(from_us) if self._hop else (0, from_us + dwell_us)
        while end_us <= until_us:
            here = station.spectrum[channel]
            if (here.unexplained or end_us >= here.sense_us) and end_us - from_us >= dwell_us // 2:
                break
            channel, from_us, end_us = (channel + 1) % station.channels, end_us, end_us + dwell_us
        return channel, from_us, end_us

    def meeting_channel(self, peer: Peer, data_channel: int) -> tuple[int, int]:
        hop = self._hop_from(peer.hop_origin_us)
        return hop.dwell_at(self._station.radio.now_us) if hop else (0, NEVER)

    def defers(self, peer: Peer, channel: int, until_us: int) -> bool:
        """Until the channel is free or, if the neighbour will have left by then, until its next dwell."""
        station, now_us = self._station, self._station.radio.now_us
        free_us = station.spectrum[channel].free_us(now_us)
        if (too_late := free_us + station.timing.call_us > until_us) or free_us > now_us:
            peer.away_until_us = until_us if too_late else free_us
            return True
        return False

    def ask(self, decision: Decision) -> Steps[Frame | Failure]:
        """Once: a neighbour that is not here now is busy elsewhere."""
        station, timing = self._station, self._station.timing
        deadline_us = station.radio.now_us + timing.negotiation_us
        try_us = negotiation.backoff_end_us(station, timing.contention_us // 4)
        call = yield from negotiation.contend(station, decision, try_us, deadline_us)
        if call is None and station.radio.now_us < deadline_us:
            if station.channel_is_busy():
                return negotiation.give_up_channel(station, decision)
            if station.loses(negotiation.claim(station, decision)):
                return Failure.CHANNEL_BUSY
            yield from send_rts(station, decision)
            try_us, deadline_us = negotiation.repeat_us(station), min(deadline_us, station.cts_due_us)
            call = yield from negotiation.contend(station, decision, try_us, deadline_us)
        return call or Failure.NO_ANSWER

    def failed(self, peer: Peer, failure: Failure) -> None:
        station, now_us, timing = self._station, self._station.radio.now_us, self._station.timing
        if failure is Failure.NO_ANSWER:
            # A neighbour that is busy will say when it is free, so the gaps can grow, up to a small part of a burst.
            longest_us = max(timing.dwell_us, 2 * timing.rts_interval_us, timing.data_us // 12)
            gap_us = int(timing.rts_interval_us * _GROWTH ** min(20, peer.unanswered - 1))
            pause_us = station.about(min(longest_us, gap_us))
        elif failure is Failure.CHANNEL_BUSY:
            busy_us = station.spectrum[station.radio.channel].busy_for_us(now_us)
            pause_us = min(timing.dwell_us, (timing.frame_us() + busy_us) // 2)
        else:
            pause_us = station.about(timing.data_us // 4)  # it needs time to make room
        peer.away_until_us = max(peer.away_until_us, now_us + pause_us)

    def received_window(self, share_lost: float) -> None:
        if share_lost > _BAD_WINDOW and self._station.radio.channel == self._station.home:
            self._announcer.hurry_round()  # which reconsiders the home channel

    def data_phase_ended(self, began_us: int) -> None:
        self._station.neighbours.excuse(began_us, self._station.radio.now_us)
        self._announcer.data_phase_ended(began_us)
