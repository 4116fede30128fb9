"""The process that all software radios live in. It must run in the lab's network namespace.

Its standard input is a connection to its parent. That sends the radios' `Unit`s first, and then the name and the
arguments of each method that it wants called.
"""

import select
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection

from channel_models.lab.cables import Cables, Sent
from channel_models.lab.n210 import N210, Faults, Unit

# Samples are sent this often. A longer time costs less, but delays each frame by as much.
_BATCH_S = 0.004


class Server:
    def __init__(self, units: Sequence[Unit], parent: Connection) -> None:
        self._parent = parent
        self._radios = {unit.number: N210(unit, time.monotonic()) for unit in units}
        self._cables = Cables(list(self._radios.values()))
        self._ports = {port.socket.fileno(): port for radio in self._radios.values() for port in radio.ports}
        self._poller = select.epoll()
        for descriptor in (*self._ports, parent.fileno()):
            self._poller.register(descriptor, select.EPOLLIN)

    def set_losses(self, losses_db: Mapping[tuple[int, int], float]) -> None:
        self._cables.losses_db = losses_db

    def set_faults(self, number: int, faults: Faults) -> None:
        self._radios[number].set_faults(faults)

    def record(self, since_s: float) -> list[Sent]:
        return [sent for sent in self._cables.record if sent.start_s >= since_s]

    def _take_arrivals(self) -> None:
        ready = [descriptor for descriptor, _ in self._poller.poll(0)]
        ports = [self._ports[descriptor] for descriptor in ready if descriptor in self._ports]
        arrivals = [(datagram, port) for port in ports for datagram in port.arrivals()]
        for datagram, port in sorted(arrivals, key=lambda arrival: arrival[0].at_s):
            port.handle(datagram)
        if self._parent.fileno() in ready:
            method, *arguments = self._parent.recv()
            self._parent.send(getattr(self, method)(*arguments))

    def _advance(self, now_s: float) -> None:
        for radio in self._radios.values():
            radio.run_commands(now_s)
            radio.transmitter.advance(now_s)
        heard_until_s = now_s
        for radio in self._radios.values():
            for receiver in radio.receivers:
                receiver.advance(now_s, partial(self._cables.heard, radio, receiver))
                heard_until_s = min(heard_until_s, receiver.heard_until_s)
        self._cables.forget(heard_until_s)

    def serve(self) -> None:
        due_s = 0.0
        while True:
            is_idle = all(radio.is_idle for radio in self._radios.values())
            self._poller.poll(None if is_idle else max(0, due_s - time.monotonic()))
            now_s = time.monotonic()
            # All that came before now is read before any radio moves on to it.
            self._take_arrivals()
            if now_s >= due_s:
                self._advance(now_s)
                due_s = now_s + _BATCH_S


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError), Connection(0) as connection:
        server = Server(connection.recv(), connection)
        connection.send("ready")
        server.serve()
