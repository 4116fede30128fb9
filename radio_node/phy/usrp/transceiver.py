"""The transmit and receive paths between a USRP's source and sink. Times are on the radio's own clock."""

import math
import time
from collections import deque
from collections.abc import Callable
from queue import Empty
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from radio_node.event_log import HostEvent
from radio_node.phy.measuring import Meter, Samples, sensed_dbm
from radio_node.phy.ofdm.transmit_path import modulate
from radio_node.phy.offset import offset_carriers
from radio_node.phy.usrp import device
from radio_node.phy.usrp.faults import RadioFault, why_silent
from radio_node.phy.usrp.inlet import Inlet
from radio_node.phy.usrp.levels import Levels
from radio_node.phy.usrp.outlet import LENGTH, Outlet
from radio_node.phy.usrp.python_blocks import Listener
from radio_node.phy.usrp.setup import Setup
from radio_node.phy.usrp.tap import Tap
from radio_node.phy.waveform import FFT_LENGTH, PREAMBLE_US, PREFIX_LENGTH, SYMBOL_US, airtime_us
from radio_node.settings import NodeSettings

_MOST_WAIT_S = 3.0
# They give the noise to within 0.05 dB.
_NOISE_SAMPLES = 32 * SYMBOL_US
_CLOCK_EVERY_S = 1.0
# A burst's last sample is out of the radio's filters within so many more.
_FILTER_SAMPLES = 64


class Received(NamedTuple):
    start_us: int
    end_us: int
    frame: bytes
    scheme: int
    preamble: Samples


