"""Every call to gr-uhd. UHD clips and coerces without an error, so each setting is read back."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pmt
from gnuradio import uhd

from radio_node.phy.usrp.faults import NOT_FOUND, RadioFault, from_uhd
from radio_node.phy.usrp.levels import Levels, Output, Range
from radio_node.phy.usrp.setup import Setup
from radio_node.settings import NodeSettings

# It keeps the oscillator's leakage out of the band, and so out of the sensing.
_LO_OFFSET_HZ = 2e6
_LOCK_S = 0.5
_REFERENCE_S = 3
_LO_LOCKED = "lo_locked"
# How much the source gathers for one call. More costs less processor time, but delays every frame by as much.
_AT_ONCE_US = 4096
_FEWEST_SAMPLES = 2048
# UHD would buffer 12 s of an N210's samples, so that a slow host lags by that much before anything overflows.
_BUFFER_S = 0.25
_WIRE_BYTES = 4
# A sample waits until its packet is full. A B200's or an X310's would take 8 ms at 250 kS/s; this is about an N210's.
_PACKET_SAMPLES = 360
# Over USB the buffer is so many packets instead, and the default of 16 would hold only 6 ms at 1 MS/s.
_FRAMES = 384
_CLAIMED_S = 4
RX_TIME = "rx_time"
TX_TIME = "tx_time"
ASYNC_PORT = "async_msgs"
_EVENT_CODE = "event_code"
STARVED = ("underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst")
TOO_LATE = "time_error"


def _comes_true(condition: Callable[[], bool], within_s: float) -> bool:
    deadline = time.monotonic() + within_s
    while True:
        is_over = time.monotonic() > deadline
        if (holds := condition()) or is_over:
            return holds
        time.sleep(0.0005)


def _found(where: str) -> Any:
    """UHD passes over an N210 for 3 s after a process has ended without releasing it, as the last run's has."""
    deadline = time.monotonic() + _CLAIMED_S
    while True:
        try:
            samples = uhd.stream_args("fc32", args=uhd.device_addr(f"spp={_PACKET_SAMPLES}"), channels=[0])
            return uhd.usrp_source(where, samples)
        except (RuntimeError, LookupError) as error:
            if NOT_FOUND not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.5)


def _arguments(setup: Setup, rate_hz: float) -> str:
    """The user's own come last, and so have the last word."""
    return f"recv_buff_size={round(_BUFFER_S * _WIRE_BYTES * rate_hz)},num_recv_frames={_FRAMES},{setup.args}"


def _range(found: Any) -> Range:
    return Range(found.start(), found.stop(), found.step())


