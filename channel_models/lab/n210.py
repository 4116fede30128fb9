"""An N210 with an SBX: the FPGA's registers, and the queue of commands that reads and writes them."""

import math
import struct
from collections import deque
from dataclasses import dataclass

from channel_models.lab.clock import Clock
from channel_models.lab.firmware import Firmware
from channel_models.lab.ports import Datagram, Packet, Port
from channel_models.lab.receiver import Receiver
from channel_models.lab.transmitter import Transmitter
from radio_node.phy.usrp.setup import CONTROL_PORT

_RECEIVER_PORT = 49156
_TRANSMITTER_PORT = 49157
_SECOND_RECEIVER_PORT = 49158
_COMMAND_PORT = 49159
_GPS_PORT = 49172
_ANSWER_HEADER = 0x50000004
_WRITES = 0x100

# The registers that are read.
_LOCK_PINS = 9
_TICKS_HIGH, _TICKS_LOW = 10, 11
_PULSE_HIGH, _PULSE_LOW = 14, 15
_VERSION = 12
_STATUS = 13
_FPGA_VERSION = 0x000B0001
_REFERENCE_LOCKED = 1 << 11

# The registers that are written. Of a group, the last that is named applies it.
_TIME_LOW, _TIME_AT_ONCE, _TIME_HIGH = 11, 13, 10
_SPI_CHIP, _SPI_DATA = 21, 22
_STREAM_COMMAND, _STREAM_HIGH, _STREAM_LOW = 32, 33, 34
_RX_STREAM_ID = 37
_RX_PACKET_SAMPLES = 39
_RX_RESET = 40
_RX_CONVERTER = range(48, 51)
# Those of the second receiver, which tne does not use, are so much higher.
_SECOND_RECEIVER = 48
_TX_RESET = 144
_TX_REGISTERS = {146: "stream_id", 147: "policy", 148: "ticks_per_update", 149: "packets_per_update"}
_TX_CONVERTER = range(160, 163)
_PINS = 187

# The chips on the SPI bus, and the ADC's registers of digital gain with their steps.
_RX_SYNTHESISER = 16
_TX_SYNTHESISER = 128
_ADC = 256
_ADC_STEPS_DB = {0x17: 0.5, 0x1A: 0.05}


@dataclass(frozen=True)
class Unit:
    """What sets one radio apart. `tx_dbm` and `rx_dbm` are full scale at a gain of 0, and `dc` is a share of that."""

    number: int
    offset_ppm: float
    uptime_s: float
    tx_dbm: float
    rx_dbm: float
    dc: complex

    @property
    def address(self) -> str:
        return f"127.0.0.{self.number}"


@dataclass(frozen=True)
class Faults:
    is_unplugged: bool = False
    never_locks: bool = False
    lacks_reference: bool = False
    # So many of its next packets of samples are lost.
    loses_packets: int = 0


