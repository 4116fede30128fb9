"""CSMA/CA on the first channel, as in 802.11. Whoever wins the channel keeps it for a burst, like a TXOP."""

from radio_node.event_log import MacEvent
from radio_node.frames import Frame, Rts
from radio_node.mac import choice, data_receiving, data_sending, handshake
from radio_node.mac.baselines.contention import FIRST, ContentionMac
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision


class Csma(ContentionMac):
    name = "csma"

    def _choose(self) -> Decision | Peer | None:
        found = choice.options(self._station, lambda: {FIRST: (1, 1)})
        return choice.best_that_is_free(self._station, *found) if found else None

    def _send(self, decision: Decision) -> Steps[Frame | None]:
        station = self._station
        if frame := (yield from self._dcf.contend(self._matters)):
            return frame
        # Others' bursts may have passed while it waited.
        if isinstance(latest := self._choose(), Decision):
            send = self._with_handshake if station.settings.mac_rts_cts else self._directly
            if (yield from send(latest)):
                self._answered()
            else:
                self._dcf.failed()
        return None

    def _directly(self, decision: Decision) -> Steps[bool]:
        return (yield from data_sending.send_direct(self._station, decision)) is not None

    def _with_handshake(self, decision: Decision) -> Steps[bool]:
        station = self._station
        if (cts := (yield from handshake.ask_once(station, decision))) is None:
            station.unanswered(station.neighbours.peers[decision.neighbour])
            return False
        yield from data_sending.send(station, (yield from handshake.recruit(station, cts)))
        # A relay that has no room needs the channel itself, so a refusal widens the window too.
        return cts.hold_ms > 0

    def _answer(self, rts: Rts) -> Steps[None]:
        station = self._station
        # In a broadcast, the channel is reserved by those that were asked before.
        if not rts.turn and station.spectrum[FIRST].reserved_until_us > self.now_us:
            station.radio.note(MacEvent.BACKOFF, rts.sender)
        elif (cts := (yield from handshake.send_cts(station, rts))).hold_ms:
            yield from data_receiving.receive(station, rts, cts)