class Device:
    def __init__(self, setup: Setup, settings: NodeSettings, levels: Levels, length_tag: str) -> None:
        self._setup = setup
        self._name = f"the USRP {setup.name}"
        rate_hz = 1e6 / settings.sample_us
        # What its oscillator runs fast by, which each tuning makes up for.
        self.offset_ppm = 0.0
        with self._asking():
            self.source = _found(where := _arguments(setup, rate_hz))
            # By default it returns each packet on its own, and waking the flowgraph so often takes over a core.
            self.source.set_recv_timeout(0.1, False)
            self.source.set_max_noutput_items(max(_FEWEST_SAMPLES, _AT_ONCE_US // settings.sample_us))
            # By default, the rest of a burst that is late would go out at once, over someone else's frame.
            # An X300 ignores this.
            samples = uhd.stream_args(
                "fc32", args=uhd.device_addr("underflow_policy=next_burst"), channels=[0]
            )
            self.sink = uhd.usrp_sink(where, samples, length_tag)
            # A fitted GPSDO would otherwise be chosen unasked.
            self.source.set_clock_source(setup.clock, 0)
            self._has_lock_sensor: list[Any] = []
            self._prepare(self.source, setup.rx_antenna, "rx_antenna", settings)
            self._prepare(self.sink, setup.tx_antenna, "tx_antenna", settings)
            self.output = Output(levels, settings.power_max_dbm, _range(self.sink.get_gain_range(0)))
            self._set_gain(self.source, levels.rx_gain_db, "Set rx_gain_db to one of those.")
            self._set_gain(self.sink, self.output.gain_db, "Check its daughterboard.")
        self.confirm_reference(_REFERENCE_S)

    def _prepare(self, block: Any, antenna: str, key: str, settings: NodeSettings) -> None:
        if self._setup.subdev:
            block.set_subdev_spec(self._setup.subdev, 0)
        block.set_samp_rate(rate_hz := 1e6 / settings.sample_us)
        self._confirm(
            "sample rate", rate_hz, block.get_samp_rate(), 0.01, "Choose another radio.sample_rate_ksps."
        )
        if antenna not in (antennas := block.get_antennas(0)):
            raise RadioFault(
                f"{self._name} has no antenna {antenna}. Set {key} to one of {', '.join(antennas)}, or check subdev."
            )
        block.set_antenna(antenna, 0)
        band = _range(block.get_freq_range(0))
        for ghz in (ghz for ghz in settings.radio_channels_ghz if not band.least <= ghz * 1e9 <= band.most):
            raise RadioFault(
                f"{self._name} cannot tune to {ghz:g} GHz. "
                f"Keep radio.channels_ghz from {band.least / 1e9:g} to {band.most / 1e9:g}."
            )
        if _LO_LOCKED in block.get_sensor_names(0):
            self._has_lock_sensor.append(block)

    def _set_gain(self, block: Any, gain_db: float, cure: str) -> None:
        block.set_gain(float(gain_db), 0)
        gains = "Its gains are {:g} to {:g} dB, in steps of {:g}.".format(*_range(block.get_gain_range(0)))
        self._confirm("gain", gain_db, block.get_gain(0), 0.01, f"{gains} {cure}")

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, LookupError, ValueError, OSError) as error:
            raise from_uhd(self._setup, error) from error

    def _confirm(self, what: str, asked: float, got: float, tolerance: float, cure: str) -> None:
        if abs(got - asked) > tolerance:
            raise RadioFault(
                f"{self._name} was asked for a {what} of {asked:,.10g}, and has {got:,.10g}. {cure}"
            )

    def confirm_reference(self, within_s: float = 0) -> None:
        if self._setup.clock == "internal":
            return
        with self._asking():
            if not _comes_true(lambda: self.source.get_mboard_sensor("ref_locked", 0).to_bool(), within_s):
                raise RadioFault(
                    f"{self._name} is not locked to its {self._setup.clock} reference. "
                    "Check the 10 MHz signal, or remove 'clock' from the testbed file."
                )

    def tune(self, ghz: float) -> None:
        """Tune both oscillators, and wait until they are locked."""
        hz = ghz * 1e9 / (1 + self.offset_ppm / 1e6)
        with self._asking():
            for block in (self.source, self.sink):
                block.set_center_freq(uhd.tune_request(hz, _LO_OFFSET_HZ), 0)
                self._confirm("frequency", hz, block.get_center_freq(0), 100, "Choose other channels.")
            if not _comes_true(
                lambda: all(block.get_sensor(_LO_LOCKED, 0).to_bool() for block in self._has_lock_sensor),
                _LOCK_S,
            ):
                raise RadioFault(
                    f"{self._name} did not lock to {ghz:g} GHz within {_LOCK_S} s. "
                    "Check that its daughterboard is seated, and its reference clock."
                )

    def time_us(self) -> int:
        with self._asking():
            now = self.source.get_time_now()
        return int(now.get_full_secs()) * 1_000_000 + round(float(now.get_frac_secs()) * 1e6)


def as_tag(time_us: int) -> Any:
    seconds, rest_us = divmod(time_us, 1_000_000)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest_us / 1e6))


def from_tag(value: Any) -> float:
    """Give a time tag's value in microseconds."""
    return float(pmt.to_uint64(pmt.tuple_ref(value, 0)) * 1e6 + pmt.to_double(pmt.tuple_ref(value, 1)) * 1e6)


def events_in(message: Any) -> list[str]:
    """List the events in one message from the sink."""
    codes = pmt.dict_ref(pmt.cdr(message), pmt.intern(_EVENT_CODE), pmt.PMT_NIL)
    return [pmt.symbol_to_string(pmt.nth(at, codes)) for at in range(pmt.length(codes))]
