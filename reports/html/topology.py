"""The map of the network: its strong and weak links, and the traffic that each carried."""

from collections import Counter
from typing import Any, Literal

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from reports.html.figure import Chart, Trace, axis, figure
from reports.html.links import LEAST_SNR_DB, Pair, describe, most_working_db
from reports.summary.conditions import some
from reports.summary.group import Group
from topologies.dynamics.world import World
from topologies.model.scenario import Scenario

# Green and yellow, as the paper draws them.
_LINK_COLOURS = {"strong": "#009e73", "weak": "#e6b400", "failing": "#b0b6bd", "down": "#b0b6bd"}
_ROLE_COLOURS = {
    "source": "#0072b2",
    "destination": "#d55e00",
    "source and destination": "#7b52ab",
    "relay": "#59636e",
}
_LABELLED_UP_TO = 40
_WIDTHS = 6
# By this angle, one turn after another never points the same way.
_GOLDEN = 2.4
_MOST_CORNERS = 20_000

Places = dict[int, NDArray[np.float64]]


def carried(group: Group, key: Literal["data_sent", "data_received"]) -> Counter[tuple[int, int]]:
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


def _sites(scenario: Scenario) -> list[Trace]:
    """Mark the primary users, their receivers and the jammers that have places."""
    kinds: dict[tuple[str, str, str], list[Any]] = {
        ("primary user", "triangle-up", "#e69f00"): [
            each for each in scenario.primary_users if each.is_placed
        ],
        ("its receiver", "square-open", "#e69f00"): [
            each.receiver for each in scenario.primary_users if each.receiver
        ],
        ("jammer", "x", "#7b52ab"): [each for each in scenario.jammers if each.is_placed],
    }
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "marker": {"symbol": symbol, "color": colour, "size": 14},
        }
        | {"x": [place.x_m for place in places], "y": [place.y_m for place in places]}
        for (name, symbol, colour), places in kinds.items()
        if places
    ]


def is_a_map(world: World) -> bool:
    """Say whether nodes are drawn where they are: all have a position, or some that have one move."""
    return len(world.tracks) == len(world.nodes) or any(track.moves for track in world.tracks.values())


def _with_unplaced(at: Places, nodes: list[int], pairs: list[tuple[int, int]]) -> Places:
    """Put each node that has no position beside the neighbours that have one."""
    graph: Any = nx.Graph(pairs)
    graph.add_nodes_from(nodes)
    step_m = max(1.0, float(np.ptp(list(at.values()), axis=0).max()) / 2)
    hops = nx.multi_source_dijkstra_path_length(graph, set(at))
    for turn, node in enumerate(sorted(set(nodes) - set(at), key=lambda node: hops.get(node, len(nodes))), 1):
        near = [at[other] for other in graph[node] if other in at] or list(at.values())
        at[node] = np.mean(near, axis=0) + step_m * np.array([np.sin(_GOLDEN * turn), np.cos(_GOLDEN * turn)])
    return dict(sorted(at.items()))


def layout(world: World) -> tuple[Places, list[tuple[int, int]]]:
    """Give where each node is drawn, and the pairs that ever have a link."""
    pairs = sorted(world.pairs(-LEAST_SNR_DB))
    if not is_a_map(world):
        return _laid_out(world.scenario, pairs), pairs
    placed = {node: np.array(track.at(0)[:2]) for node, track in world.tracks.items()}
    return _with_unplaced(placed, world.nodes, pairs), pairs


def about_unplaced(world: World) -> str:
    unplaced = [str(node) for node in world.nodes if node not in world.tracks] if is_a_map(world) else []
    return (
        f" With no position, and so drawn beside their neighbours: nodes {some(unplaced)}."
        if unplaced
        else ""
    )


