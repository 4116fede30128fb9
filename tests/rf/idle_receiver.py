"""A stand-in radio listens to nothing at 1 MS/s for some seconds. `one-packet` leaves gr-uhd's source as it comes.

`b200` makes it that radio, at 250 kS/s.
"""

import json
import os
import runpy
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent


def main(air):
    sys.path.insert(0, str(HERE.parent.parent))
    os.environ["STAND_IN_AIR"] = air
    Path(air, "bursts").mkdir()
    source = runpy.run_path(str(HERE / "stand_in_uhd.py"))["Source"]
    if "one-packet" in sys.argv:
        source.set_recv_timeout = lambda *_: None

    from radio_node.phy.ofdm.receive_path import ReceivePath
    from radio_node.phy.usrp.levels import Levels, Point
    from radio_node.phy.usrp.setup import Setup
    from radio_node.phy.usrp.transceiver import Transceiver
    from radio_node.settings import NodeSettings

    headers, work, calls_s, sizes, waits_s = [], source.work, [], [], []

    def read_header(self, start, read=ReceivePath._read_header):
        headers.append(start)
        return read(self, start)

    def timed_work(self, *ports):
        calls_s.append(time.thread_time())
        sizes.append(work(self, *ports))
        waits_s.append(self.oldest_s)
        return sizes[-1]

    source.work, ReceivePath._read_header = timed_work, read_header
    setup = Setup("127.0.0.1", "type=x300,addr=127.0.0.1", "RX2", "TX/RX", "B:0", "internal")
    settings = NodeSettings(
        radio_channels_ghz=(2.41,), radio_sample_rate_ksps=250 if "b200" in sys.argv else 1000
    )
    if "b200" in sys.argv:
        setup = setup._replace(name="3A1", args="type=b200,serial=3A1")
    radio = Transceiver(setup, settings, Levels([Point(2.41, -8, -14)], [2.41], 25))
    time.sleep(0.5)
    headers.clear()
    calls_s.clear()
    first, cpu_s = radio._tap.count, time.process_time()
    time.sleep(float(sys.argv[1]))
    samples, cpu_s = radio._tap.count - first, time.process_time() - cpu_s
    radio.stop()
    time.sleep(0.1)
    # The stand-in's own thread is left out.
    found = {
        "cores": (cpu_s - calls_s[-1] + calls_s[0]) / (samples / 1e6),
        "samples_per_call": sum(sizes) / len(sizes),
        "longest_wait_ms": 1e3 * max(waits_s),
    }
    print(json.dumps(found | {"headers": len(headers), "noise_dbm": radio.meters[0].noise_dbm}), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
    os._exit(0)
