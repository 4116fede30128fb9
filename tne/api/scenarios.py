"""A scenario that is given to `tne.run` as a dictionary or a networkx graph, as the text of its file."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tne.api.child import path_of, several
from tne.errors import InputError

_MOST_ID = 65_534


def named(topologies: Iterable[Any]) -> tuple[tuple[str, ...], dict[str, tuple[str, bool]]]:
    """Give a name for each and, by the names of dictionaries and graphs, their text and whether they still need a flow."""
    names = []
    texts = {}
    for number, each in enumerate(topologies, 1):
        if isinstance(each, Mapping) or hasattr(each, "edges"):
            names.append(f"scenario{number}.json")
            texts[names[-1]] = _as_text(each), not isinstance(each, Mapping) and "flows" not in each.graph
        else:
            names.append(path_of("topology", each))
    return tuple(names), texts


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # of numpy
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"it holds {type(value).__name__}, which is no number, text or list")


def _as_text(scenario: Any) -> str:
    """A flow's `file` and an occupant's `recording` are taken to be relative to the working folder."""
    try:
        data = json.loads(
            json.dumps(scenario if isinstance(scenario, Mapping) else _of_graph(scenario), default=_plain)
        )
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"topology: it is not a scenario: {error}.") from error
    for part, key in (("flows", "file"), ("primary_users", "recording"), ("jammers", "recording")):
        for entry in several(data.get(part, ())):
            if isinstance(entry, dict) and isinstance(entry.get(key), str):
                entry[key] = str(Path(entry[key]).absolute())
    return json.dumps(data, indent=1)


def _of_graph(graph: Any) -> dict[str, Any]:
    """An edge's attributes are a link's keys, and the graph's are the scenario's."""
    import networkx as nx

    if not isinstance(graph, nx.Graph) or not graph.number_of_edges():
        raise TypeError("a graph must be one of networkx, with an edge at least")
    are_ids = all(hasattr(node, "__index__") and 1 <= node <= _MOST_ID for node in graph)
    ids = {node: int(node) if are_ids else number for number, node in enumerate(graph, 1)}

    def id_of(node: Any) -> int:
        if node not in graph:
            raise ValueError(f"a flow names {node!r}, which is not in the graph")
        return ids[node]

    one_way = {"one_way": True} if graph.is_directed() else {}
    links = [{"between": [ids[a], ids[b]], **one_way, **keys} for a, b, keys in graph.edges(data=True)]
    if "flows" in graph.graph:
        flows = [dict(flow) for flow in several(graph.graph["flows"])]
    else:
        # Any flow makes it a scenario. The one that is run is chosen when it is known which links work.
        source, destination = next(iter(graph.edges()))
        flows = [{"source": source, "destinations": [destination]}]
    for flow in (flow for flow in flows if flow.keys() >= {"source", "destinations"}):
        ends = [flow["destinations"]] if flow["destinations"] in graph else several(flow["destinations"])
        flow.update(source=id_of(flow["source"]), destinations=list(map(id_of, ends)))
    kept = {
        key: graph.graph[key]
        for key in ("name", "settings", "requirements", "events", "primary_users", "jammers")
        if graph.graph.get(key)
    }
    if not are_ids and kept.keys() - {"name", "settings", "requirements"}:
        raise ValueError("events, primary users and jammers need a graph whose nodes are ids from 1")
    return {"name": "graph", **kept, "links": links, "flows": flows}
