"""Each headline figure against the swept setting, with a line for each value of the others."""

from collections.abc import Sequence

from reports.html.figure import Chart, Trace, axis, bars, figure, label
from reports.statistics import Interval
from reports.summary.curves import Curves, curves, first_axis
from reports.summary.group import Group, headlines_of

_MOST_LINES = 20
_MOST_POINTS = 200


def curve(name: str, places: Sequence[object], values: Sequence[Interval]) -> Trace:
    return bars(name, [], values) | {"type": "scatter", "mode": "lines+markers", "x": list(places)}


def chart(title: str, found: Curves) -> Chart:
    traces = []
    for name, line in list(found.lines.items())[:_MOST_LINES]:
        places = [x for x in found.places if x in line][:_MOST_POINTS]
        values = [line[x].value for x in places]
        trace = (
            curve(label(name), places, values)
            if found.is_numeric
            else bars(label(name), list(map(label, places)), values)
        )
        if any(marked := [line[x].is_marked for x in places]):
            trace |= {"text": ["†" * each for each in marked]}
            trace |= (
                {"mode": "lines+markers+text", "textposition": "top right"}
                if found.is_numeric
                else {"textposition": "inside", "insidetextanchor": "start"}
            )
        traces.append(trace)
    x = axis(found.x_label, type="linear" if found.is_numeric else "category")
    caption = (
        "" if len(found.lines) <= _MOST_LINES else f"The first {_MOST_LINES} of {len(found.lines)} lines."
    )
    if any("text" in trace for trace in traces):
        caption += (
            " † has not settled, is a lower limit, or leaves out runs that delivered too little to have it."
        )
    return Chart(title, caption.strip(), figure(traces, x, axis(found.y_label)))


def charts(groups: Sequence[Group]) -> list[Chart]:
    key = first_axis(groups)
    known = [metric for metric in headlines_of(*groups) if any(group.headline(metric).n for group in groups)]
    return [chart(metric.title, curves({"": groups}, key, metric)) for metric in known]
