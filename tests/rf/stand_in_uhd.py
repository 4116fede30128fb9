"""Stand-ins for gr-uhd's two blocks, as a B200 or an X310. A host's Python runs this first.

Radios exchange samples in real time through a folder: a file per burst, and the rack's losses in losses.json.
Every call that they take is held against the signatures of the installed bindings.
"""

import ctypes
import json
import os
import re
import sys
import time
from functools import cache, wraps
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd

REAL = {"source": uhd.usrp_source, "sink": uhd.usrp_sink}
# What full scale is at a gain of 0, and the noise in the occupied band.
TX_DBM, RX_DBM, NOISE_DBM = -8, -14, -110
LOCK_S, KEPT_S = 0.002, 2
# Without being told otherwise, the source returns one packet a call, and UHD buffers this many bytes.
PACKET_SAMPLES, BUFFER_BYTES = {"x300": 1996, "b200": 2040}, 50e6
# A B200 recalibrates when it has tuned this far from where it last did.
CALIBRATED_HZ, RECALIBRATION_S = 100e6, 0.15
# Each radio's own oscillator, by its number, and what is left at DC after UHD's correction: 20 dB over the noise.
OFFSETS_PPM, DC_DBM = [0, 2.5, -2.5, 1, -1, 2, -2, 0.5], -90
# The band in Hz, the gains of the source and of the sink, and what full scale going out is below an X310's.
MODELS = {
    "x300": ((0.01e9, 6e9), {"source": (0, 37.5, 0.5), "sink": (0, 31.5, 0.5)}, 0),
    "b200": ((0.042e9, 6.008e9), {"source": (0, 76, 1), "sink": (0, 89.75, 0.25)}, 70),
}
CLOCKS = {}
PLAIN = {"float": float, "int": int, "str": str, "bool": bool}


def hold_the_gil(seconds):
    """No call of gr-uhd lets another Python thread run."""
    ctypes.PyDLL(None).usleep(round(seconds * 1e6))


def fits(value, annotation):
    if annotation in PLAIN:
        return type(value) is PLAIN[annotation]
    return any(kind.__name__ == annotation.rpartition(".")[2] for kind in type(value).__mro__)


@cache
def signatures(side, name):
    """Each overload's parameters, as their type and whether they have a default."""
    found = re.findall(
        rf"^(?:\d+\. )?{name}\(self: [\w.]+(.*)\) ->", getattr(REAL[side], name).__doc__, re.MULTILINE
    )
    return [
        [(kind, bool(default)) for kind, default in re.findall(r", \w+: ([\w.]+)( =)?", text)]
        for text in found
    ]


def like_the_real(method):
    @wraps(method)
    def checked(self, *arguments):
        assert any(
            len(arguments) <= len(wanted)
            and all(fits(value, kind) for value, (kind, _) in zip(arguments, wanted, strict=False))
            and all(optional for _, optional in wanted[len(arguments) :])
            for wanted in signatures(self.side, method.__name__)
        ), f"gr-uhd's {self.side} has no {method.__name__}{arguments}"
        return method(self, *arguments)

    return checked


