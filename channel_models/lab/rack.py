"""An attenuator rack in software, which answers the commands of a Mini-Circuits mesh rack on loopback."""

import re
import threading
from collections.abc import Callable, Sequence
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import combinations
from typing import Any

from channel_models.emulators.minicircuits import MOST_DB
from channel_models.emulators.seam import Losses

# From radio to radio, with the attenuator at 0 dB.
FIXED_DB = 40
_CHANNELS_IN_A_BLOCK = 4
_POWER_ON_DB = 95.25
_COMMAND = re.compile(r"/:(\d\d):CHAN:(\d):(?:SETATT:(\d+(?:\.\d*)?)|ATT\?)")
_DONE = 1
_CLAMPED = 2

# An attenuator's block and channel.
Place = tuple[int, int]


class _Handler(BaseHTTPRequestHandler):
    server: "Rack"

    def do_GET(self) -> None:
        if (answer := self.server.answer(self.path)) is None:
            self.send_error(HTTPStatus.BAD_REQUEST)
            return
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer.encode())

    def log_message(self, format: str, *arguments: Any) -> None:
        """A rack prints nothing."""


class Rack(ThreadingHTTPServer):
    """A rack has an attenuator for each pair of ports, and tells `on_change` all the losses whenever one is set."""

    def __init__(self, ports: Sequence[int], on_change: Callable[[Losses], None], tcp_port: int = 0) -> None:
        super().__init__(("127.0.0.1", tcp_port), _Handler)
        self._on_change = on_change
        self._setting = threading.Lock()
        self.places = {
            pair: (1 + at // _CHANNELS_IN_A_BLOCK, 1 + at % _CHANNELS_IN_A_BLOCK)
            for at, pair in enumerate(combinations(ports, 2))
        }
        self.attenuations_db = dict.fromkeys(self.places.values(), _POWER_ON_DB)
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def config(self) -> dict[str, Any]:
        """Give the `emulator` of a testbed file."""
        paths = [
            {"between": list(pair), "block": block, "channel": channel, "fixed_db": FIXED_DB}
            for pair, (block, channel) in self.places.items()
        ]
        return {"driver": "minicircuits", "address": f"127.0.0.1:{self.server_port}", "paths": paths}

    def losses(self) -> Losses:
        return {
            way: FIXED_DB + self.attenuations_db[place]
            for pair, place in self.places.items()
            for way in (pair, pair[::-1])
        }

    def answer(self, request: str) -> str | None:
        match = _COMMAND.fullmatch(request)
        if match is None or (place := (int(match[1]), int(match[2]))) not in self.attenuations_db:
            return None
        found = self.attenuations_db[place] if match[3] is None else self.set(place, float(match[3]))
        return f":{match[1]}:{found}"

    def set(self, place: Place, db: float) -> int:
        """Set an attenuator, and give the status of that."""
        with self._setting:
            self.attenuations_db[place] = min(round(4 * db) / 4, MOST_DB)
            self._on_change(self.losses())
        return _CLAMPED if db > MOST_DB else _DONE

    def server_close(self) -> None:
        self.shutdown()
        super().server_close()
