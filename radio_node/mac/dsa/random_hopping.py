"""The paper's rendezvous. A waiting node hops at random, and a sender waits on the data channel until it comes by.

With F channels, two nodes meet once in F dwells on average, with no upper bound.
"""

from collections.abc import Callable, Iterator

from radio_node.actions import SetTimer
from radio_node.frames import Frame
from radio_node.mac.choice import Options, Weights, best
from radio_node.mac.dsa.rendezvous import Event, Failure, Means, Rendezvous, WaitingBegan
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision

# A sender gives up a channel that is busy so many times in a row. One or two may be a passing control frame.
_BUSY_LIMIT = 4


class RandomHopping(Rendezvous):
    def __init__(self, means: Means) -> None:
        self._radio = means.radio
        self._timing = means.timing
        self._dice = means.dice
        self._spectrum = means.spectrum
        self._signalling = means.signalling
        self._hop_us = 0

    def notice(self, event: Event) -> None:
        if isinstance(event, WaitingBegan):
            self._hop_us = self._radio.now_us

    def discovery_channels(self, dwells: int) -> Iterator[int]:
        # mypyc would turn a generator expression into a list, and so make all the draws at once.
        for _ in range(dwells):
            yield self._dice.pick(len(self._spectrum))

    def channels_to_reach(self, receiver: int) -> Iterator[int]:
        return iter(self._dice.shuffled(range(len(self._spectrum))))

    def choose(self, options: Callable[[Weights], Options | None]) -> Steps[Decision | None]:
        yield from ()
        found = options(lambda: dict.fromkeys(self._spectrum.worth_trying(), (1, 1)))
        return best(*found) if found else None

    def wait(self, until_us: Callable[[], int]) -> Steps[Frame | None]:
        """Each dwell begins with a SYN."""
        now_us = self._radio.now_us
        signalling = self._signalling
        if now_us < self._hop_us:
            return (yield SetTimer(max(now_us, min(self._hop_us, until_us()))))
        self._hop_us = now_us + self._timing.dwell_us
        yield from self._radio.tune(self._dice.pick(len(self._spectrum)))
        return (
            yield from signalling.broadcast(signalling.syn, self._timing.contention_us, signalling.is_call)
        )

    def ask(self, decision: Decision) -> Steps[Frame | Failure]:
        """Repeat the RTS until phase 3 is over."""
        signalling = self._signalling
        timing = self._timing
        deadline_us = self._radio.now_us + timing.negotiation_us
        try_us = signalling.backoff_end_us(timing.first_try_us)
        busy = 0
        while (call := (yield from signalling.contend(decision, try_us, deadline_us))) is None:
            if self._radio.now_us >= deadline_us:
                return Failure.NO_ANSWER
            if self._spectrum.is_busy():
                if (busy := busy + 1) == _BUSY_LIMIT:
                    signalling.give_up_channel(decision)
                    return Failure.CHANNEL_BUSY
                try_us = signalling.backoff_end_us(timing.contention_us)
            elif signalling.loses(decision):
                winners_cts_us = timing.cts_us(len(decision.offers), coded=False)
                try_us = signalling.backoff_end_us(timing.contention_us) + winners_cts_us
            else:
                _, try_us = yield from signalling.send_rts(decision)
                busy = 0
        return call