class Block:
    def open(self, address, stream_args):
        assert stream_args.cpu_format == "fc32"
        self.args = dict(pair.split("=") for pair in address.split(","))
        self.band, gains, self.weaker_db = MODELS[self.args["type"]]
        self.gains, self.subdev = gains[self.side], None
        name = self.args["serial" if self.args["type"] == "b200" else "addr"]  # or UHD would search
        self.number = int(re.fullmatch(r"(?:127\.0\.0\.|3A)(\d+)", name)[1])
        self.air = Path(os.environ["STAND_IN_AIR"])
        faults = self.air / f"fault{self.number}"
        self.fault = faults.read_text() if faults.exists() else None
        if self.fault == "no device":
            raise RuntimeError(
                f"LookupError: KeyError: No devices found for ----->\nDevice Address:\n    {address}"
            )
        if self.fault == "slow to open" and self.side == "source":
            hold_the_gil(21)
        self.calibrated_hz = 0.8e9
        # Each radio's clock starts somewhere else.
        self.clock_s = 1000.25 * self.number
        self.rate, self.gain_db, self.tunings = 1e6, 0.0, [(0.0, 0.0)]

    @like_the_real
    def set_samp_rate(self, rate):
        self.rate = 100e6 / (round(100e6 / rate) + (self.fault == "coerced rate"))

    @like_the_real
    def get_samp_rate(self):
        return self.rate

    @like_the_real
    def set_antenna(self, name, channel):
        assert name in self.get_antennas(channel)

    @like_the_real
    def get_antennas(self, channel):
        if self.args["type"] == "x300" and self.subdev != "B:0":
            return ["AB"]  # its first slot is empty
        return ["TX/RX", "RX2"] if self.side == "source" else ["TX/RX"]

    @like_the_real
    def set_subdev_spec(self, spec, board):
        self.subdev = spec

    @like_the_real
    def set_clock_source(self, source, board):
        CLOCKS[self.number] = source

    @like_the_real
    def get_mboard_sensor(self, name, board):
        assert name == "ref_locked"
        return SimpleNamespace(to_bool=lambda: True)

    @like_the_real
    def get_freq_range(self, channel):
        return uhd.meta_range_t(*self.band)

    @like_the_real
    def get_gain_range(self, channel):
        return uhd.meta_range_t(*map(float, self.gains))

    @like_the_real
    def get_sensor_names(self, channel):
        return ["lo_locked"]

    @like_the_real
    def set_gain(self, gain_db, channel):
        self.gain_db = self.get_gain_range(channel).clip(gain_db, True)

    @like_the_real
    def get_gain(self, channel):
        return self.gain_db

    @like_the_real
    def set_center_freq(self, request, channel):
        assert abs(request.rf_freq - request.target_freq) > self.rate, "the oscillator is inside the band"
        if self.args["type"] == "b200" and abs(request.rf_freq - self.calibrated_hz) > CALIBRATED_HZ:
            self.calibrated_hz = request.rf_freq
            hold_the_gil(RECALIBRATION_S)
        self.tunings = [*self.tunings[-20:], (time.monotonic(), request.target_freq)]
        self.tag_next = True

    @like_the_real
    def get_center_freq(self, channel):
        return self.tunings[-1][1]

    @like_the_real
    def get_sensor(self, name, channel):
        assert name == "lo_locked"
        assert hasattr(uhd.sensor_value_t, "to_bool")
        locked = time.monotonic() > self.tunings[-1][0] + LOCK_S
        return SimpleNamespace(to_bool=lambda: locked)

    @like_the_real
    def get_time_now(self):
        return uhd.time_spec(time.monotonic() + self.clock_s)

    def frequency_at(self, at_s):
        """The true one."""
        ppm = OFFSETS_PPM[self.number] if CLOCKS.get(self.number, "internal") == "internal" else 0
        return next((hz for since_s, hz in reversed(self.tunings) if since_s <= at_s), 0.0) * (1 + ppm / 1e6)


