"""A stand-in for a Mini-Circuits rack, which tells the stand-in radios its losses."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import combinations

FIXED_DB = 40
# Irregular, as on the real ones.
PATHS = {
    pair: (1 + at * 5 % 21 // 4, 1 + at * 5 % 21 % 4) for at, pair in enumerate(combinations(range(1, 8), 2))
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        rack = self.server
        found = re.fullmatch(r"/(?:PWD=(.*);)?:(\d\d):CHAN:(\d):(?:SETATT:([\d.]+)|ATT\?)", self.path)
        if not found or found[1] != rack.password:
            self.send_error(400)
            return
        where, status = (int(found[2]), int(found[3])), 1
        if found[4]:
            db = float(found[4])
            rack.commands.append((where, db))
            # Its faults spare the way to safety.
            fault = rack.fault if db < 95 or rack.fault == "dead" else None
            if fault in ("hangs", "dead"):
                rack.released.wait(30)
                return
            status = {"clamps": 2, "refuses": 0}.get(fault, 1)
            rack.db[where] = rack.db[where] if fault else db
            rack.publish()
        body = (f":{found[2]}:{status}" if found[4] else f"{found[2]}:{rack.db[where]}").encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class Rack(ThreadingHTTPServer):
    def __init__(self, air):
        super().__init__(("127.0.0.1", 0), Handler)
        self.air, self.password, self.fault, self.commands = air, None, None, []
        self.db = dict.fromkeys(PATHS.values(), 95.25)
        # The port that each radio's cable is in.
        self.ports = {radio: radio for radio in range(1, 8)}
        self.leaks = {}
        self.released = threading.Event()
        self.publish()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def publish(self):
        losses = {
            f"{a}-{b}": FIXED_DB + self.db[PATHS[min(here, there), max(here, there)]]
            for a, here in self.ports.items()
            for b, there in self.ports.items()
            if a != b
        }
        (self.air / "losses.new").write_text(
            json.dumps(losses | {k: min(losses[k], db) for k, db in self.leaks.items()})
        )
        (self.air / "losses.new").replace(self.air / "losses.json")

    def is_safe(self):
        return min(self.db.values()) >= 95

    def config(self, hosts=7):
        paths = [
            {"between": pair, "block": block, "channel": channel, "fixed_db": FIXED_DB}
            for pair, (block, channel) in PATHS.items()
            if max(pair) <= hosts
        ]
        return {"driver": "minicircuits", "address": f"127.0.0.1:{self.server_port}", "paths": paths}

    def end(self):
        self.released.set()
        self.shutdown()
        self.server_close()
