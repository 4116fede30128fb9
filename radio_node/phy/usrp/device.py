"""Every call to gr-uhd. UHD clips and coerces without an error, so each setting is read back."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pmt
from gnuradio import uhd

from radio_node.phy.usrp.faults import RadioFault, from_uhd
from radio_node.phy.usrp.levels import Levels, Output, Range
from radio_node.phy.usrp.setup import BUFFER_BYTES, LOOPBACK_ANTENNA, Setup
from radio_node.settings import NodeSettings

# It keeps the oscillator's leakage out of the band, and so out of the sensing.
_LO_OFFSET_HZ = 2e6
_LOCK_S = 0.5
_REFERENCE_S = 3
_LO_LOCKED = "lo_locked"
# How much the source gathers for one call. More costs less processor time, but delays every frame by as much.
_AT_ONCE_US = 4096
_FEWEST_SAMPLES = 2048
# A sample waits until its packet is full. A B200's or an X310's would take 8 ms at 250 kS/s; this is about an N210's.
_PACKET_SAMPLES = 360
# Over USB the buffer is so many packets, and the default of 16 would hold only 6 ms at 1 MS/s.
_USB_FRAMES = 384
# Over Ethernet, UHD warns unless the socket's buffer has 9,000 bytes for each of these.
_ETHERNET_FRAMES = 16
RX_TIME = "rx_time"
TX_TIME = "tx_time"
ASYNC_PORT = "async_msgs"
_EVENT_CODE = "event_code"
_EVENT_TIME = "time_spec"
_COMMAND_PORT = "command"
BURST_DONE = "burst_ack"
STARVED = ("underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst")
TOO_LATE = "time_error"


def _comes_true(condition: Callable[[], bool], within_s: float) -> bool:
    deadline = time.monotonic() + within_s
    while True:
        is_over = time.monotonic() > deadline
        if (holds := condition()) or is_over:
            return holds
        time.sleep(0.0005)


def _arguments(setup: Setup, sample_us: int) -> str:
    """Give a buffer of 0.3 s. With UHD's own, a slow host would lag by 12 s before anything overflows.

    The user's arguments come last, and so have the last word.
    """
    frames = _USB_FRAMES if setup.is_on_usb else _ETHERNET_FRAMES
    return f"recv_buff_size={BUFFER_BYTES // sample_us},num_recv_frames={frames},{setup.args}"


def _samples_with(arguments: str) -> Any:
    return uhd.stream_args("fc32", args=uhd.device_addr(arguments), channels=[0])


def _range(found: Any) -> Range:
    return Range(found.start(), found.stop(), found.step())


class Device:
    def __init__(self, setup: Setup, settings: NodeSettings, levels: Levels, length_tag: str) -> None:
        self._setup = setup
        self._name = f"the USRP {setup.name}"
        where = _arguments(setup, settings.sample_us)
        # What its oscillator runs fast by, which each tuning makes up for.
        self.offset_ppm = 0.0
        with self._asking():
            self.source = uhd.usrp_source(where, _samples_with(f"spp={_PACKET_SAMPLES}"))
            # By default it returns each packet on its own, and waking the flowgraph so often takes over a core.
            self.source.set_recv_timeout(0.1, False)
            self.source.set_max_noutput_items(max(_FEWEST_SAMPLES, _AT_ONCE_US // settings.sample_us))
            # By default, the rest of a burst that is late would go out at once, over someone else's frame.
            # An X300 ignores this.
            self.sink = uhd.usrp_sink(where, _samples_with("underflow_policy=next_burst"), length_tag)
            # A fitted GPSDO would otherwise be chosen unasked.
            self.source.set_clock_source(setup.clock, 0)
            self._has_lock_sensor: list[Any] = []
            self._prepare(self.source, setup.rx_antenna, "rx_antenna", settings)
            self._prepare(self.sink, setup.tx_antenna, "tx_antenna", settings)
            self.output = Output(levels, settings.power_max_dbm, _range(self.sink.get_gain_range(0)))
            self._set_gain(self.source, levels.rx_gain_db, "Set rx_gain_db to one of those.")
            self._set_gain(self.sink, self.output.gain_db, "Check its daughterboard.")
            about = self.source.get_usrp_info(0)
            self.identity = {key: str(about.get(f"mboard_{key}", "")) for key in ("serial", "name")}
        self._tag_command = pmt.dict_add(pmt.make_dict(), pmt.intern("tag"), pmt.PMT_T)
        self.confirm_reference(_REFERENCE_S)

    def _prepare(self, block: Any, antenna: str, key: str, settings: NodeSettings) -> None:
        if self._setup.subdev:
            block.set_subdev_spec(self._setup.subdev, 0)
        block.set_samp_rate(rate_hz := 1e6 / settings.sample_us)
        self._confirm(
            "sample rate", rate_hz, block.get_samp_rate(), 0.01, "Choose another radio.sample_rate_ksps."
        )
        antennas = [name for name in block.get_antennas(0) if name != LOOPBACK_ANTENNA]
        if antenna not in antennas:
            raise RadioFault(
                f"{self._name} has no antenna port {antenna}. Set {key} to one of {', '.join(antennas)}, or check subdev."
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

    def ask_for_a_time_tag(self) -> None:
        """Have the source tag its next samples with their time.

        UHD finds lost packets by a four-bit count, and so misses a loss of 16, 32 and so on. Only their times show that.
        """
        self.source.to_basic_block()._post(pmt.intern(_COMMAND_PORT), self._tag_command)

    def stop_receiving(self) -> None:
        with self._asking():
            self.source.issue_stream_cmd(uhd.stream_cmd_t(uhd.stream_mode_t.STREAM_MODE_STOP_CONTINUOUS))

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


def time_of(message: Any) -> int | None:
    """Give the radio's time of a message from the sink, in microseconds."""
    stamp = pmt.dict_ref(pmt.cdr(message), pmt.intern(_EVENT_TIME), pmt.PMT_NIL)
    if not pmt.is_pair(stamp):
        return None
    return int(pmt.to_long(pmt.car(stamp))) * 1_000_000 + round(float(pmt.to_double(pmt.cdr(stamp))) * 1e6)
