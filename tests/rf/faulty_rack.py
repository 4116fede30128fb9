"""The software rack, with a password, faults, leaks and cables that can be in the wrong ports."""

import threading

from channel_models.lab.rack import Rack


class FaultyRack(Rack):
    def __init__(self, ports, on_change, tcp_port=0):
        super().__init__(ports, on_change, tcp_port)
        self.released = threading.Event()
        self.mend()

    def mend(self):
        self.password, self.fault, self.commands = None, None, []
        # The port that a radio's cable is in, where that is not its own.
        self.ports = {}
        self.leaks = {}
        self.attenuations_db = dict.fromkeys(self.attenuations_db, 95.25)

    def losses(self):
        moved = {(self.ports.get(a, a), self.ports.get(b, b)): db for (a, b), db in super().losses().items()}
        return moved | {way: min(moved[way], db) for way, db in self.leaks.items()}

    def answer(self, request):
        opening = f"/PWD={self.password};" if self.password else "/"
        return super().answer("/" + request.removeprefix(opening)) if request.startswith(opening) else None

    def set(self, place, db):
        self.commands.append((place, db))
        # Its faults spare the way to safety.
        fault = self.fault if db < 95 or self.fault == "dead" else None
        if fault in ("hangs", "dead"):
            self.released.wait(4)
        return {"clamps": 2, "refuses": 0}.get(fault, 1) if fault else super().set(place, db)

    def is_safe(self):
        return min(self.attenuations_db.values()) >= 95

    def config(self, hosts=7):
        whole = super().config()
        return whole | {"paths": [path for path in whole["paths"] if max(path["between"]) <= hosts]}

    def handle_error(self, request, client_address):
        """A controller that has given up on an answer is no fault."""

    def server_close(self):
        self.released.set()
        super().server_close()
