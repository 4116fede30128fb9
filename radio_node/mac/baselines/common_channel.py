"""A common control channel: RTS and CTS contend on the first channel as in CSMA, and DATA goes on the others.

A node misses the reservations that are made while it is away, so both ends also sense the data channel first.
"""

from radio_node.frames import Cts, Dis, Rts, Syn
from radio_node.mac import data_receiving, data_sending, handshake
from radio_node.mac.base import Heard
from radio_node.mac.baselines.csma import FIRST, Csma
from radio_node.mac.neighbours.peer import Peer
from radio_node.mac.radio import Steps
from radio_node.mac.station import Equipment, Station
from radio_node.mac.timing import Timing
from radio_node.network.backpressure import Decision

# After a burst of more frames than this, a SYN tells those who found this node away that it is back.
_WORTH_A_SYN = 8


class _Station(Station):
    def overhear(self, frame: Dis | Syn | Rts | Cts, airtime_us: int) -> None:
        """A CTS says for how long its sender and its receiver will both be away."""
        if isinstance(frame, Cts) and (peer := self.neighbours.peers.get(frame.receiver)):
            peer.availability.busy_until(self.radio.now_us + 1000 * frame.nav_ms)
            peer.liveness.heard_busy()


class CommonChannel(Csma):
    name = "common_channel"
    # The neighbour that last gave no answer.
    _missed: int | None = None

    @classmethod
    def _station_of(cls, equipment: Equipment) -> Station:
        return _Station(equipment, Timing(equipment.settings, looks_first=True))

    def _data_channels(self) -> list[int]:
        return [c for c in range(1, self.channels) if self._station.spectrum[c].is_free(self.now_us)]

    def react(self, heard: Heard) -> Steps[bool]:
        if heard.kind != "SYN" or heard.sender != self._missed:
            return (yield from super().react(heard))
        # It was away, and there was no congestion to back off from.
        self.settle(True)
        self._missed = None
        return True

    def take_turn(self) -> Steps[None]:
        station = self._station
        decision = station.on_chosen_channel(self._take_plan(), range(1, self.channels))
        peer = station.neighbours.peers[decision.neighbour]
        is_clear = yield from station.spectrum.assess(decision.channel)
        yield from station.radio.tune(FIRST)
        if is_clear and not (yield from self.contend()):
            return
        if not is_clear or station.spectrum[decision.channel].reserved_until_us > self.now_us:
            station.attempted(peer.id, decision.channel, "busy")
        elif peer.availability.free_us <= self.now_us:
            yield from self._ask(decision, peer)

    def _ask(self, decision: Decision, peer: Peer) -> Steps[None]:
        station = self._station
        cts = yield from handshake.ask_once(station, decision)
        self.settle(cts is not None)
        self._missed = None if cts else peer.id
        if cts is None:
            station.no_answer(peer)
            station.attempted(peer.id, decision.channel, "no_answer")
            # Meanwhile another neighbour may be free.
            peer.availability.back_off(self.now_us + self.frame_us)
        elif not cts.is_refusal:
            began_us = self.now_us
            yield from data_sending.send(station, (yield from handshake.recruit(station, cts)))
            station.neighbours.we_were_away(began_us, self.now_us)
            if self.now_us - began_us > _WORTH_A_SYN * self.frame_us:
                self._trickle.send_by(self.now_us)
        elif cts.grants:  # each of no packets, as it has no room
            station.attempted(peer.id, decision.channel, "refused")
            peer.availability.back_off(self.now_us + station.dice.about(station.timing.making_room_us))
        else:  # with no grant at all, it says that the data channel is busy there
            station.attempted(peer.id, decision.channel, "busy")
            peer.link.channel_refused(decision.channel, self.now_us + station.timing.making_room_us)
            peer.availability.back_off(self.now_us + self.frame_us)

    def _answer_rts(self, rts: Rts) -> Steps[None]:
        station = self._station
        began_us = self.now_us
        # In a broadcast, the data channel is reserved by those that were asked before.
        is_clear = rts.turn > 0 or (yield from station.spectrum.assess(rts.channel))
        yield from station.radio.tune(FIRST)
        # With no offer to grant, the CTS says that the channel is busy here.
        agreement = yield from handshake.send_cts(
            station, rts if is_clear else rts._replace(offers=()), whole_burst=True
        )
        if agreement:
            yield from data_receiving.receive(station, agreement)
            station.neighbours.we_were_away(began_us, self.now_us)
