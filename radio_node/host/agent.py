"""The process on a host. It answers messages on its standard streams, and ends when its controller is gone."""

import os
import platform
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

from .management import Management, sha256
from .wire import Fields, Message, Reader, pack

# A dropped connection can look open for many minutes, and a node must not outlive its controller by that.
SILENCE_S = 12
# Loading GNU Radio, opening a radio or stopping a device can take longer. The agent says meanwhile that it is alive, but
# not while gr-uhd holds Python's lock, as when an X310 waits 30 s for its reference or a B210 loads its images.
LOADING_S = 120


class Agent(Management):
    def __init__(self, workdir: str) -> None:
        super().__init__(workdir)
        self.heard = time.monotonic()
        self.node: Any = None
        self.loading = False
        # From here on, whatever a library prints goes to standard error.
        self._replies = os.fdopen(os.dup(1), "wb")
        self._saying = threading.Lock()
        os.dup2(2, 1)

    def say(self, fields: Fields, blob: bytes = b"") -> None:
        with self._saying:
            self._replies.write(pack(fields, blob))
            self._replies.flush()

    def _silent_s(self) -> float:
        return time.monotonic() - self.heard

    def load(self, fields: Fields, blob: bytes) -> Message:
        """Take the node's code from the deployed zipapp, or make ready for one more run."""
        path = self.bundle_path(fields["hash"])
        if not self.node:
            sys.path.insert(0, str(path))
        try:
            numpy = import_module("numpy")
        except ImportError:
            return {
                "fault": f"{sys.executable} has no numpy. Install it, as with `apt install python3-numpy`."
            }, b""
        if fields.get("device"):
            self.node = import_module("radio_node.host.device_server").DeviceServer(
                self.log_path, self._silent_s
            )
        elif fields.get("radio"):
            self.node = import_module("radio_node.host.radio_server").RadioServer(
                self.log_path, self._silent_s
            )
        else:
            self.node = import_module("radio_node.host.node_server").NodeServer(self.log_path)
        facts = {"hash": sha256(path), "python": platform.python_version(), "numpy": numpy.__version__}
        if fields.get("samples"):
            facts["gnuradio"] = self.node.use_gnuradio(fields["noise_dbm"])
        return facts, b""

    def answers(self, fields: Fields, blob: bytes) -> Iterator[Message]:
        kind = fields["do"]
        try:
            answer = getattr(self.node if kind.startswith("node_") else self, kind)(fields, blob)
            yield from [answer] if isinstance(answer, tuple) else answer
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            yield {"fault": f"{place}{error.strerror}. Check the work folder and its disk."}, b""
        except Exception as error:
            # By name, as this file is running before the node's code is there to import.
            name = type(error).__name__
            # A plugin's error names its own line, and the rest of the traceback is tne's.
            trace = f"{name}: {error}" if name == "PluginError" else traceback.format_exc()
            yield {"fault": str(error)} if name == "RadioFault" else {"traceback": trace}, b""

    def watch(self) -> None:
        with suppress(OSError):
            while self._silent_s() < (LOADING_S if self.loading else SILENCE_S):
                time.sleep(0.5)
                if self.loading:
                    self.say({"busy": True})
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(1)
        os._exit(1)


def serve(workdir: str) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    agent = Agent(workdir)
    requests = Reader(lambda: os.read(0, 1 << 18))
    threading.Thread(target=agent.watch, daemon=True).start()
    try:
        agent.say({})  # that it is listening
        while True:
            fields, blob = requests.next()
            agent.heard = time.monotonic()
            agent.loading = fields["do"] in ("load", "node_open", "node_stop")
            for reply in agent.answers(fields, blob) if fields["do"] != "heartbeat" else ():
                agent.heard = time.monotonic()
                agent.loading = False
                agent.say(*reply)
    except (EOFError, BrokenPipeError, KeyboardInterrupt):
        pass
    except BaseException:
        traceback.print_exc()
    try:
        if agent.node is not None:
            agent.node.close()
        agent.unregister()
    finally:
        os._exit(0)  # a running flowgraph can hang an orderly exit
