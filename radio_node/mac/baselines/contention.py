"""What CSMA and the common control channel share: wait on the first channel, and contend there for each frame."""

from abc import abstractmethod

from radio_node.event_log import Phase
from radio_node.frames import Data, Frame, Rts, Syn
from radio_node.mac import choice, data_receiving
from radio_node.mac.announcements import Trickle
from radio_node.mac.base import Mac
from radio_node.mac.baselines.dcf import Dcf
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision
from radio_node.settings import microseconds

FIRST = 0


class ContentionMac(Mac):
    def __init__(self) -> None:
        self._dcf, self._trickle = Dcf(self._station), Trickle(self._station)
        self._joined_us = self.now_us + microseconds(self._station.settings.mac_joining_s)
        # The neighbour that last gave no answer.
        self._missed: Peer | None = None

    @abstractmethod
    def _choose(self) -> Decision | Peer | None:
        """What to send now, or else the busy neighbour that is worth waiting for."""

    @abstractmethod
    def _send(self, decision: Decision) -> Steps[Frame | None]:
        """Contend, and send the burst. It gives the frame that came between, if one did."""

    @abstractmethod
    def _answer(self, rts: Rts) -> Steps[None]: ...

    def run(self) -> Steps[None]:
        station, radio = self._station, self._station.radio
        while True:
            radio.enter(Phase.IDLE)
            yield from radio.tune(FIRST)
            station.expire_neighbours()
            if self.now_us >= self.beacon_due_us:
                if (frame := (yield from self._dcf.contend(self._matters))) is None:
                    yield from self._trickle.send()
            elif isinstance(chosen := self._choose() if self.now_us >= self._joined_us else None, Decision):
                frame = yield from self._send(chosen)
            else:
                until_us = max(
                    self._joined_us, choice.reconsider_us(station, chosen, station.timing.frame_us())
                )
                frame = yield from radio.wait(min(until_us, self.beacon_due_us), self._ends_a_wait)
            if frame is not None and self._matters(frame):
                yield from self._handle(frame)

    def _matters(self, frame: Frame) -> bool:
        if isinstance(frame, Data):
            return frame.direct and frame.hops[0][0] == self.id
        if isinstance(frame, Syn):
            return self._missed is not None and frame.sender == self._missed.id
        return isinstance(frame, Rts) and frame.receiver == self.id

    def _ends_a_wait(self, frame: Frame) -> bool:
        return not isinstance(frame, Data) or self._matters(frame)

    def _handle(self, frame: Frame) -> Steps[None]:
        if isinstance(frame, Data):
            yield from data_receiving.receive_direct(self._station, frame)
        elif isinstance(frame, Rts):
            yield from self._answer(frame)
        else:  # it was away, and there was no congestion to back off from
            self._answered()

    def _answered(self) -> None:
        self._dcf.succeeded()
        self._missed = None