class Source(Block, gr.sync_block):
    side = "source"

    @like_the_real
    def __init__(self, address, stream_args):
        gr.sync_block.__init__(self, "stand-in source", None, [np.complex64])
        self.open(address, stream_args)
        self.next, self.tag_next, self.bursts = None, True, {}
        self.rng = np.random.default_rng(self.number)
        self.noise = self.rng.standard_normal(1 << 19, np.float32).view(np.complex64)
        self.noise *= np.float32((10 ** (NOISE_DBM / 10) * 512 / 200 / 2) ** 0.5)
        self.noise += np.complex64(10 ** (DC_DBM / 20) * 1j**self.number)
        self.one_packet = True
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.tag)
        asked = dict(re.findall(r"(\w+)=(\w+)", stream_args.args.to_string()))
        most = PACKET_SAMPLES[self.args["type"]]
        self.packet = min(most, int(asked.get("spp", most)))
        on_usb = self.args["type"] == "b200"
        buffer_bytes = 4 * self.packet * int(self.args.get("num_recv_frames", 16)) if on_usb else BUFFER_BYTES
        self.buffered = float(buffer_bytes if on_usb else self.args.get("recv_buff_size", buffer_bytes)) / 4

    def tag(self, message):
        self.tag_next = True

    @like_the_real
    def get_usrp_info(self, channel):
        return {"mboard_serial": f"3A{self.number}", "mboard_name": ""}

    @like_the_real
    def set_recv_timeout(self, timeout_s, one_packet):
        self.one_packet = one_packet

    def work(self, inputs, outputs):
        now = int(time.monotonic() * self.rate)
        if self.next is None or now - self.next > self.buffered:
            self.next, self.tag_next = now - (0 if self.next is None else int(0.8 * self.buffered)), True
        # It waits until all that it was asked for has come, in whole packets.
        count = min(len(outputs[0]), self.packet if self.one_packet else 1 << 15)
        whole = -(-(self.next + count) // self.packet) * self.packet
        time.sleep(max(0, whole / self.rate - time.monotonic()))
        self.oldest_s = (whole - self.next) / self.rate
        if self.tag_next:
            seconds, rest = divmod(self.next / self.rate + self.clock_s, 1)
            stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(rest))
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), stamp)
        self.tag_next = False
        scaled = self.heard(self.next, count) * np.float32(10 ** ((self.gain_db - RX_DBM) / 20))
        outputs[0][:count] = scaled.view(np.float32).clip(-1, 1).view(np.complex64)
        self.next += count
        return count

    def heard(self, first, count):
        at = self.rng.integers(len(self.noise) - count)
        total, names = self.noise[at : at + count].copy(), os.listdir(self.air / "bursts")  # noqa: PTH208 - quicker
        self.bursts = {name: samples for name, samples in self.bursts.items() if name in names}
        for name in names:
            sender, start, length, hz = map(int, name.split("_"))
            begin, end = max(first, start), min(first + count, start + length)
            if begin < end and abs(apart_hz := hz - self.frequency_at(begin / self.rate)) < self.rate / 2:
                if name not in self.bursts:
                    # A radio hears its own bursts, through the switch.
                    loss_db = json.loads((self.air / "losses.json").read_text()).get(
                        f"{sender}-{self.number}", 60
                    )
                    samples = np.fromfile(self.air / "bursts" / name, np.complex64)
                    turning = np.exp(2j * np.pi * apart_hz / self.rate * np.arange(len(samples)))
                    self.bursts[name] = (samples * turning * 10 ** (-loss_db / 20)).astype(np.complex64)
                total[begin - first : end - first] += self.bursts[name][begin - start : end - start]
        return total


class Sink(Block, gr.sync_block):
    side = "sink"

    @like_the_real
    def __init__(self, address, stream_args, length_tag):
        gr.sync_block.__init__(self, "stand-in sink", [np.complex64], None)
        self.open(address, stream_args)
        assert stream_args.args.to_string() == "underflow_policy=next_burst", (
            "or a late burst is not dropped whole"
        )
        self.length_tag, self.parts, self.left, self.sent = length_tag, [], 0, []
        self.message_port_register_out(pmt.intern("async_msgs"))

    def work(self, inputs, outputs):
        if not self.left:
            tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}
            stamp, self.left = tags["tx_time"], pmt.to_long(tags[self.length_tag])
            self.start_s = (
                pmt.to_uint64(pmt.tuple_ref(stamp, 0)) + pmt.to_double(pmt.tuple_ref(stamp, 1)) - self.clock_s
            )
        self.parts.append(inputs[0][: self.left].copy())
        count = len(self.parts[-1])
        self.left -= count
        if not self.left:
            self.send(np.concatenate(self.parts))
            self.parts = []
        return count

    def send(self, samples):
        is_late = self.start_s < time.monotonic()
        codes = pmt.list1(pmt.intern("time_error" if is_late else "burst_ack"))
        report = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
        self.message_port_pub(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), report))
        if is_late:
            return
        on_air = samples.view(np.float32).clip(-1, 1) * np.float32(
            10 ** ((TX_DBM - self.weaker_db + self.gain_db) / 20)
        )
        name = f"{self.number}_{round(self.start_s * self.rate)}_{len(samples)}_{round(self.frequency_at(time.monotonic()))}"
        on_air.tofile(self.air / name)
        self.sent.append((self.start_s, (self.air / name).rename(self.air / "bursts" / name)))
        (self.air / f"sent{self.number}").write_text(repr(self.start_s))
        while self.sent[0][0] < time.monotonic() - KEPT_S:
            self.sent.pop(0)[1].unlink()


uhd.usrp_source, uhd.usrp_sink = Source, Sink
# GNU Radio 3.10.1 has neither of these, and ignores the setting.
del gr.log_levels, gr.logging
os.environ.pop("GR_CONF_DEFAULT_BUFFER_SIZE", None)
uhd.find = uhd.find_devices = None

if __name__ == "__main__":
    exec(sys.argv[sys.argv.index("-c") + 1], {"__name__": "__main__"})
