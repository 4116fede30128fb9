"""Each headline figure against each swept setting."""

from collections.abc import Sequence

from reports.html.figure import Chart, Trace, axis, bars, figure, label
from reports.statistics import Interval
from reports.summary.group import Group, headlines_of
from reports.summary.headlines import Headline
from topologies.model.values import written

_MOST_LINES, _MOST_POINTS, _MOST_KEYS = 20, 200, 4


def curve(name: str, places: Sequence[object], values: Sequence[Interval]) -> Trace:
    return bars(name, [], values) | {"type": "scatter", "mode": "lines+markers", "x": list(places)}


def chart(groups: Sequence[Group], key: str, headline: Headline) -> Chart:
    lines: dict[str, list[Group]] = {}
    for group in groups:
        others = [f"{other}={written(value)}" for other, value in group.case.swept.items() if other != key]
        lines.setdefault(", ".join([group.case.topology, *others]), []).append(group)
    numeric = all(type(group.case.swept[key]) in (int, float) for group in groups)
    traces = []
    for name, members in list(lines.items())[:_MOST_LINES]:
        points = (sorted(members, key=lambda group: group.case.swept[key]) if numeric else members)[
            :_MOST_POINTS
        ]
        places = [group.case.swept[key] if numeric else written(group.case.swept[key]) for group in points]
        trace = curve(label(name), places, [group.headline(headline) for group in points])
        traces.append(trace if numeric else trace | {"type": "bar"})
    x = axis(f"{key} ({groups[0].case.units.get(key) or 'value'})", type="linear" if numeric else "category")
    caption = "" if len(lines) <= _MOST_LINES else f"The first {_MOST_LINES} of {len(lines)} lines."
    return Chart(headline.title, caption, figure(traces, x, axis(headline.heading)))


def charts(groups: Sequence[Group]) -> list[Chart]:
    return [
        chart(groups, key, headline)
        for key in list(groups[0].case.swept)[:_MOST_KEYS]
        for headline in headlines_of(*groups)
    ]
