"""Every call to gr-uhd. UHD clips and coerces without an error, so each setting is read back."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pmt
from gnuradio import uhd

from radio_node.phy.usrp.faults import NOT_FOUND, RadioFault, from_uhd
from radio_node.phy.usrp.levels import Levels

# It keeps the oscillator's leakage out of the band, and so out of the sensing.
_LO_OFFSET_HZ = 2e6
_LOCK_S = 0.5
_CLAIMED_S = 4
RX_TIME, TX_TIME, ASYNC_PORT = "rx_time", "tx_time", "async_msgs"
_EVENT_CODE = "event_code"
STARVED = ("underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst")
TOO_LATE = "time_error"


def _found(where: str) -> Any:
    """UHD passes over an N210 for 3 s after a process has ended without releasing it, as the last run's has."""
    deadline = time.monotonic() + _CLAIMED_S
    while True:
        try:
            return uhd.usrp_source(where, uhd.stream_args("fc32", channels=[0]))
        except (RuntimeError, LookupError) as error:
            if NOT_FOUND not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.5)


class Device:
    def __init__(self, address: str, rate_hz: float, levels: Levels, length_tag: str) -> None:
        self._address = address
        with self._asking():
            # With both the type and the address, UHD does not broadcast to look for it.
            where = f"type=usrp2,addr={address}"
            self.source = _found(where)
            # By default, the rest of a burst that is late would go out at once, over someone else's frame.
            samples = uhd.stream_args(
                "fc32", args=uhd.device_addr("underflow_policy=next_burst"), channels=[0]
            )
            self.sink = uhd.usrp_sink(where, samples, length_tag)
            for block, antenna, gain_db in (
                (self.source, "RX2", levels.rx_gain_db),
                (self.sink, "TX/RX", levels.tx_gain_db),
            ):
                block.set_samp_rate(rate_hz)
                block.set_antenna(antenna, 0)
                block.set_gain(float(gain_db), 0)
                self._confirm(
                    "sample rate",
                    rate_hz,
                    block.get_samp_rate(),
                    0.01,
                    "Choose another radio.sample_rate_ksps.",
                )
                self._confirm(
                    "gain", gain_db, block.get_gain(0), 0.01, "Check that it has an SBX, and rx_gain_db."
                )

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, LookupError, ValueError, OSError) as error:
            raise from_uhd(self._address, error) from error

    def _confirm(self, what: str, asked: float, got: float, tolerance: float, cure: str) -> None:
        if abs(got - asked) > tolerance:
            raise RadioFault(
                f"the USRP at {self._address} was asked for a {what} of {asked:,.10g}, and has {got:,.10g}. {cure}"
            )

    def tune(self, ghz: float) -> None:
        """Both oscillators, until they are locked."""
        with self._asking():
            for block in (self.source, self.sink):
                block.set_center_freq(uhd.tune_request(ghz * 1e9, _LO_OFFSET_HZ), 0)
                self._confirm(
                    "frequency", ghz * 1e9, block.get_center_freq(0), 100, "An SBX covers 0.4 to 4.4 GHz."
                )
            deadline = time.monotonic() + _LOCK_S
            for block in (self.source, self.sink):
                while True:
                    is_over = time.monotonic() > deadline
                    if block.get_sensor("lo_locked", 0).to_bool():
                        break
                    if is_over:
                        raise RadioFault(
                            f"the USRP at {self._address} did not lock to {ghz:g} GHz within {_LOCK_S} s. "
                            "Check that its SBX is seated, and its reference clock."
                        )
                    time.sleep(0.0005)

    def time_us(self) -> int:
        with self._asking():
            now = self.source.get_time_now()
        return int(now.get_full_secs()) * 1_000_000 + round(float(now.get_frac_secs()) * 1e6)


def as_tag(time_us: int) -> Any:
    seconds, rest_us = divmod(time_us, 1_000_000)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest_us / 1e6))


def from_tag(value: Any) -> float:
    """In microseconds."""
    return float(pmt.to_uint64(pmt.tuple_ref(value, 0)) * 1e6 + pmt.to_double(pmt.tuple_ref(value, 1)) * 1e6)


def events_in(message: Any) -> list[str]:
    """Of one message from the sink."""
    codes = pmt.dict_ref(pmt.cdr(message), pmt.intern(_EVENT_CODE), pmt.PMT_NIL)
    return [pmt.symbol_to_string(pmt.nth(at, codes)) for at in range(pmt.length(codes))]
