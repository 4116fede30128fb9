"""A common control channel: RTS and CTS contend on the first channel, and DATA goes on the others.

A node misses the reservations that are made while it is away, so both ends also sense the data channel first.
"""

from radio_node.frames import Cts, Dis, Frame, Rts, Syn
from radio_node.mac import choice, data_receiving, data_sending, handshake
from radio_node.mac.baselines.contention import FIRST, ContentionMac
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.mac.station import Equipment, Station
from radio_node.mac.timing import Timing
from radio_node.network.backpressure import Decision
from radio_node.settings import NodeSettings

# After a burst of more frames than this, a SYN tells those who found this node away that it is back.
_WORTH_A_SYN = 8


class _Timing(Timing):
    def __init__(self, settings: NodeSettings) -> None:
        super().__init__(settings)
        self.decision_us = self.look_us
        self.recruit_us += self.decision_us


class _Station(Station):
    def overhear(self, frame: Dis | Syn | Rts | Cts, frame_bytes: int) -> None:
        """A CTS says for how long its sender and its receiver will both be away."""
        if isinstance(frame, Cts) and (peer := self.neighbours.peers.get(frame.receiver)):
            peer.away_until_us, peer.ignored = self.radio.now_us + 1000 * frame.hold_ms, 0


class CommonChannel(ContentionMac):
    name = "common_channel"

    @classmethod
    def _station_of(cls, equipment: Equipment) -> Station:
        return _Station(equipment, _Timing(equipment.settings))

    def _is_free(self, channel: int) -> bool:
        state = self._station.spectrum[channel]
        return max(state.reserved_until_us, state.avoided_until_us) <= self.now_us

    def _choose(self) -> Decision | Peer | None:
        found = choice.options(
            self._station,
            lambda: {channel: (1, 1) for channel in range(1, self.channels) if self._is_free(channel)},
        )
        return choice.best_that_is_free(self._station, *found) if found else None

    def _send(self, decision: Decision) -> Steps[Frame | None]:
        station, peer = self._station, self._station.neighbours.peers[decision.neighbour]
        decision = station.on_chosen_channel(decision, range(1, self.channels))
        is_clear = yield from station.is_clear(decision.channel)
        yield from station.radio.tune(FIRST)
        if is_clear and (frame := (yield from self._dcf.contend(self._matters))):
            return frame
        if not is_clear or station.spectrum[decision.channel].reserved_until_us > self.now_us:
            station.attempted(peer.id, decision.channel, "busy")
        elif peer.away_until_us <= self.now_us:
            yield from self._ask(decision, peer)
        return None

    def _ask(self, decision: Decision, peer: Peer) -> Steps[None]:
        station = self._station
        if (cts := (yield from handshake.ask_once(station, decision))) is None:
            station.unanswered(peer)
            station.attempted(peer.id, decision.channel, "no_answer")
            self._dcf.failed()
            self._missed = peer
            # Meanwhile another neighbour may be free.
            peer.away_until_us = max(peer.away_until_us, self.now_us + station.timing.frame_us())
            return
        self._answered()
        if cts.hold_ms:
            began_us = self.now_us
            yield from data_sending.send(station, (yield from handshake.recruit(station, cts)))
            station.neighbours.excuse(began_us, self.now_us)
            if self.now_us - began_us > _WORTH_A_SYN * station.timing.frame_us():
                self._trickle.send_by(self.now_us)
        elif cts.grants:
            station.attempted(peer.id, decision.channel, "refused")
            peer.away_until_us = self.now_us + station.about(
                station.timing.burst_us // 4
            )  # it needs time to make room
        else:
            station.attempted(peer.id, decision.channel, "busy")
            peer.failures[decision.channel] = 1, self.now_us + station.timing.burst_us // 4
            peer.away_until_us = self.now_us + station.timing.frame_us()

    def _answer(self, rts: Rts) -> Steps[None]:
        station, began_us = self._station, self.now_us
        # In a broadcast, the data channel is reserved by those that were asked before.
        is_clear = rts.turn > 0 or (yield from station.is_clear(rts.channel))
        yield from station.radio.tune(FIRST)
        # With no offer to grant, the CTS says that the channel is busy here.
        cts = yield from handshake.send_cts(
            station, rts if is_clear else rts._replace(offers=()), whole_burst=True
        )
        if cts.hold_ms:
            yield from data_receiving.receive(station, rts, cts)
            station.neighbours.excuse(began_us, self.now_us)
