"""A waiting node steps through the channels on its own clock, and its beacons say how far round it is.

A sender works out where its neighbour is now, so one RTS finds it, and no channel can keep the two apart.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from radio_node.actions import Hop
from radio_node.frames import BROADCAST, Ack, Cts, Data, Dis, Frame, Rts, Syn, encode, rts_bytes
from radio_node.mac.dsa import beacons, negotiation
from radio_node.mac.dsa.cyclic_hopping import choice
from radio_node.mac.dsa.cyclic_hopping.agenda import Agenda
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
# A home channel that loses most of a window is worth reconsidering at once.
_BAD_WINDOW = 0.5
# An invitation waits for an answer that is up to so much longer than itself.
_MORE_BYTES = 40
# A neighbour that is busy is worth as much as before, so no more calls than this count against its rate.
_MOST_UNANSWERED = 2


class _Invitation(NamedTuple):
    host: Peer
    channel: int
    until_us: int
    # The host has missed this node's news.
    is_behind: bool


class CyclicHopping(Rendezvous):
    def __init__(self, station: DsaStation) -> None:
        self._station, self._announcer, self._agenda = station, Announcer(station), Agenda(station)
        timing = station.timing
        self._cycle_us = station.channels * timing.dwell_us
        self._origin_us = -station.rng.randrange(self._cycle_us)
        station.home = station.rng.randrange(station.channels)
        self._hop = self._hop_from(self._origin_us)
        # From an invitation until the end of the RTS that answers it.
        self._reply_us = timing.look_us + timing.sensing_us + timing.reply_us(rts_bytes(1))
        self._invitation: _Invitation | None = None
        self._guest: Peer | None = None

    def _hop_from(self, origin_us: int) -> Hop | None:
        channels = self._station.channels
        return Hop(origin_us, self._station.timing.dwell_us, channels) if channels > 1 else None

    def hop_phase(self) -> int:
        return (self._station.radio.now_us - self._origin_us) % self._cycle_us * _PHASES // self._cycle_us

    def heard_beacon(self, beacon: Dis | Syn, made_us: int) -> None:
        radio, peer = self._station.radio, self._station.neighbours.peers[beacon.sender]
        peer.hop_origin_us = made_us - beacon.phase * self._cycle_us // _PHASES
        invited = beacon.receiver if isinstance(beacon, Syn) else BROADCAST
        if invited:
            peer.ignored = 0  # it has been busy
        if invited == self._station.id:
            self._invitation = _Invitation(
                peer, radio.channel, radio.now_us + self._reply_us, self._announcer.is_behind(beacon)
            )
        elif invited:
            peer.away_until_us = radio.now_us + self._reply_us
            return
        self._agenda.is_free(peer.id)
        if not invited and self._announcer.is_behind(beacon):
            self._agenda.poll_soon(peer.id)

    def heard_call(self, call: Rts | Cts) -> None:
        self._agenda.is_free(call.sender)
        if isinstance(call, Rts):
            self._agenda.called(call)

    def _open_invitation(self) -> _Invitation | None:
        invitation = self._invitation
        return invitation if invitation and self._station.radio.now_us < invitation.until_us else None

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

    def choose(self, pressures: Pressures | None, links: Sequence[Link]) -> Decision | None:
        if (invitation := self._open_invitation()) and invitation.is_behind:
            return None
        chosen = self._agenda.choose(pressures, links, invitation.host if invitation else None)
        self._guest = chosen if isinstance(chosen, Peer) else None
        return chosen if isinstance(chosen, Decision) else None

    def wait(self, until_us: Callable[[], int]) -> Steps[Frame | None]:
        if self._open_invitation():
            yield from self._decline()
            return None
        if self._guest:
            return (yield from self._invite(self._guest))
        return (yield from self._listen(min(until_us(), self._announcer.round_due_us(), self._agenda.due_us)))

    def _invite(self, peer: Peer) -> Steps[Frame | None]:
        """With a SYN, so that it decides on the true backlogs and routes."""
        station, radio, self._guest = self._station, self._station.radio, None
        channel, until_us = self.meeting_channel(peer, peer.home)
        if self.defers(peer, channel, until_us):
            return None
        yield from radio.tune(channel)
        try_us = negotiation.backoff_end_us(station, station.timing.contention_us // 4)
        if call := (yield from radio.wait(try_us, station.is_call, sense=True)):
            return call
        if station.channel_is_busy():
            station.avoid(channel)
            self.failed(peer, Failure.CHANNEL_BUSY)
            return None
        syn = beacons.syn(station)._replace(receiver=peer.id)
        yield from radio.send(syn, syn.power_dbm)
        seq, until_us = (
            peer.seq,
            radio.now_us
            + station.timing.look_us
            + station.timing.sensing_us
            + station.timing.reply_us(len(encode(syn)) + _MORE_BYTES),
        )
        answer = yield from radio.wait(
            until_us,
            lambda frame: station.is_call(frame) or (isinstance(frame, Syn) and frame.sender == peer.id),
        )
        # One that had news to tell first is invited again.
        if answer is None or (isinstance(answer, Syn) and answer.seq == seq):
            self._agenda.invited_in_vain(peer.id, answer is not None)
        return answer

    def _decline(self) -> Steps[None]:
        """With a SYN, which lets the host go on at once."""
        station, self._invitation = self._station, None
        if station.spectrum[station.radio.channel].reserved_until_us <= station.radio.now_us:
            syn = beacons.syn(station)
            yield from station.radio.send(syn, syn.power_dbm)

    def _listen(self, due_us: int) -> Steps[Frame | None]:
        station, radio, hop = self._station, self._station.radio, self._hop
        channel, from_us, end_us = self._next_dwell_to_sense(due_us)
        sense, due_us = end_us <= due_us, max(radio.now_us, min(end_us, due_us))

        def matters(frame: Frame) -> bool:
            return not isinstance(frame, (Data, Ack)) or (isinstance(frame, Ack) and not frame.hold_ms)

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
        if (invitation := self._open_invitation()) and invitation.host is peer:
            return invitation.channel, NEVER
        hop = self._hop_from(peer.hop_origin_us)
        return hop.dwell_at(self._station.radio.now_us) if hop else (0, NEVER)

    def defers(self, peer: Peer, channel: int, until_us: int) -> bool:
        """Until the channel is free or, if the neighbour will have left by then, until its next dwell."""
        station, now_us = self._station, self._station.radio.now_us
        free_us = station.spectrum[channel].free_us(now_us)
        if (too_late := free_us + station.timing.call_us > until_us) or free_us > now_us:
            peer.away_until_us, self._invitation = until_us if too_late else free_us, None
            return True
        return False

    def is_awaited(self) -> bool:
        return self._open_invitation() is not None

    def data_channel(self, rts: Rts) -> Steps[int]:
        """Only the receiver can tell whether a sender that is hidden from the caller has the channel."""
        radio, here = self._station.radio, self._station.radio.channel
        is_clear = rts.channel == here or (yield from self._station.is_clear(rts.channel))
        yield from radio.tune(here)
        return rts.channel if is_clear else here

    def ask(self, decision: Decision) -> Steps[Frame | Failure]:
        """Once: a neighbour that is not here now is busy elsewhere."""
        station, timing = self._station, self._station.timing
        deadline_us = station.radio.now_us + timing.negotiation_us
        try_us = negotiation.backoff_end_us(
            station, 0 if self._open_invitation() else timing.contention_us // 4
        )
        self._invitation = None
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
            self._agenda.missed(peer.id)
            peer.unanswered = min(peer.unanswered, _MOST_UNANSWERED)
            return
        if failure is Failure.CHANNEL_BUSY:
            busy_us = station.spectrum[station.radio.channel].busy_for_us(now_us)
            pause_us = min(timing.dwell_us, (timing.frame_us() + busy_us) // 2)
        else:
            pause_us = station.about(timing.burst_us // 4)  # it needs time to make room
        peer.away_until_us = max(peer.away_until_us, now_us + pause_us)

    def received_window(self, share_lost: float) -> None:
        if share_lost > _BAD_WINDOW and self._station.radio.channel == self._station.home:
            self._announcer.hurry_round()  # which reconsiders the home channel

    def data_phase_ended(self, began_us: int, sender: int) -> None:
        self._agenda.data_phase_ended(self._station.radio.now_us - began_us, sender)
        self._station.neighbours.excuse(began_us, self._station.radio.now_us)
        self._announcer.data_phase_ended()