class Transceiver:
    def __init__(
        self, setup: Setup, settings: NodeSettings, levels: Levels, is_emitter: bool = False
    ) -> None:
        """Nothing may be sending meanwhile, as it measures the noise on each channel."""
        self._settings = settings
        self._levels = levels
        self._setup = setup
        self._is_emitter = is_emitter
        # When each of an emitter's bursts stopped going out, as its radio reports it.
        self.burst_ends_us: deque[int] = deque(maxlen=4096)
        self._own_bursts: deque[tuple[int, int]] = deque(maxlen=64)
        # Each with the microseconds that it cost, if that is known.
        self.overloads: deque[tuple[HostEvent, int]] = deque()
        self._device = device.Device(setup, settings, levels, LENGTH)
        self.tx_gain_db = self._device.output.gain_db
        self.identity = self._device.identity
        self.has_clipped = False
        self._dc = [0j] * len(settings.radio_channels_ghz)
        self._marked = 0
        self._sending_until_us = 0
        self._clocks: deque[tuple[float, float, float]] = deque(maxlen=8)
        self._connect()
        self.channel = 0
        self.meters = [self._measure_noise(channel) for channel in range(len(settings.radio_channels_ghz))]

    def _connect(self) -> None:
        source = self._device.source
        sink = self._device.sink
        self._top = gr.top_block()
        self._outlet = Outlet()
        self._tap = Tap(
            self._settings.sample_us,
            self._device.ask_for_a_time_tag,
            lambda lost_us: self.overloads.append((HostEvent.OVERFLOW, lost_us)),
            self._on_clip,
        )
        # To the detector, a constant looks like an endless preamble.
        self._without_dc = blocks.add_const_cc(0)
        self._inlet = Inlet(lambda first, count: not self._is_own_leakage(first + PREAMBLE_US // 2))
        self._reports = Listener(self._on_report)
        self._top.connect(source, self._without_dc, self._tap)
        self._top.connect(self._without_dc, self._inlet)
        self._top.connect(self._outlet.block, sink)
        self._top.msg_connect(sink, device.ASYNC_PORT, self._reports, "in")
        self._top.start()

    def _is_own_leakage(self, sample: int) -> bool:
        at_us = self._tap.time_us(sample) or 0
        slack_us = PREFIX_LENGTH * self._settings.sample_us
        return any(
            from_us - slack_us <= at_us <= to_us + slack_us for from_us, to_us in tuple(self._own_bursts)
        )

    def _on_clip(self, sample: int) -> None:
        self.has_clipped |= not self._is_own_leakage(sample)

    def _on_report(self, message: Any) -> None:
        for name in device.events_in(message):
            if (
                self._is_emitter
                and name in (device.BURST_DONE, *device.STARVED)
                and (at_us := device.time_of(message))
            ):
                self.burst_ends_us.append(at_us)
            if name in device.STARVED or name == device.TOO_LATE:
                self.overloads.append(
                    (HostEvent.UNDERFLOW if name in device.STARVED else HostEvent.LATE_BURST, 0)
                )

    def _wait_until(self, has_come: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _MOST_WAIT_S
        count = self._tap.count
        heard_at = time.monotonic()
        while not has_come():
            now = time.monotonic()
            if self._tap.count != count:
                count = self._tap.count
                heard_at = now
            if now <= deadline:
                time.sleep(0.001)
            elif now - heard_at > _MOST_WAIT_S / 2:
                raise RadioFault(
                    f"the USRP {self._setup.name} has sent no samples for {now - heard_at:.0f} s. "
                    + why_silent(self._setup)
                )
            else:
                raise RadioFault(
                    f"host overload: it lags more than {_MOST_WAIT_S:g} s behind the USRP {self._setup.name}. "
                    "Lower radio.sample_rate_ksps, or end other work on this host."
                )

    def _samples(self, first: int, count: int) -> Samples | None:
        """Wait for some samples and give them, or give None if they are gone already."""
        self._wait_until(lambda: self._tap.count >= first + count)
        return self._tap.samples(first, count)

    def _ending_at(self, at_us: int, count: int) -> Samples | None:
        self._wait_until(lambda: (self._tap.time_us(self._tap.count) or -1) >= at_us)
        last = self._tap.index(at_us)
        return None if last is None else self._tap.samples(last - count, count)

    def _in_root_mw(self, samples: Samples) -> Samples:
        return samples * np.float32(self._levels.to_root_mw(self.channel))

    def _measure_noise(self, channel: int) -> Meter:
        self.tune(channel)
        span_us = 2 * _NOISE_SAMPLES * self._settings.sample_us
        samples = None
        while samples is None:  # the stream may not have begun
            samples = self._ending_at(self.now_us() + span_us, _NOISE_SAMPLES)
        self._dc[channel] = complex(samples.mean())
        self._without_dc.set_k(-self._dc[channel])
        return Meter(sensed_dbm(self._in_root_mw(samples - samples.mean())))

    def read_clock_us(self) -> int:
        """Read the time from the radio itself. `now_us` goes by the quickest of the last few readings."""
        before = time.monotonic()
        time_us = self._device.time_us()
        after = time.monotonic()
        self._clocks.append((after - before, time_us - 1e6 * (before + after) / 2, after))
        return time_us

    def now_us(self) -> int:
        if not self._clocks or time.monotonic() - self._clocks[-1][2] > _CLOCK_EVERY_S:
            self.read_clock_us()
        return round(1e6 * time.monotonic() + min(self._clocks)[1])

    def _let_bursts_end(self) -> None:
        """Wait until the radio's own clock says that its last burst has left. The host's estimate may be ahead."""
        while self._sending_until_us:
            time.sleep(max(0, self._sending_until_us - self.now_us()) / 1e6)
            if self.read_clock_us() >= self._sending_until_us:
                self._sending_until_us = 0

    def _sends(self, start_us: int, end_us: int) -> None:
        self._own_bursts.append((start_us, end_us))
        self._sending_until_us = end_us + _FILTER_SAMPLES * self._settings.sample_us

    def tune(self, channel: int) -> None:
        self._let_bursts_end()
        self._device.tune(self._settings.radio_channels_ghz[channel])
        self._without_dc.set_k(-self._dc[channel])
        self.channel = channel

    def mark(self) -> None:
        self._marked = self._tap.index(self.now_us()) or 0

    def offset_heard_ppm(self) -> float | None:
        """Give how far above its own frequency the frames since the `mark` were. It discards any that it could decode."""
        self._ending_at(self.now_us(), 0)
        carriers = offset_carriers(self._tap.since(self._marked))
        while self.receive(0):
            pass
        carrier_hz = 1e6 / self._settings.sample_us / FFT_LENGTH
        mhz = 1e3 * self._settings.radio_channels_ghz[self.channel]
        return None if carriers is None else carriers * carrier_hz / mhz

    def correct(self, offset_ppm: float) -> None:
        self._device.offset_ppm = offset_ppm
        self.tune(self.channel)

    def confirm_reference(self) -> None:
        self._device.confirm_reference()

    def send(self, start_us: int, frame: bytes, power_dbm: float, scheme: int) -> None:
        self.play(start_us, modulate(frame, scheme, 1), power_dbm)

    def play(self, start_us: int, samples: Samples, power_dbm: float) -> None:
        """Send samples, in which a squared magnitude of 1 has that power."""
        self._sends(start_us, start_us + len(samples) * self._settings.sample_us)
        amplitude = self._device.output.amplitude(self.channel, power_dbm)
        self._outlet.send(samples * np.float32(amplitude), device.TX_TIME, device.as_tag(start_us))

    def stop_receiving(self) -> None:
        self._device.stop_receiving()

    def airtime_us(self, frame: bytes, scheme: int) -> int:
        return airtime_us(len(frame), scheme, self._settings.sample_us)

    def above_noise_db(self, at_us: int) -> float:
        """Give the power in the sensing time that ends then. A look whose samples were lost finds the channel busy."""
        samples = self._ending_at(at_us, self._settings.sensing_symbols * SYMBOL_US)
        meter = self.meters[self.channel]
        return math.inf if samples is None else sensed_dbm(self._in_root_mw(samples)) - meter.noise_dbm

    def receive(self, timeout_s: float) -> Received | None:
        try:
            first, count, frame, scheme = self._inlet.frames.get(timeout=max(0, timeout_s))
        except Empty:
            return None
        preamble = self._samples(first, PREAMBLE_US)
        start_us = self._tap.time_us(first)
        if preamble is None or start_us is None:
            self.overloads.append((HostEvent.LATE_FRAME, 0))
            return None
        return Received(start_us, start_us + count * self._settings.sample_us, frame, scheme, preamble)

    def measure(self, received: Received) -> tuple[float, float]:
        """Give a frame's power in dBm and its SNR, if it came on the present channel."""
        return self.meters[self.channel].frame(self._in_root_mw(received.preamble))

    def stop(self) -> None:
        """Stop the flowgraph without waiting for it, since it can hang. The process ends soon after."""
        self._top.stop()
