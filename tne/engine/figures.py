"""Working out the figures that a run's plugins declare."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from radio_node.event_log import EventLog
from radio_node.extensions.base import Context, bad_result, build
from radio_node.extensions.loading import Plugins
from radio_node.extensions.parts import FAULTS, FIGURE, blamed, classes_in
from radio_node.seeds import stream
from reports.metrics.figures import MeasuredTotals
from reports.stored import PluginFigure, RunLogs
from topologies.model.scenario import printable


@dataclass
class _Ended:
    duration_s: float
    settings: Mapping[str, Any]
    totals: Mapping[str, object]
    _logs: RunLogs

    def events(self, log: str) -> Any:
        import pandas as pd

        if not self._logs.has(log):
            if log == "values":
                return pd.DataFrame(columns=["node", "t_us", "name", "value"])
            raise ValueError(f"the run has no log {log!r}. The manual's page on results lists them.")
        events = self._logs.table(log).to_pandas()
        return events.sort_values("t_us", kind="stable", ignore_index=True) if "t_us" in events else events


def plugin_figures(plugins: Plugins, logs: RunLogs, totals: MeasuredTotals) -> list[PluginFigure]:
    settings = logs.scenario.settings
    found = []
    try:
        for key, kind in (each for source in plugins.values() for each in classes_in(source)):
            if key != FIGURE:
                continue
            given = {
                "rng": stream(logs.seed, kind.name),
                "_context": Context(lambda: logs.duration_us, EventLog()),
            }
            figure: Any = build(kind, settings, given)
            value = figure.measure(_Ended(logs.duration_us / 1e6, dict(settings), dict(totals), logs))
            if value is not None and (not isinstance(value, Real) or math.isinf(value)):
                raise bad_result(figure.measure, f"gave {value!r:.60}, not a finite number or None.")
            found.append(
                PluginFigure(
                    name=kind.name,
                    title=printable(str(figure.title or kind.name))[:80],
                    unit=printable(str(figure.unit))[:20],
                    better=figure.better,
                    # The mean of no rows is NaN in pandas.
                    value=None if value is None or math.isnan(value) else float(value),
                )
            )
    except FAULTS as error:
        raise blamed(error, plugins) from None
    return found
