"""A waiting node steps through the channels on its own clock, and its beacons say how far round it is.

A sender works out where its neighbour is now, so one RTS finds it, and no channel can keep the two apart.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from radio_node.actions import Hop
from radio_node.codec import encode, rts_bytes
from radio_node.event_log import MacEvent
from radio_node.frames import BROADCAST, Ack, Data, Dis, Frame, Rts, Syn
from radio_node.mac.choice import Options, Weights
from radio_node.mac.dsa.cyclic_hopping.agenda import Agenda
from radio_node.mac.dsa.cyclic_hopping.announcing import Announcer, quiet_channels
from radio_node.mac.dsa.cyclic_hopping.home import best_home, channel_weights
from radio_node.mac.dsa.rendezvous import (
    CallFailed,
    DataPhaseEnded,
    Event,
    Failure,
    Means,
    Meeting,
    Overheard,
    Rendezvous,
)
from radio_node.mac.dsa.signalling import HOP_PHASES
from radio_node.mac.neighbours.peer import Peer
from radio_node.mac.radio import Steps, nothing
from radio_node.network.backpressure import Decision

# An invitation waits for an answer that is up to so much longer than itself.
_MORE_BYTES = 40


class _Invitation(NamedTuple):
    host: Peer
    channel: int
    until_us: int
    # The host has missed this node's news.
    is_behind: bool


class CyclicHopping(Rendezvous):
    looks_first = True

    def __init__(self, means: Means) -> None:
        self._node, self._radio, timing, self._dice, self._bulletin = means[:5]
        self._neighbours, self._spectrum, self._signalling, demand = means[5:]
        self._timing = timing
        self._announcer = Announcer(self._bulletin, timing, self._dice)
        self._agenda = Agenda(self._neighbours.peers, demand, timing, self._dice, self._radio.note_options)
        self._channels = len(self._spectrum)
        self._cycle_us = self._channels * timing.dwell_us
        self._hop = self._signalling.hop = Hop(
            -self._dice.pick(self._cycle_us), timing.dwell_us, self._channels
        )
        self._bulletin.home = self._dice.pick(self._channels)
        # The time from an invitation until the end of the RTS that answers it.
        self._reply_us = self._answer_us(rts_bytes(1))
        self._invitation: _Invitation | None = None
        self._guest: Peer | None = None

    def _answer_us(self, frame_bytes: int) -> int:
        return self._timing.look_us + self._timing.sensing_us + self._timing.reply_us(frame_bytes)

    def notice(self, event: Event) -> None:
        now_us = self._radio.now_us
        if isinstance(event, Overheard):
            if isinstance(frame := event.frame, (Dis, Syn)):
                self._heard_beacon(frame, event.made_us)
            elif frame.receiver == self._node:
                self._agenda.heard_free(frame.sender)
                if isinstance(frame, Rts):
                    self._agenda.called(frame)
        elif isinstance(event, CallFailed):
            self._failed(event.peer, event.failure)
        elif isinstance(event, DataPhaseEnded):
            self._agenda.data_phase_ended(now_us - event.began_us, event.sender)
            self._neighbours.we_were_away(event.began_us, now_us)
            self._announcer.data_phase_ended(now_us)

    def _heard_beacon(self, beacon: Dis | Syn, made_us: int) -> None:
        now_us = self._radio.now_us
        peer = self._neighbours.peers[beacon.sender]
        peer.began_cycle(made_us - beacon.phase * self._cycle_us // HOP_PHASES)
        invited = beacon.receiver if isinstance(beacon, Syn) else BROADCAST
        is_behind = self._announcer.is_behind(beacon, self._node)
        if invited:
            peer.liveness.heard_busy()
        if invited == self._node:
            self._invitation = _Invitation(peer, self._radio.channel, now_us + self._reply_us, is_behind)
        elif invited:
            peer.availability.busy_until(now_us + self._reply_us)
            return
        self._agenda.heard_free(peer.id)
        if is_behind and not invited:
            self._agenda.poll_soon(now_us, peer.id)

    def _failed(self, peer: Peer, failure: Failure) -> None:
        now_us = self._radio.now_us
        timing = self._timing
        if failure is Failure.NO_ANSWER:
            self._agenda.missed(now_us, peer.id)
        elif failure is Failure.CHANNEL_BUSY:
            peer.availability.back_off(now_us + min(timing.dwell_us, timing.usual_frame_us // 2))
        elif failure is Failure.REFUSED:
            peer.availability.back_off(now_us + self._dice.about(timing.making_room_us))

    def _open_invitation(self) -> _Invitation | None:
        invitation = self._invitation
        return invitation if invitation and self._radio.now_us < invitation.until_us else None

    def discovery_channels(self, dwells: int) -> Iterator[int]:
        for _ in range(0, dwells, self._channels):
            yield from quiet_channels(self._radio.now_us, self._spectrum, self._dice)

    def channels_to_reach(self, receiver: int) -> Iterator[int]:
        """A broadcast goes on every channel, and again for the neighbours that have hopped past it meanwhile."""
        waiting = [peer for peer in self._neighbours if receiver in (BROADCAST, peer.id)]
        unvisited = [] if receiver and waiting else self._dice.shuffled(range(self._channels))
        for _ in range(2 * self._channels):
            if not unvisited and not waiting:
                return
            before = [self.meeting(peer, 0) for peer in waiting]
            channel = unvisited.pop() if unvisited else before[0].channel
            yield channel
            waiting = [
                peer
                for peer, meeting in zip(waiting, before, strict=True)
                if meeting.channel != channel or meeting.until_us < self._radio.now_us
            ]

    def routine_us(self, due_us: int) -> int:
        return self._announcer.in_an_idle_gap_us(due_us)

    def choose(self, options: Callable[[Weights], Options | None]) -> Steps[Decision | None]:
        if self._radio.now_us >= self._announcer.round_due_us():
            yield from self._send_round()
        now_us = self._radio.now_us
        found = options(lambda: channel_weights(now_us, self._spectrum, self._timing))
        if (invitation := self._open_invitation()) and invitation.is_behind:
            return None
        chosen = self._agenda.choose(now_us, found, invitation.host if invitation else None)
        self._guest = chosen if isinstance(chosen, Peer) else None
        return chosen if isinstance(chosen, Decision) else None

    def _send_round(self) -> Steps[None]:
        """Send a SYN on each channel, since the neighbours are spread over them."""
        channels: Iterable[int]
        if self._announcer.has_news:
            channels = self.channels_to_reach(BROADCAST)
        else:
            channels = quiet_channels(self._radio.now_us, self._spectrum, self._dice)
        self._announcer.round_began()
        self._reconsider_home()
        for channel in channels:
            yield from self._radio.tune(channel)
            yield from self._signalling.broadcast(self._signalling.syn, self._timing.first_try_us, nothing)
        self._announcer.round_ended(self._radio.now_us)

    def _reconsider_home(self) -> None:
        """A move is news, which costs the neighbours frames. An idle node that has settled in spares them that."""
        now_us = self._radio.now_us
        bulletin = self._bulletin
        is_new = now_us - bulletin.started_us < self._timing.syn_interval_us
        is_receiving = any(peer.availability.is_sender(now_us) for peer in self._neighbours)
        if is_new or is_receiving or self._spectrum[bulletin.home].is_blocked:
            home = best_home(now_us, bulletin.home, self._neighbours.peers, self._spectrum, self._dice)
            if home != bulletin.home:
                bulletin.home = home
                bulletin.note_news(now_us)
                self._radio.note(MacEvent.HOME_CHANGE)

    def wait(self, until_us: Callable[[], int]) -> Steps[Frame | None]:
        if self._open_invitation():
            # It declines with a SYN, which lets the host go on at once.
            self._invitation = None
            if self._spectrum[self._radio.channel].reserved_until_us <= self._radio.now_us:
                syn = self._signalling.syn()
                yield from self._radio.send(syn, syn.power_dbm)
            return None
        if guest := self._guest:
            self._guest = None
            return (yield from self._invite(guest))
        return (yield from self._listen(min(until_us(), self._announcer.round_due_us(), self._agenda.due_us)))

    def _invite(self, peer: Peer) -> Steps[Frame | None]:
        """Invite a neighbour with a SYN, so that it decides on the true backlogs and routes."""
        radio = self._radio
        is_call = self._signalling.is_call
        meeting = self.meeting(peer, peer.home)
        if self.defers(peer, meeting):
            return None
        yield from radio.tune(meeting.channel)
        try_us = self._signalling.backoff_end_us(self._timing.first_try_us)
        if call := (yield from radio.wait(try_us, is_call, sense=True)):
            return call
        if self._spectrum.is_busy():
            self._spectrum.avoid(meeting.channel)
            self._failed(peer, Failure.CHANNEL_BUSY)
            return None
        syn = self._signalling.syn()._replace(receiver=peer.id)
        yield from radio.send(syn, syn.power_dbm)
        seq = peer.seq
        until_us = radio.now_us + self._answer_us(len(encode(syn)) + _MORE_BYTES)
        answer = yield from radio.wait(
            until_us, lambda f: is_call(f) or (isinstance(f, Syn) and f.sender == peer.id)
        )
        # One that had news to tell first is invited again.
        if answer is None or (isinstance(answer, Syn) and answer.seq == seq):
            self._agenda.invited_in_vain(radio.now_us, peer.id, answer is not None)
        return answer

    def _listen(self, due_us: int) -> Steps[Frame | None]:
        radio = self._radio
        channel, from_us, end_us = self._next_dwell_to_sense(due_us)
        sense = end_us <= due_us
        due_us = max(radio.now_us, min(end_us, due_us))
        if self._channels > 1:
            frame = yield from radio.hop(self._hop, due_us, _matters, sense)
        else:
            frame = yield from radio.wait(due_us, _matters, sense)
        if frame is None and sense:
            self._spectrum.listened(channel, from_us, end_us)
        return frame

    def _next_dwell_to_sense(self, until_us: int) -> tuple[int, int, int]:
        """Give the channel, start and end of a dwell to sense in. If none is due by then, it is one that ends later."""
        dwell_us = self._timing.dwell_us
        from_us = self._radio.now_us
        channel, end_us = self._hop.dwell_at(from_us) if self._channels > 1 else (0, from_us + dwell_us)
        while end_us <= until_us:
            # Less than half a dwell is too short to tell.
            if self._spectrum[channel].needs_sensing(end_us) and end_us - from_us >= dwell_us // 2:
                break
            channel = (channel + 1) % self._channels
            from_us = end_us
            end_us += dwell_us
        return channel, from_us, end_us

    def meeting(self, peer: Peer, data_channel: int) -> Meeting:
        invitation = self._open_invitation()
        if invitation and invitation.host is peer:
            return Meeting(invitation.channel, is_invited=True)
        if self._channels == 1:
            return Meeting(0, is_invited=bool(invitation))
        hop = Hop(peer.hop_origin_us, self._timing.dwell_us, self._channels)
        return Meeting(*hop.dwell_at(self._radio.now_us), is_invited=bool(invitation))

    def defers(self, peer: Peer, meeting: Meeting) -> bool:
        """Say whether a call must wait, for a free channel or, if the neighbour leaves first, for its next dwell."""
        free_us = self._spectrum[meeting.channel].free_us(self._radio.now_us)
        is_too_late = free_us + self._timing.call_us > meeting.until_us
        if is_too_late or free_us > self._radio.now_us:
            peer.availability.back_off(meeting.until_us if is_too_late else free_us)
            self._invitation = None
            return True
        return False

    def ask(self, decision: Decision) -> Steps[Frame | Failure]:
        """Send one RTS only, since a neighbour that is not here now is busy elsewhere."""
        signalling = self._signalling
        deadline_us = self._radio.now_us + self._timing.negotiation_us
        try_us = signalling.backoff_end_us(0 if self._open_invitation() else self._timing.first_try_us)
        self._invitation = None
        call = yield from signalling.contend(decision, try_us, deadline_us)
        if call is None and self._radio.now_us < deadline_us:
            if self._spectrum.is_busy():
                signalling.give_up_channel(decision)
                return Failure.CHANNEL_BUSY
            if signalling.loses(decision):
                return Failure.CHANNEL_BUSY
            due_us, try_us = yield from signalling.send_rts(decision)
            call = yield from signalling.contend(decision, try_us, min(deadline_us, due_us))
        return call or Failure.NO_ANSWER

    def data_channel(self, rts: Rts) -> Steps[int]:
        """Only the receiver can tell whether a sender that is hidden from the caller has the channel."""
        here = self._radio.channel
        is_clear = rts.channel == here or (yield from self._spectrum.assess(rts.channel))
        yield from self._radio.tune(here)
        return rts.channel if is_clear else here


def _matters(frame: Frame) -> bool:
    """Say whether a frame may change what a waiting node should do. Of a burst, only its last ACK does."""
    return not isinstance(frame, (Data, Ack)) or (isinstance(frame, Ack) and not frame.nav_ms)
