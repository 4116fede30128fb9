"""The map of the network: its strong and weak links, and the traffic that each carried."""

from collections import Counter
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from reports.html.figure import Chart, Trace, axis, figure, short
from reports.html.links import Pair, describe
from reports.summary.group import Group
from topologies.dynamics.world import World
from topologies.model.scenario import Scenario

# Green and yellow, as the paper draws them.
_LINK_COLOURS = {"strong": "#009e73", "weak": "#e6b400", "down": "#b0b6bd"}
_ROLE_COLOURS = {
    "source": "#0072b2",
    "destination": "#d55e00",
    "source and destination": "#7b52ab",
    "relay": "#59636e",
}
_LABELLED_UP_TO = 40
_WIDTHS = 6
_MAP_MARGIN = {"l": 70, "r": 30, "t": 40, "b": 50}
# Of the links that distance alone makes, those with less SNR than this at their best are not drawn.
_LEAST_SNR_DB = 7
_MOST_CORNERS = 20_000

Places = dict[int, NDArray[np.float64]]


def carried(group: Group, key: str) -> Counter[tuple[int, int]]:
    """DATA frames per sender and receiver, over all complete runs."""
    total: Counter[tuple[int, int]] = Counter()
    for run in group.complete:
        total.update({(link["sender"], link["receiver"]): link[key] for link in run["links"]})
    return total


