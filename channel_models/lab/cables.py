"""What each radio hears of the others through flat losses, and the record of all that was sent."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from channel_models.lab.front_end import Tuning
from channel_models.lab.n210 import N210
from channel_models.lab.receiver import Receiver
from channel_models.lab.transmitter import Burst
from radio_node.phy.measuring import Samples

# At 250 kS/s this is -110 dBm in the occupied band, which is the default of radio.noise_dbm.
NOISE_DBM_PER_HZ = -160.0
# From a radio's own output to its input.
_LEAKAGE_DB = 60
# A signal so far under the noise is not worked out.
_UNHEARD_DB = 40
_NOISE_SAMPLES = 1 << 21
# Clocks that drift apart within a long burst need its samples for this much longer.
_KEPT_S = 0.02
_MOST_RECORDED = 1_000_000


class Sent(NamedTuple):
    """A burst as it left a radio. `is_cut` says that the radio was retuned before its end, or had not locked."""

    radio: int
    start_s: float
    end_s: float
    ghz: float | None
    power_dbm: float
    is_cut: bool


def _amplitude(db: float) -> float:
    return math.pow(10, db / 20)


def _output(radio: N210, tuning: Tuning) -> float:
    """Give what a sample of 1 becomes at the radio's port, as the root of milliwatts."""
    return _amplitude(radio.unit.tx_dbm + tuning.analogue_db) * tuning.scale


class Cables:
    def __init__(self, radios: Sequence[N210]) -> None:
        self._radios = radios
        # By sender and receiver. Any other pair is cut.
        self.losses_db: Mapping[tuple[int, int], float] = {}
        self.record: deque[Sent] = deque(maxlen=_MOST_RECORDED)
        self._rng = np.random.default_rng(0)
        parts = self._rng.standard_normal(2 * _NOISE_SAMPLES, np.float32) * np.float32(math.sqrt(0.5))
        self._noise = parts.view(np.complex64)

    def heard(self, radio: N210, receiver: Receiver, from_s: float, count: int) -> Samples:
        """Give a receiver's samples from a time on, with a full scale of 1."""
        sample_s = radio.clock.length_s(receiver.front_end.ticks_per_sample)
        to_s = from_s + count * sample_s
        noise = _amplitude(NOISE_DBM_PER_HZ) / math.sqrt(sample_s)
        start = self._rng.integers(_NOISE_SAMPLES - count)
        total: Samples = self._noise[start : start + count] * np.float32(noise)
        signals = [
            (sender, burst)
            for sender in self._radios
            for burst in sender.transmitter.bursts
            if burst.start_s < to_s and burst.end_s > from_s
        ]
        front_ends = [receiver.front_end, *(sender.transmitter.front_end for sender, _ in signals)]
        changes_s = (at_s for front_end in front_ends for at_s in front_end.changes_s(from_s, to_s))
        cuts = {0, count, *(math.ceil((at_s - from_s) / sample_s) for at_s in changes_s)}
        for begin, end in pairwise(sorted(cuts)):
            at_s = from_s + begin * sample_s
            tuning = receiver.front_end.at(at_s)
            for sender, burst in signals:
                sent = sender.transmitter.front_end.at(at_s)
                size = _output(sender, sent) * _amplitude(-self._loss_db(sender, radio))
                # Radios at other sample rates are taken not to hear each other.
                is_alike = math.isclose(burst.sample_s, sample_s, rel_tol=1e-3)
                if (
                    sent.hz is None
                    or tuning.hz is None
                    or not is_alike
                    or size < noise * _amplitude(-_UNHEARD_DB)
                ):
                    continue
                apart_hz = sent.hz * sender.clock.pace - tuning.hz * radio.clock.pace
                if abs(apart_hz) * sample_s < 0.5:
                    first = _index(burst, at_s, sample_s)
                    total[begin:end] += burst.samples(first, end - begin) * _turning(
                        size, apart_hz, at_s, sample_s, end - begin
                    )
            total[begin:end] *= np.float32(_amplitude(tuning.analogue_db - radio.unit.rx_dbm) * tuning.scale)
        total += np.complex64(radio.unit.dc)
        return total

    def _loss_db(self, sender: N210, radio: N210) -> float:
        if sender is radio:
            return _LEAKAGE_DB
        return self.losses_db.get((sender.unit.number, radio.unit.number), math.inf)

    def forget(self, until_s: float) -> None:
        """Drop the samples that every receiver has had, and record the bursts that are over."""
        for radio in self._radios:
            bursts = radio.transmitter.bursts
            while bursts and bursts[0].end_s < until_s - _KEPT_S:
                self.record.append(_as_sent(radio, bursts.popleft()))
            if bursts:
                bursts[0].forget(until_s - _KEPT_S)


def _index(burst: Burst, at_s: float, sample_s: float) -> int:
    """Give the burst's sample at one of a receiver's. A burst is not resampled, so none is lost or repeated in it."""
    return round((at_s - burst.start_s) / sample_s)


def _turning(size: float, apart_hz: float, from_s: float, sample_s: float, count: int) -> Samples:
    turns = np.arange(count, dtype=np.float32) * np.float32(apart_hz * sample_s) + np.float32(
        apart_hz * from_s % 1
    )
    angles = turns * np.float32(math.tau)
    found = np.empty(count, np.complex64)
    found.real = np.cos(angles)
    found.imag = np.sin(angles)
    return found * np.float32(size)


def _as_sent(radio: N210, burst: Burst) -> Sent:
    front_end = radio.transmitter.front_end
    tuning = front_end.at(burst.start_s)
    power_mw = burst.energy / max(1, burst.length) * _output(radio, tuning) ** 2
    is_cut = tuning.hz is None or bool(front_end.changes_s(burst.start_s, burst.end_s))
    ghz = tuning.hz and tuning.hz * radio.clock.pace / 1e9
    return Sent(
        radio.unit.number, burst.start_s, burst.end_s, ghz, 10 * math.log10(max(power_mw, 1e-20)), is_cut
    )
