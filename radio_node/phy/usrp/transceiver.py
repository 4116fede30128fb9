"""The transmit and receive paths between a USRP's source and sink. Times are on the radio's own clock."""

import time
from collections import deque
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from radio_node.event_log import HostEvent
from radio_node.phy.measuring import Meter, Samples
from radio_node.phy.ofdm.framing import LENGTH
from radio_node.phy.ofdm.listener import Listener
from radio_node.phy.ofdm.receive_path import ReceivePath, calm_demultiplexer
from radio_node.phy.ofdm.transmit_path import TransmitPath
from radio_node.phy.usrp import device
from radio_node.phy.usrp.faults import RadioFault
from radio_node.phy.usrp.levels import Levels
from radio_node.phy.usrp.tap import Tap
from radio_node.phy.waveform import FFT_LENGTH, PREAMBLE_US, SENSING_US, airtime_us
from radio_node.settings import NodeSettings

# It lifts a receiver's noise well above the detector's floor.
_BOOST = 1e4
_SILENT_S = 3.0
_NOISE_SAMPLES = 16 * FFT_LENGTH
_CLOCK_EVERY_S = 1.0


class Received(NamedTuple):
    start_us: int
    end_us: int
    frame: bytes
    preamble: Samples


class Transceiver:
    def __init__(self, address: str, settings: NodeSettings, levels: Levels) -> None:
        """Nothing may be sending meanwhile, as it measures the noise on each channel."""
        self._settings, self._levels, self._address = settings, levels, address
        self._frames: SimpleQueue[tuple[tuple[int, int], bytes]] = SimpleQueue()
        self._headers: deque[tuple[int, int]] = deque()
        self._own_bursts: deque[tuple[int, int]] = deque(maxlen=64)
        # Each with the microseconds that it cost, if that is known.
        self.overloads: deque[tuple[HostEvent, int]] = deque()
        self._device = device.Device(address, 1e6 / settings.sample_us, levels, LENGTH)
        self._clocks: deque[tuple[float, float, float]] = deque(maxlen=8)
        self._connect()
        self.channel = 0
        self.meters = [self._measure_noise(channel) for channel in range(len(settings.radio_channels_ghz))]
        calm_demultiplexer()

    def _connect(self) -> None:
        modulation, source, sink = self._settings.radio_modulation, self._device.source, self._device.sink
        self._top, self._sender = gr.top_block(), TransmitPath(modulation)
        self._tap = Tap(
            self._settings.sample_us, lambda lost_us: self.overloads.append((HostEvent.OVERFLOW, lost_us))
        )
        self._receiver = ReceivePath(modulation, self._on_header, self._on_frame)
        self._reports = Listener(self._on_report)
        self._top.connect(source, self._tap)
        self._top.connect(
            source, blocks.multiply_const_cc(_BOOST), self._receiver, blocks.null_sink(gr.sizeof_char)
        )
        self._top.connect(self._sender, sink)
        self._top.msg_connect(sink, device.ASYNC_PORT, self._reports, "in")
        self._top.start()

    def _on_header(self, header: tuple[int, int] | None) -> bool:
        if header is None:
            return False
        start_us = self._tap.time_us(header[0] + PREAMBLE_US // 2) or 0
        if any(from_us <= start_us <= to_us for from_us, to_us in tuple(self._own_bursts)):
            return False  # its own leakage
        self._headers.append(header)
        return True

    def _on_frame(self, frame: bytes) -> None:
        self._frames.put((self._headers.popleft(), frame))

    def _on_report(self, message: Any) -> None:
        for name in device.events_in(message):
            if name in device.STARVED or name == device.TOO_LATE:
                self.overloads.append(
                    (HostEvent.UNDERFLOW if name in device.STARVED else HostEvent.LATE_BURST, 0)
                )

    def _samples(self, first: int, count: int) -> Samples | None:
        """It waits for them. None if they are gone already."""
        deadline = time.monotonic() + _SILENT_S
        while self._tap.count < first + count:
            self._wait(deadline)
        return self._tap.samples(first, count)

    def _wait(self, deadline: float) -> None:
        if time.monotonic() > deadline:
            raise RadioFault(
                f"the USRP at {self._address} has sent no samples for {_SILENT_S:g} s. "
                "Check its Ethernet cable, and that no firewall drops its UDP."
            )
        time.sleep(0.001)

    def _ending_at(self, at_us: int, count: int) -> Samples | None:
        deadline = time.monotonic() + _SILENT_S
        while (self._tap.time_us(self._tap.count) or -1) < at_us:
            self._wait(deadline)
        last = self._tap.index(at_us)
        return None if last is None else self._tap.samples(last - count, count)

    def _in_root_mw(self, samples: Samples) -> Samples:
        return samples * np.float32(self._levels.to_root_mw(self.channel))

    def _measure_noise(self, channel: int) -> Meter:
        self.tune(channel)
        span_us, samples = 2 * _NOISE_SAMPLES * self._settings.sample_us, None
        while samples is None:  # the stream may not have begun
            samples = self._ending_at(self.now_us() + span_us, _NOISE_SAMPLES)
        return Meter.of_quiet(self._in_root_mw(samples))

    def read_clock_us(self) -> int:
        """From the radio itself. `now_us` goes by the quickest of the last few readings."""
        before, time_us, after = time.monotonic(), self._device.time_us(), time.monotonic()
        self._clocks.append((after - before, time_us - 1e6 * (before + after) / 2, after))
        return time_us

    def now_us(self) -> int:
        if not self._clocks or time.monotonic() - self._clocks[-1][2] > _CLOCK_EVERY_S:
            self.read_clock_us()
        return round(1e6 * time.monotonic() + min(self._clocks)[1])

    def tune(self, channel: int) -> None:
        self._device.tune(self._settings.radio_channels_ghz[channel])
        self.channel = channel

    def send(self, start_us: int, frame: bytes, power_dbm: float) -> None:
        self._own_bursts.append((start_us, start_us + self.airtime_us(frame)))
        amplitude = self._levels.amplitude(self.channel, power_dbm)
        self._sender.send(frame, amplitude, **{device.TX_TIME: device.as_tag(start_us)})

    def airtime_us(self, frame: bytes) -> int:
        return airtime_us(len(frame), self._settings.radio_modulation) * self._settings.sample_us

    def above_noise_db(self, at_us: int) -> float:
        """The power in the sensing time that ends then."""
        samples, meter = self._ending_at(at_us, SENSING_US), self.meters[self.channel]
        return 0.0 if samples is None else meter.sense(self._in_root_mw(samples)) - meter.noise_dbm

    def receive(self, timeout_s: float) -> Received | None:
        try:
            (first, count), frame = self._frames.get(timeout=max(0, timeout_s))
        except Empty:
            return None
        preamble, start_us = self._samples(first, PREAMBLE_US), self._tap.time_us(first)
        if preamble is None or start_us is None:
            self.overloads.append((HostEvent.LATE_FRAME, 0))
            return None
        return Received(start_us, start_us + count * self._settings.sample_us, frame, preamble)

    def measure(self, received: Received) -> tuple[float, float]:
        """Its power in dBm and its SNR, if it came on the present channel."""
        return self.meters[self.channel].frame(self._in_root_mw(received.preamble))

    def stop(self) -> None:
        """It does not wait for the flowgraph, which can hang. The process ends soon after."""
        self._top.stop()
