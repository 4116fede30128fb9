"""An emitter's driver: it plays a primary user or a jammer in timed bursts, and keeps what the radio says went out."""

import time
from collections import deque
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from radio_node.phy.measuring import Samples
from radio_node.settings import NodeSettings

if TYPE_CHECKING:
    from radio_node.phy.usrp.transceiver import Transceiver

# A long burst goes in pieces, so that a host that stalls loses only one. A radio needs a moment between two.
_PIECE_SAMPLES = 16_384
GAP_SAMPLES = 8
# It hands the radio no more than this in advance, which is how long it may go on after its end.
_AHEAD_US = 200_000
_WAIT_US = 20_000
# The radio's report on a piece may take this long.
_REPORT_US = 300_000
# A report's time may be past the piece's end by the delay of the radio's filters.
_FILTER_SAMPLES = 64


class Burst(NamedTuple):
    start_us: int
    end_us: int
    channel: int


class Player:
    def __init__(
        self,
        radio: "Transceiver",
        settings: NodeSettings,
        bursts: Iterable[Burst],
        waveform: Samples,
        power_dbm: float,
        zero_us: int,
    ) -> None:
        """The waveform repeats by the run's time. `zero_us` is the radio's time at which the run starts."""
        self._radio = radio
        self._sample_us = settings.sample_us
        self._lead_us = settings.turnaround_us // 2
        self._waiting = deque(bursts)
        self._waveform = waveform
        self._power_dbm = power_dbm
        self._zero_us = zero_us
        self._unconfirmed: deque[Burst] = deque()
        self.played: list[Burst] = []
        radio.stop_receiving()
        radio.burst_ends_us.clear()

    def step(self, end_us: int) -> bool:
        """Hand the radio one piece, or wait a little. False once the run is over."""
        self._confirm()
        now_us = self._radio.now_us() - self._zero_us
        if self._waiting and self._waiting[0].channel != self._radio.channel:
            self._radio.tune(self._waiting[0].channel)
        elif self._waiting and self._waiting[0].start_us < now_us + _AHEAD_US:
            self._play(self._waiting.popleft(), now_us + self._lead_us)
        else:
            time.sleep(_WAIT_US / 1e6)
        return now_us < end_us + (_REPORT_US if self._unconfirmed else 0)

    def _play(self, burst: Burst, soonest_us: int) -> None:
        start_us = max(burst.start_us, soonest_us)
        count = min(_PIECE_SAMPLES, (burst.end_us - start_us) // self._sample_us)
        if count <= GAP_SAMPLES:
            return
        first = start_us // self._sample_us % len(self._waveform)
        samples = self._waveform.take(np.arange(first, first + count), mode="wrap")
        self._radio.play(self._zero_us + start_us, samples, self._power_dbm)
        piece = burst._replace(start_us=start_us, end_us=start_us + count * self._sample_us)
        self._unconfirmed.append(piece)
        free_us = piece.end_us + GAP_SAMPLES * self._sample_us
        if free_us < burst.end_us:
            self._waiting.appendleft(burst._replace(start_us=free_us))
        elif self._waiting and self._waiting[0].start_us < free_us:
            self._waiting[0] = self._waiting[0]._replace(start_us=free_us)

    def _confirm(self) -> None:
        """Count each piece up to the time that the radio reports. One with no report was late, and did not go out."""
        while self._radio.burst_ends_us:
            ended_us = self._radio.burst_ends_us.popleft() - self._zero_us
            while self._unconfirmed and self._unconfirmed[0].start_us < ended_us:
                piece = self._unconfirmed.popleft()
                if ended_us <= piece.end_us + _FILTER_SAMPLES * self._sample_us:
                    self._add(piece._replace(end_us=min(piece.end_us, ended_us)))
                    break

    def _add(self, piece: Burst) -> None:
        last = self.played[-1] if self.played else None
        if (
            last
            and last.channel == piece.channel
            and piece.start_us - last.end_us <= (GAP_SAMPLES + 1) * self._sample_us
        ):
            self.played[-1] = last._replace(end_us=piece.end_us)
        else:
            self.played.append(piece)