class N210:
    def __init__(self, unit: Unit, now_s: float) -> None:
        self.unit = unit
        self.clock = Clock(unit.offset_ppm, now_s - unit.uptime_s)
        self.transmitter = Transmitter((unit.address, _TRANSMITTER_PORT), self.clock)
        self.receivers = [
            Receiver((unit.address, port), self.clock) for port in (_RECEIVER_PORT, _SECOND_RECEIVER_PORT)
        ]
        self._faults = Faults()
        self._registers = [0] * 256
        self._digital_gains_db = dict.fromkeys(_ADC_STEPS_DB, 0.0)
        self._commands: deque[Packet] = deque()
        self._last_command_s = 0.0
        self._command_port = Port((unit.address, _COMMAND_PORT), self._queue)
        firmware = Firmware((unit.address, CONTROL_PORT), f"TNE{unit.number:04}", self._read, self._write)
        self.ports = [
            firmware.port,
            self._command_port,
            self.transmitter.port,
            Port((unit.address, _GPS_PORT)),
        ]
        self.ports += [receiver.port for receiver in self.receivers]

    def set_faults(self, faults: Faults) -> None:
        self._faults = faults
        self.receivers[0].to_lose = faults.loses_packets
        for port in self.ports:
            port.is_unplugged = faults.is_unplugged

    @property
    def is_idle(self) -> bool:
        is_streaming = any(receiver.heard_until_s < math.inf for receiver in self.receivers)
        return self.transmitter.is_idle and not (self._commands or is_streaming)

    def _queue(self, datagram: Datagram) -> None:
        self._commands.append(Packet.read(datagram))
        self.run_commands(datagram.at_s)

    def run_commands(self, now_s: float) -> None:
        """Run and answer the commands that are due. One that waits for its time holds up all behind it."""
        while self._commands:
            command = self._commands[0]
            due_s = command.arrived_s if command.ticks is None else self.clock.time_s(command.ticks)
            if due_s > now_s:
                return
            self._commands.popleft()
            self._last_command_s = at_s = max(due_s, command.arrived_s, self._last_command_s)
            word, value = struct.unpack(">II", command.payload.ljust(8, b"\0")[:8])
            if word & _WRITES:
                self._write(word & 0xFF, value, at_s)
            found = 0 if word & _WRITES else self._read(word & 15, at_s)
            self._command_port.send(struct.pack(">IIII", _ANSWER_HEADER | word & 0xF0000, 0, word, found))

    def _read(self, index: int, at_s: float) -> int:
        if index == _LOCK_PINS and not self._faults.never_locks:
            receives = at_s >= self.receivers[0].front_end.locked_from_s
            sends = at_s >= self.transmitter.front_end.locked_from_s
            return sends << 16 | receives
        if index in (_TICKS_HIGH, _TICKS_LOW, _PULSE_HIGH, _PULSE_LOW):
            ticks = self.clock.ticks(at_s if index in (_TICKS_HIGH, _TICKS_LOW) else math.floor(at_s))
            return (ticks >> 32 if index in (_TICKS_HIGH, _PULSE_HIGH) else ticks) & 0xFFFFFFFF
        if index == _STATUS and not self._faults.lacks_reference:
            return _REFERENCE_LOCKED
        return _FPGA_VERSION if index == _VERSION else 0

    def _write(self, index: int, value: int, at_s: float) -> None:
        registers = self._registers
        registers[index] = value
        if index == _TIME_HIGH:
            self.clock.set(
                value << 32 | registers[_TIME_LOW], at_s if registers[_TIME_AT_ONCE] else math.ceil(at_s)
            )
        elif index == _SPI_DATA:
            self._write_chip(registers[_SPI_CHIP] & 0xFFFFFF, value, at_s)
        elif index == _PINS:
            self._set_gains(at_s)
        elif index == _TX_RESET:
            self.transmitter.reset(at_s)
        elif index in _TX_REGISTERS:
            setattr(self.transmitter, _TX_REGISTERS[index], value)
        elif index in _TX_CONVERTER:
            cordic, scale, rate = (registers[each] for each in _TX_CONVERTER)
            self.transmitter.front_end.write_converter(cordic, scale, rate, at_s)
        else:
            for base, receiver in zip((0, _SECOND_RECEIVER), self.receivers, strict=True):
                self._write_receiver(receiver, index - base, registers[base:], at_s)

    def _write_receiver(self, receiver: Receiver, index: int, registers: list[int], at_s: float) -> None:
        if index == _STREAM_LOW:
            receiver.command(
                registers[_STREAM_COMMAND], registers[_STREAM_HIGH] << 32 | registers[index], at_s
            )
        elif index == _RX_STREAM_ID:
            receiver.stream_id = registers[index]
        elif index == _RX_PACKET_SAMPLES:
            receiver.packet_samples = registers[index]
        elif index == _RX_RESET:
            receiver.reset()
        elif index in _RX_CONVERTER:
            cordic, scale, rate = (registers[each] for each in _RX_CONVERTER)
            receiver.front_end.write_converter(cordic, scale, rate, at_s)

    def _write_chip(self, chip: int, word: int, at_s: float) -> None:
        if chip == _TX_SYNTHESISER:
            self.transmitter.front_end.write_synthesiser(word, at_s)
        elif chip == _RX_SYNTHESISER:
            for receiver in self.receivers:
                receiver.front_end.write_synthesiser(word, at_s)
        elif chip == _ADC and (register := word >> 24) in _ADC_STEPS_DB:
            self._digital_gains_db[register] = (word >> 16 & 15) * _ADC_STEPS_DB[register]
            self._set_gains(at_s)

    def _set_gains(self, at_s: float) -> None:
        """The SBX's two gains are on its pins, in half decibels."""
        pins = self._registers[_PINS]
        self.transmitter.front_end.write_gains((pins >> 24 & 63) / 2, 0, at_s)
        for receiver in self.receivers:
            receiver.front_end.write_gains((pins >> 8 & 63) / 2, sum(self._digital_gains_db.values()), at_s)
