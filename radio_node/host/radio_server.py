"""A node or an emitter with a USRP, as its controller sees it. It runs on its own thread, and is asked how it is."""

import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from radio_node import codec, frames
from radio_node.actions import Action, Deliver
from radio_node.host import lock
from radio_node.host.node_server import NodeServer
from radio_node.host.player import Burst, Player
from radio_node.host.ports import Ports
from radio_node.host.steps import pack_steps, unpack_settings
from radio_node.host.tunnel import PortError
from radio_node.host.wall_clock import WallClock
from radio_node.host.wire import Fields, Message
from radio_node.node import Status
from radio_node.phy.usrp.faults import RadioFault
from radio_node.phy.usrp.levels import Levels, Point
from radio_node.phy.usrp.setup import Setup

# The controller's heartbeat comes every two seconds.
QUIET_AFTER_S = 5


class RadioServer(NodeServer):
    def __init__(self, log_path: Callable[[str], Path], silent_for_s: Callable[[], float]) -> None:
        super().__init__(log_path)
        self._silent_for_s = silent_for_s
        self._is_open = False
        # Given the radio's time at which the run starts, it does the node's or the emitter's work a step at a time.
        self._steps: Callable[[int], Iterator[None]]
        self._thread: threading.Thread | None = None
        self._closing = False
        self._failure: Exception | None = None
        self._delivered: deque[Action] = deque()
        self._status: Status | None = None

    def node_open(self, fields: Fields, blob: bytes) -> Message:
        """It starts to receive, and sends nothing."""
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

    def node_go(self, fields: Fields, blob: bytes) -> Message:
        if self._radio.now_us() > fields["zero_us"]:
            raise RadioFault(
                "the order to start came too late. Check the load on this host and on its network."
            )
        self._thread = threading.Thread(target=self._run, args=(fields["zero_us"],), daemon=True)
        self._thread.start()
        return {}, b""

    def _run(self, zero_us: int) -> None:
        try:
            for _ in self._steps(zero_us):
                if self._closing:
                    return
                if self._silent_for_s() > QUIET_AFTER_S:
                    raise RadioFault(
                        f"it stopped sending, as it heard nothing from the controller for {QUIET_AFTER_S} s."
                    )
        except Exception as error:
            self._failure = error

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

    def node_poll(self, fields: Fields, blob: bytes) -> Message:
        over = not (self._thread and self._thread.is_alive())
        if self._failure:
            raise self._failure
        rows, blob = pack_steps([[self._delivered.popleft() for _ in range(len(self._delivered))]])
        return {"over": over, "status": self._status, "steps": rows}, blob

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
        self._closing = True
        if self._thread:
            self._thread.join(1)
        if self._is_open:
            self._radio.stop()
        super().close()
