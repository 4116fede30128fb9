"""The process on a host. It answers messages on its standard streams, and ends when its controller is gone."""

import os
import platform
import signal
import sys
import threading
import time
import traceback
from importlib import import_module
from typing import Any

from .errands import Errands, sha256
from .wire import Fields, Message, Reader, pack

# A dropped connection can look open for many minutes, and a node must not outlive its controller by that.
SILENCE_S = 12


class Agent(Errands):
    def __init__(self, workdir: str) -> None:
        super().__init__(workdir)
        self.heard = time.monotonic()
        self.node: Any = None

    def load(self, fields: Fields, blob: bytes) -> Message:
        """Take the node's code from the deployed zipapp."""
        path = self.bundle_path(fields["hash"])
        sys.path.insert(0, str(path))
        try:
            numpy = import_module("numpy")
        except ImportError:
            return {
                "fault": f"{sys.executable} has no numpy. Install it, as with `apt install python3-numpy`."
            }, b""
        self.node = import_module("radio_node.host.node_server").NodeServer(self.log_path)
        return {"hash": sha256(path), "python": platform.python_version(), "numpy": numpy.__version__}, b""

    def answer(self, fields: Fields, blob: bytes) -> Message:
        kind = fields["do"]
        try:
            reply: Message = getattr(self.node if kind.startswith("node_") else self, kind)(fields, blob)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            return {"fault": f"{place}{error.strerror}. Check the work folder and its disk."}, b""
        except Exception:
            return {"traceback": traceback.format_exc()}, b""
        return reply

    def watch(self) -> None:
        while time.monotonic() - self.heard < SILENCE_S:
            time.sleep(0.25)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(1)
        os._exit(1)


def serve(workdir: str) -> None:
    # From here on, whatever a library prints goes to standard error.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    agent, requests = Agent(workdir), Reader(lambda: os.read(0, 1 << 18))
    threading.Thread(target=agent.watch, daemon=True).start()
    reply: Message | None = {}, b""  # says that it is listening
    try:
        while True:
            if reply is not None:
                replies.write(pack(*reply))
                replies.flush()
            fields, blob = requests.next()
            agent.heard = time.monotonic()
            reply = None if fields["do"] == "heartbeat" else agent.answer(fields, blob)
    except (EOFError, BrokenPipeError):
        pass
    finally:
        if agent.node is not None:
            agent.node.close()