def _as_a_grid(graph: Any) -> Places | None:
    """Rows and columns, if it is a full grid. They follow from the hops to two corners that share a side."""
    corners = sorted(node for node, degree in graph.degree if degree == 2)
    if len(corners) != 4 or not nx.is_connected(graph):
        return None
    from_first = nx.shortest_path_length(graph, corners[0])
    along = sorted(corners[1:], key=lambda node: (from_first[node], -node))[1]
    from_along = nx.shortest_path_length(graph, along)
    width = from_first[along]
    x = {node: (from_first[node] - from_along[node] + width) / 2 for node in graph}
    at = {node: (x[node], from_first[node] - x[node]) for node in graph}
    full = nx.grid_2d_graph(width + 1, len(graph) // (width + 1))
    if {frozenset((at[a], at[b])) for a, b in graph.edges} != set(map(frozenset, full.edges)) or len(
        full
    ) != len(graph):
        return None
    return {node: np.array([across, -down]) for node, (across, down) in at.items()}


def _laid_out(scenario: Scenario, pairs: list[tuple[int, int]]) -> Places:
    """Classical scaling of the hop counts, which lays the longest axis across the page."""
    from scipy.sparse.csgraph import shortest_path

    nodes = scenario.nodes
    graph: Any = nx.Graph(pairs)
    graph.add_nodes_from(nodes)
    if grid := _as_a_grid(graph):
        return grid
    hops = shortest_path(nx.to_scipy_sparse_array(graph, nodes), unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squared = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-0.5 * (squared - squared.mean(axis=1, keepdims=True)))
    points = (vectors * np.sqrt(np.maximum(values, 0)))[:, :-3:-1]
    if len(nodes) <= 100 and len(np.unique(points.round(1), axis=0)) < len(nodes):
        # Nodes with the same distances to all others land on one spot.
        start = dict(zip(nodes, points + np.random.default_rng(0).normal(0, 0.1, points.shape), strict=True))
        lengths = {a: dict(zip(nodes, row, strict=True)) for a, row in zip(nodes, hops, strict=True)}
        spread = nx.kamada_kawai_layout(graph, dist=lengths, pos=start)
        points = np.array([spread[node] for node in nodes])
    source = points[nodes.index(scenario.flows[0].source)]
    points = points * [-1 if source[0] > 0 else 1, -1 if source[1] < 0 else 1]
    return dict(zip(nodes, points.round(4), strict=True))


def _tracks(world: World) -> list[Trace]:
    moving = [track.points for track in world.tracks.values() if track.moves]
    corners = [
        corner for points in moving for corner in (*points[: _MOST_CORNERS // len(moving)], (None, None))
    ]
    x, y = ([corner[i] for corner in corners] for i in (0, 1))
    style = {"color": "#8c959f", "width": 1, "dash": "dash"}
    trace = {
        "type": "scatter",
        "mode": "lines",
        "name": "way that a node moves",
        "x": x,
        "y": y,
        "line": style,
    }
    return [trace] if moving else []


def layout(world: World) -> tuple[Places, list[tuple[int, int]]]:
    """Where each node is drawn, and the pairs that have a link."""
    pairs = sorted(world.pairs(-_LEAST_SNR_DB))
    if len(world.tracks) == len(world.nodes):
        return {node: np.array(world.tracks[node].at(0)[:2]) for node in world.nodes}, pairs
    return _laid_out(world.scenario, pairs), pairs


def topology(group: Group, world: World, at: Places, pairs: list[tuple[int, int]], most_links: int) -> Chart:
    scenario = world.scenario
    received = carried(group, "data_received")
    is_map = len(world.tracks) == len(world.nodes)
    run_s = sum(run["steady"]["until_s"] for run in group.complete)

    def rate(a: int, b: int) -> float:
        return received[a, b] / run_s

    def both_ways(pair: tuple[int, int]) -> float:
        return rate(*pair) + rate(*pair[::-1])

    links = [describe(world, *pair) for pair in sorted(pairs, key=both_ways, reverse=True)[:most_links]]
    small = len(links) <= _LABELLED_UP_TO
    top = (both_ways(links[0].between) if links else 0) or 1
    bundles: dict[tuple[str, int], list[Pair]] = {}
    for link in links:
        bundles.setdefault((link.quality, round(_WIDTHS * both_ways(link.between) / top)), []).append(link)
    traces = _tracks(world) if is_map else []
    in_legend = set()
    for (kind, width), bundle in bundles.items():
        x, y = ([v for link in bundle for v in (*(at[n][i] for n in link.between), None)] for i in (0, 1))
        style = {"color": _LINK_COLOURS[kind], "width": 1.5 + width * (1.2 if small else 0.6)}
        traces.append(
            {"type": "scatter", "mode": "lines", "x": short(x), "y": short(y), "hoverinfo": "skip"}
            | {"name": f"{kind} link", "legendgroup": kind, "showlegend": kind not in in_legend}
            | {"line": style | {"dash": "dot" if kind == "down" else "solid"}}
        )
        in_legend.add(kind)
    labels = []
    for link in links if small else []:
        a, b = max(link.between, link.between[::-1], key=lambda pair: rate(*pair))
        text = "<br>".join(
            f"{s}→{r} <b>{rate(s, r):.1f}</b>" for s, r in ((a, b), (b, a)) if rate(s, r) >= 0.05
        )
        x_mid, y_mid = ((at[a] + at[b]) / 2).tolist()
        if text:
            labels.append({"x": x_mid, "y": y_mid, "text": text, "showarrow": False, "bgcolor": "#ffffffe0"})
    flat = not is_map and np.ptp([point[1] for point in at.values()]) < 0.01
    x_axis: dict[str, Any] = {"visible": False}
    y_axis: dict[str, Any] = {"visible": False, "rangemode": "normal"} | ({"range": [-1, 1]} if flat else {})
    caption = "Widths and labels give the DATA frames received per second, as a mean of the runs, the warm-up included."
    if not is_map and not flat:
        # A hop is about as wide as it is high, so that a grid looks like one.
        y_axis |= {"scaleanchor": "x", "scaleratio": 0.75}
    if is_map:
        x_axis = axis("x (m)", zeroline=False)
        y_axis = axis("y (m)", scaleanchor="x", rangemode="normal", zeroline=False)
        for each in (x_axis, y_axis):
            each["automargin"] = False  # with a fixed aspect, it would never settle
        caption += " Nodes are where they start."
    if world.events or any(link.notes for link in links):
        caption += " Each link is shown at its best."
    if len(links) < len(pairs):
        caption += f" The {len(links):,} busiest links are drawn."
    height = 170 if flat else 340 if len(at) <= 12 and not is_map else 560
    return Chart(
        "Topology and traffic",
        caption,
        figure(
            traces + _node_traces(scenario, at),
            x_axis,
            y_axis,
            height=height,
            annotations=labels,
            **({"margin": _MAP_MARGIN} if is_map else {}),
        ),
        wide=True,
    )


def _node_traces(scenario: Scenario, at: Places) -> list[Trace]:
    ends = {
        "source": {flow.source for flow in scenario.flows},
        "destination": {node for flow in scenario.flows for node in flow.destinations},
    }
    roles: dict[str, list[int]] = {}
    for node in at:
        roles.setdefault(" and ".join(end for end in ends if node in ends[end]) or "relay", []).append(node)
    named = len(at) <= 100
    return [
        {
            "type": "scatter",
            "mode": "markers+text" if named else "markers",
            "name": role,
            "x": short(at[node][0] for node in nodes),
            "y": short(at[node][1] for node in nodes),
            "text": list(map(str, nodes)),
            "hovertemplate": "node %{text}",
            "textfont": {"color": "white", "size": 13 if max(at) < 100 else 9},
            "marker": {"size": 30 if len(at) <= 30 else 20 if named else 6, "color": _ROLE_COLOURS[role]},
            "cliponaxis": False,
        }
        for role, nodes in roles.items()
    ]
