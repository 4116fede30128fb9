"""The paper's rendezvous. A waiting node hops at random, and a sender waits on the data channel until it comes by.

With F channels, two nodes meet once in F dwells on average, with no upper bound.
"""

from collections.abc import Callable, Iterator, Sequence

from radio_node.actions import SetTimer
from radio_node.frames import Frame
from radio_node.mac.choice import best
from radio_node.mac.dsa import beacons, negotiation
from radio_node.mac.dsa.rendezvous import Failure, Rendezvous
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.handshake import send_rts
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision, Link, Pressures
from radio_node.transport.source import NEVER

# A sender gives up a channel that is busy so many times in a row. One or two may be a passing control frame.
_BUSY_LIMIT = 4


class RandomHopping(Rendezvous):
    def __init__(self, station: DsaStation) -> None:
        self._station, self._hop_us = station, 0

    def _any_channel(self) -> int:
        return self._station.rng.randrange(self._station.channels)

    def discovery_channels(self, dwells: int) -> Iterator[int]:
        return (self._any_channel() for _ in range(dwells))

    def discovery_due_us(self) -> int:
        return self._station.discovery_due_us

    def begin_waiting(self) -> None:
        self._hop_us = self._station.radio.now_us

    def channel_weights(self) -> dict[int, tuple[float, float]]:
        now_us, spectrum = self._station.radio.now_us, enumerate(self._station.spectrum)
        return {
            c: (1, 1) for c, state in spectrum if state.avoided_until_us <= now_us and not state.is_blocked
        }

    def choose(self, pressures: Pressures | None, links: Sequence[Link]) -> Decision | None:
        return best(pressures, links) if pressures else None

    def wait(self, until_us: Callable[[], int]) -> Steps[Frame | None]:
        """Each dwell begins with a SYN."""
        station, radio = self._station, self._station.radio
        if radio.now_us < self._hop_us:
            return (yield SetTimer(max(radio.now_us, min(self._hop_us, until_us()))))
        self._hop_us = radio.now_us + station.timing.dwell_us
        yield from radio.tune(self._any_channel())
        return (
            yield from beacons.broadcast(station, beacons.syn, station.timing.contention_us, station.is_call)
        )

    def meeting_channel(self, peer: Peer, data_channel: int) -> tuple[int, int]:
        return data_channel, NEVER

    def ask(self, decision: Decision) -> Steps[Frame | Failure]:
        """Repeat the RTS until phase 3 is over."""
        station, radio, timing = self._station, self._station.radio, self._station.timing
        deadline_us, busy = radio.now_us + timing.negotiation_us, 0
        try_us = negotiation.backoff_end_us(station, timing.contention_us // 4)
        while (call := (yield from negotiation.contend(station, decision, try_us, deadline_us))) is None:
            if radio.now_us >= deadline_us:
                return Failure.NO_ANSWER
            if station.channel_is_busy():
                if (busy := busy + 1) == _BUSY_LIMIT:
                    return negotiation.give_up_channel(station, decision)
                try_us = negotiation.backoff_end_us(station, timing.contention_us)
            elif station.loses(negotiation.claim(station, decision)):
                rivals_cts_us = timing.cts_us(len(decision.offers), False)
                try_us = negotiation.backoff_end_us(station, timing.contention_us) + rivals_cts_us
            else:
                yield from send_rts(station, decision)
                busy, try_us = 0, negotiation.repeat_us(station)
        return call

    def failed(self, peer: Peer, failure: Failure) -> None:
        if failure is not Failure.CHANNEL_BUSY:
            self._station.rng.random()  # of no use, but every stored run of a seed has this draw
