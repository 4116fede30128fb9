"""A host with another maker's device, as its controller sees it. It answers the messages that a node on a USRP does."""

import sys
import time
from collections.abc import Iterator
from contextlib import suppress

from radio_node.host.device import Device
from radio_node.host.log_file import LogFile
from radio_node.host.paced_server import PacedServer
from radio_node.host.steps import unpack_config
from radio_node.host.udp_traffic import UdpTraffic
from radio_node.host.wire import Fields, Message
from radio_node.phy.usrp.faults import RadioFault

_MOST_WAIT_US = 20_000


class DeviceServer(PacedServer):
    _device: Device | None = None
    _traffic: UdpTraffic | None = None
    # The longest that this host was behind with sending or receiving, which the packets' delays then include.
    _latest_us = 0

    def _now_us(self) -> int:
        return time.monotonic_ns() // 1000

    def node_clock(self, fields: Fields, blob: bytes) -> Message:
        return {"time": self._now_us() / 1e6}, b""

    def node_open(self, fields: Fields, blob: bytes) -> Message:
        sys.setswitchinterval(0.001)
        self._device = Device(fields["start"], fields["stop"], self._log_path(fields["output"]))
        self._addresses = {node: (address, port) for node, address, port in fields["addresses"]}
        self._interface = fields["interface"]
        self._run_number = fields["run_number"]
        return {}, b""

    def node_ready(self, fields: Fields, blob: bytes) -> Message:
        self._check_device()
        config = unpack_config(fields["config"], bytes(self._content))
        traffic = UdpTraffic(
            config, self._addresses, self._interface, self._run_number, self._delivered.append
        )
        log = LogFile(self._log_path(fields["log"]), traffic.log)
        self._traffic = traffic
        self._log = log
        self._steps = lambda zero_us: self._carry(traffic, log, zero_us, fields["end_us"])
        return {"entry": None}, b""

    def _carry(self, traffic: UdpTraffic, log: LogFile, zero_us: int, end_us: int) -> Iterator[None]:
        now_us = self._now_us() - zero_us
        while now_us < end_us:
            until_us = min(traffic.due_us, now_us + _MOST_WAIT_US, end_us)
            has_packet = traffic.wait(until_us - (self._now_us() - zero_us))
            now_us = self._now_us() - zero_us
            self._latest_us = max(self._latest_us, now_us - max(0, until_us))
            if has_packet and now_us < end_us:
                traffic.receive(max(0, now_us))
            traffic.send_due(min(now_us, end_us - 1))
            log.write_if_due(now_us)
            yield

    def _check_device(self) -> None:
        if self._device:
            self._device.check()

    def node_poll(self, fields: Fields, blob: bytes) -> Message:
        self._check_device()
        return super().node_poll(fields, blob)

    def node_health(self, fields: Fields, blob: bytes) -> Message:
        return {"behind_s": self._latest_us / 1e6}, b""

    def node_probe(self, fields: Fields, blob: bytes) -> Message:
        if self._traffic:
            self._traffic.probe()
        return {}, b""

    def node_heard(self, fields: Fields, blob: bytes) -> Message:
        return {"probe": self._traffic is not None and self._traffic.has_heard_probe()}, b""

    def node_stop(self, fields: Fields, blob: bytes) -> Message:
        if self._log:
            self._log.write()
        if self._device:
            self._device.stop()
        self.close()
        return {}, b""

    def close(self) -> None:
        self._halt()
        super().close()
        if self._traffic:
            self._traffic.close()
        if self._device:
            with suppress(RadioFault):
                self._device.stop()
