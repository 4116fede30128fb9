"""A node or an emitter with a USRP, as its controller sees it."""

import math
import os
import sys
import time
from collections.abc import Iterator

import numpy as np

from radio_node import codec, frames
from radio_node.actions import Deliver
from radio_node.host import lock
from radio_node.host.paced_server import PacedServer
from radio_node.host.player import Burst, Player
from radio_node.host.ports import Ports
from radio_node.host.steps import unpack_settings
from radio_node.host.tunnel import PortError
from radio_node.host.wall_clock import WallClock
from radio_node.host.wire import Fields, Message
from radio_node.phy.usrp.faults import RadioFault
from radio_node.phy.usrp.levels import Levels, Point
from radio_node.phy.usrp.setup import Setup


class RadioServer(PacedServer):
    _is_open = False

    def _now_us(self) -> int:
        return self._radio.now_us()

    def node_open(self, fields: Fields, blob: bytes) -> Message:
        """Open the radio and start to receive, without sending anything."""
        from radio_node.phy.ofdm.framing import VERSION
        from radio_node.phy.usrp.transceiver import Transceiver

        setup = Setup(*fields["setup"])
        # UHD cannot be relied on to keep a second process out.
        if holder := lock.take({"who": f"process {os.getpid()}"}, setup.name):
            raise RadioFault(
                f"the USRP {setup.name} is in use by {holder['who']}. End that with `tne testbed stop`."
            )
        sys.setswitchinterval(0.001)
        self._settings = settings = unpack_settings(fields["settings"])
        points = [Point(*point) for point in fields["calibration"]]
        levels = Levels(points, settings.radio_channels_ghz, fields["rx_gain_db"])
        self._radio = Transceiver(setup, settings, levels, fields["is_emitter"])
        self._is_open = True
        noise_dbm = [round(meter.noise_dbm, 1) for meter in self._radio.meters]
        return {
            "gnuradio": VERSION,
            **self._radio.identity,
            "calibrated": levels.calibrated,
            "tx_gain_db": self._radio.tx_gain_db,
            "noise_dbm": noise_dbm,
        }, b""

    def _takes_trains(self) -> bool:
        """Each burst is time-stamped by itself, shortly before it is due."""
        return False

    def node_clock(self, fields: Fields, blob: bytes) -> Message:
        return {"time": self._radio.read_clock_us() / 1e6}, b""

    def node_ready(self, fields: Fields, blob: bytes) -> Message:
        try:
            self._ports = Ports([self._make_node(fields)])
        except PortError as error:
            raise RadioFault(str(error)) from error
        self._status = self._node.status()
        self._steps = self._run_node
        tunnel = self._ports.tunnels.get(self._node.id)
        return {"entry": tunnel and tunnel.entry}, b""

    def node_ready_to_play(self, fields: Fields, blob: bytes) -> Message:
        """Make it an emitter. Its content is the bursts, as three whole numbers each, and then the waveform."""
        rows = np.frombuffer(self._content, "<i8", 3 * fields["bursts"]).reshape(-1, 3)
        waveform = np.frombuffer(self._content, "<c8", offset=rows.nbytes)

        def play(zero_us: int) -> Iterator[None]:
            bursts = map(Burst._make, rows.tolist())
            self._player = Player(self._radio, self._settings, bursts, waveform, fields["power_dbm"], zero_us)
            while self._player.step(fields["end_us"]):
                yield

        self._steps = play
        return {}, b""

    def node_played(self, fields: Fields, blob: bytes) -> Message:
        return {}, np.array(self._player.played, "<i8").tobytes()

    def _run_node(self, zero_us: int) -> Iterator[None]:
        clock = WallClock(self._node, self._radio, self._settings, zero_us, self._deliver)
        while clock.step(self._end_us):
            yield
            for _, flow, datagram in self._ports.arrivals():
                self._node.offer(max(0, clock.clock_us()), flow, datagram)
            self._status = self._node.status()
            if self._log:
                self._log.write_if_due(clock.now_us)

    def _deliver(self, packet: Deliver) -> None:
        if not self._ports.deliver(self._node.id, packet):
            self._delivered.append(packet)

    def node_tune(self, fields: Fields, blob: bytes) -> Message:
        """Tune the radio. With `node_probe` and `node_heard`, this measures the links with no node."""
        self._radio.tune(fields["channel"])
        return {}, b""

    def node_probe(self, fields: Fields, blob: bytes) -> Message:
        settings = self._settings
        frame = codec.encode(frames.Dis(fields["id"], settings.power_max_dbm, 0, 0, []))
        start_us = self._radio.now_us() + 2 * settings.turnaround_us
        for _ in range(fields["count"]):
            self._radio.send(start_us, frame, settings.power_max_dbm, settings.control_scheme)
            start_us += self._radio.airtime_us(frame, settings.control_scheme) + 2 * settings.frame_gap_us
        time.sleep(max(0, start_us + 2 * settings.turnaround_us - self._radio.now_us()) / 1e6)
        return {}, b""

    def node_mark(self, fields: Fields, blob: bytes) -> Message:
        self._radio.mark()
        return {}, b""

    def node_offset(self, fields: Fields, blob: bytes) -> Message:
        return {"ppm": self._radio.offset_heard_ppm()}, b""

    def node_correct(self, fields: Fields, blob: bytes) -> Message:
        self._radio.correct(fields["ppm"])
        return {}, b""

    def node_health(self, fields: Fields, blob: bytes) -> Message:
        self._radio.confirm_reference()
        return {"clipped": self._radio.has_clipped}, b""

    def node_heard(self, fields: Fields, blob: bytes) -> Message:
        powers_dbm = []
        while received := self._radio.receive(0):
            if codec.is_intact(received.frame) and received.frame[1:3] == int(fields["id"]).to_bytes(
                2, "big"
            ):
                powers_dbm.append(self._radio.measure(received)[0])
        return {"dbm": math.fsum(powers_dbm) / len(powers_dbm) if powers_dbm else None}, b""

    def close(self) -> None:
        self._halt()
        if self._is_open:
            self._radio.stop()
        super().close()
