"""The energy that radios draw while they send, receive and idle."""

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import Axes
from reports.metrics.draw import DEFAULT_DRAW_W
from reports.stored import RunLogs


def drawn_mj(logs: RunLogs, from_us: int, until_us: int) -> NDArray[np.float64]:
    """Give each node's energy between two times. What it radiates is added, and it draws nothing while it is down."""
    axes = Axes(logs)
    sending_us, receiving_us, radiated_nj = np.zeros((3, len(axes.nodes)))

    def inside(start_us: NDArray[np.int64], end_us: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.asarray(end_us.clip(from_us, until_us) - start_us.clip(from_us, until_us))

    for batch in logs.batches("sent"):
        rows = axes.row(batch["node"])
        times_us = inside(batch["t_us"], batch["t_us"] + batch["airtime_us"])
        power_mw = 10 ** (batch["power_dbm"].astype(float) / 10)
        sending_us += np.bincount(rows, times_us, len(axes.nodes))
        radiated_nj += np.bincount(rows, times_us * power_mw, len(axes.nodes))
    for batch in logs.batches("heard"):
        times_us = inside(batch["t_us"] - logs.heard_airtimes_us(batch), batch["t_us"])
        receiving_us += np.bincount(axes.row(batch["node"]), times_us, len(axes.nodes))

    up_us = np.full(len(axes.nodes), float(until_us - from_us))
    for row, node in enumerate(axes.nodes if logs.scenario.events else ()):
        outages_us = np.array(logs.world.outages(node), dtype=np.int64).reshape(-1, 2)
        up_us[row] -= inside(outages_us[:, 0], outages_us[:, 1]).sum()
    idle_us = np.maximum(0, up_us - sending_us - receiving_us)
    send_w, receive_w, idle_w = (logs.scenario.settings.get(*item) for item in DEFAULT_DRAW_W.items())
    drawn_uj = send_w * sending_us + receive_w * receiving_us + idle_w * idle_us
    return np.asarray(drawn_uj / 1e3 + radiated_nj / 1e6)