def topology(group: Group, world: World, at: Places, pairs: list[tuple[int, int]], most_links: int) -> Chart:
    scenario = world.scenario
    received = carried(group, "data_received")
    is_map = is_a_map(world)
    row_of = {node: row for row, node in enumerate(at)}
    run_s = sum(run["steady"]["until_s"] for run in group.complete)

    def rate(a: int, b: int) -> float:
        return received[a, b] / run_s

    def both_ways(pair: tuple[int, int]) -> float:
        return rate(*pair) + rate(*pair[::-1])

    most_db = most_working_db(group.measured[0].logs)
    links = [
        describe(world, *pair, most_db) for pair in sorted(pairs, key=both_ways, reverse=True)[:most_links]
    ]
    small = len(links) <= _LABELLED_UP_TO
    top = (both_ways(links[0].between) if links else 0) or 1
    bundles: dict[tuple[str, int], list[Pair]] = {}
    for link in links:
        bundles.setdefault((link.quality, round(_WIDTHS * both_ways(link.between) / top)), []).append(link)
    traces = [*_tracks(world), *_sites(scenario)] if is_map else []
    in_legend = set()
    for (kind, width), bundle in bundles.items():
        rows = [row for link in bundle for row in (*(row_of[node] for node in link.between), None)]
        style = {"color": _LINK_COLOURS[kind], "width": 1.5 + width * (1.2 if small else 0.6)}
        traces.append(
            {"type": "scatter", "mode": "lines", "rows": rows, "hoverinfo": "skip"}
            | {"name": f"{kind} link", "legendgroup": kind, "showlegend": kind not in in_legend}
            | {"line": style | {"dash": "solid" if kind in ("strong", "weak") else "dot"}}
        )
        in_legend.add(kind)
    labels = []
    for link in links if small else []:
        a, b = max(link.between, link.between[::-1], key=lambda pair: rate(*pair))
        text = "<br>".join(
            f"{s}→{r} <b>{rate(s, r):.1f}</b>" for s, r in ((a, b), (b, a)) if rate(s, r) >= 0.05
        )
        if text:
            labels.append([row_of[a], row_of[b], text])
    x_axis: dict[str, Any] = {"visible": False}
    y_axis: dict[str, Any] = {"visible": False, "rangemode": "normal"}
    caption = (
        "Widths and labels give the DATA frames received per second, as a mean of the runs, the warm-up included. "
        "A label that has no room is left to the table of links."
    )
    if group.is_from_outside:
        caption = (
            "These are the scenario's links. Which of them the packets took cannot be seen from outside."
        )
    if is_map:
        x_axis = axis("x (m)", zeroline=False, automargin=False)
        y_axis = axis("y (m)", rangemode="normal", zeroline=False, automargin=False)
        caption += " Nodes are where they start, or just beside one that they would cover." + about_unplaced(
            world
        )
    if world.events or any(link.notes for link in links):
        caption += " Each link is shown at its best."
    if len(links) < len(pairs):
        caption += f" The {len(links):,} busiest links are drawn."
    # The page places the nodes, once it knows its width. A trace names them by their `rows`.
    network = {"at": [place.round(3).tolist() for place in at.values()], "to_scale": is_map, "labels": labels}
    drawn = figure(traces + _node_traces(scenario, at), x_axis, y_axis) | {"network": network}
    return Chart("Topology" if group.is_from_outside else "Topology and traffic", caption, drawn, wide=True)


def _node_traces(scenario: Scenario, at: Places) -> list[Trace]:
    ends = {
        "source": {flow.source for flow in scenario.flows},
        "destination": {node for flow in scenario.flows for node in flow.destinations},
    }
    roles: dict[str, list[int]] = {}
    for node in at:
        roles.setdefault(" and ".join(end for end in ends if node in ends[end]) or "relay", []).append(node)
    row_of = {node: row for row, node in enumerate(at)}
    return [
        {
            "type": "scatter",
            "mode": "markers+text",
            "name": role,
            "rows": [row_of[node] for node in nodes],
            "text": list(map(str, nodes)),
            "hovertemplate": "node %{text}",
            "marker": {"color": _ROLE_COLOURS[role]},
            "cliponaxis": False,
        }
        for role, nodes in roles.items()
    ]
