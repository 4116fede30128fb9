"""A case's window: the time that its rates, delays and costs cover, in words and as shade on charts."""

from reports.html.figure import Chart
from reports.summary.group import Group
from reports.summary.notes import coverage
from reports.summary.reading import WARM_UP, explained


def _span_s(group: Group) -> tuple[float, float]:
    steady = [run["steady"] for run in group.complete]
    return min(own["from_s"] for own in steady), max(own["until_s"] for own in steady)


def in_words(group: Group) -> str:
    if not group.complete:
        return ""
    from_s, until_s = _span_s(group)
    why = coverage(group)
    sentences = [f"The window is from {from_s:.4g} to {until_s:.4g} s.", why]
    if "warm-up" in why:
        sentences += [WARM_UP, explained([why])]
    if from_s or until_s < group.duration_s:
        sentences.append(
            "Charts over time are grey outside the window. Delivery and harm are of the whole run."
        )
    return " ".join(filter(None, sentences))


def shaded(chart: Chart, group: Group) -> Chart:
    """Shade the time outside the window. The chart's x axis is the run's time."""
    from_s, until_s = _span_s(group)
    before = "warm-up" if group.warmup.from_s else "left out"
    for name, start_s, end_s in ((before, 0, from_s), ("left out", until_s, group.duration_s)):
        if end_s > start_s:
            look = {"type": "rect", "layer": "below", "fillcolor": "#59636e22", "line": {"width": 0}}
            place = {"x0": start_s, "x1": end_s, "yref": "paper", "y0": 0, "y1": 1}
            text = {"text": name, "textposition": "top left", "font": {"size": 10, "color": "#59636e"}}
            chart.figure["layout"].setdefault("shapes", []).append(
                look | place | {"name": name, "label": text}
            )
    return chart
