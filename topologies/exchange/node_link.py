"""JSON with lists of nodes and links, as NetJSON, meshviewer, meshnet-lab, networkx and D3 write it."""

import json
import re
from typing import Any

from topologies.errors import shown
from topologies.exchange import edges
from topologies.exchange.cells import NUMBER
from topologies.exchange.draft import Draft
from topologies.exchange.edges import Edge

_IDS = ("id", "node_id", "name")
_LABELS = ("label", "hostname", "name")
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"))
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
# Python needs up to 100 bytes for each.
_MOST_VALUES = 2_000_000
_NOT_RADIO = {"vpn", "other", "tunnel", "fastd", "cable", "ethernet", "wired", "client"}
_OLSR_SCALE = 1024
_METRICS = {"etx": "etx", "none": "etx", "tq": "tq", "lq": "lq"}


def _parsed(text: str, draft: Draft) -> Any:
    if sum(map(text.count, ",[{")) > _MOST_VALUES:
        raise draft.refuse(None, f"over the limit of {_MOST_VALUES:,} values. Use a smaller network.")
    draft.refuse_deep(_STRING.sub("", text), "[{", "]}")
    try:
        # Numbers stay as they were written, which keeps a name such as 01 apart from any conversion.
        return json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise draft.refuse(error.lineno, f"not valid JSON ({error.msg}). Export it again.") from error


def _flat(entry: Any, draft: Draft) -> dict[str, str]:
    """Give an entry's plain values, with those of NetJSON's `properties` and Cytoscape's `data`."""
    if isinstance(entry, str):
        return {"id": entry}
    if not isinstance(entry, dict):
        raise draft.refuse(None, f"{shown(entry)} is no node or link. Write each as {{...}}.")
    inner = [entry[key] for key in ("properties", "data") if isinstance(entry.get(key), dict)]
    pairs = [pair for part in (*inner, entry) for pair in part.items()]
    return {key.lower(): str(value).strip() for key, value in pairs if isinstance(value, str | bool)}


def _graph_in(data: Any, draft: Draft) -> dict[str, Any]:
    for _ in range(3):
        data = {key.lower(): value for key, value in data.items()} if isinstance(data, dict) else {}
        if isinstance(data.get("links", data.get("edges")), list):
            return dict(data)
        data = next((data[key] for key in ("batadv", "graph", "elements") if key in data), None)
    raise draft.unknown("JSON with no list named links or edges")


def read(text: str, draft: Draft) -> None:
    data = _parsed(text, draft)
    graph = _graph_in(data, draft)
    if "flows" in graph:
        raise draft.refuse(None, "it is a scenario already. Give it to `tne run --topology`.")
    links = [_flat(link, draft) for link in graph["links" if "links" in graph else "edges"]]
    nodes = [_flat(node, draft) for node in graph["nodes"]] if isinstance(graph.get("nodes"), list) else []
    ids = [next((node[key] for key in _IDS if key in node), str(at)) for at, node in enumerate(nodes)]
    ends = [_ends(link, draft) for link in links]
    named = {end for pair in ends for end in pair}
    # D3 and the older meshviewer give a node by its place in the list.
    if ids and not named <= set(ids) and named <= set(map(str, range(len(ids)))):
        ends = [(ids[int(a)], ids[int(b)]) for a, b in ends]
    found = []
    for (a, b), link in zip(ends, links, strict=True):
        if link.pop("vpn", "") == "True" or link.get("type", "").lower() in _NOT_RADIO:
            draft.left_out["links that are not by radio"] += 1
        else:
            found += _edges((draft.node(a, None), draft.node(b, None)), link, graph, "batadv" in data, draft)
    for name, node in zip(ids, nodes, strict=True):
        draft.label(name, *(node[key] for key in (*_IDS, *_LABELS) if key in node))
    draft.left_out["nodes that have no radio link"] += sum(not draft.has(name) for name in ids)
    edges.add(
        _unscaled(found, draft) if "olsr" in str(graph.get("protocol")).lower() else found, draft, merge=True
    )


def _unscaled(found: list[Edge], draft: Draft) -> list[Edge]:
    """Divide olsrd's costs by the scale that it may have left on them."""
    costs = [
        draft.number(edge.data["etx"], None) for edge in found if NUMBER.fullmatch(edge.data.get("etx", ""))
    ]
    if len(costs) < len(found) or min(costs, default=0) < _OLSR_SCALE:
        return found
    draft.notes.append(
        f"No cost is under {_OLSR_SCALE:,}, so each is taken for olsrd's, which is the ETX times that."
    )
    return [
        edge._replace(data=edge.data | {"etx": f"{cost / _OLSR_SCALE:.6f}"})
        for edge, cost in zip(found, costs, strict=True)
    ]


def _ends(link: dict[str, str], draft: Draft) -> tuple[str, str]:
    for a, b in (pair for pair in _ENDS if link.keys() >= set(pair)):
        return link.pop(a), link.pop(b)
    raise draft.refuse(None, "a link has no source or no target. Give it both.")


def _edges(
    pair: tuple[str, str], link: dict[str, str], graph: dict[str, Any], is_batadv: bool, draft: Draft
) -> list[Edge]:
    if "source_tq" in link and "target_tq" in link:
        forth = link.pop("source_tq")
        back = link.pop("target_tq")
        return [
            Edge(None, pair, True, link | {"tq": forth}),
            Edge(None, pair[::-1], True, link | {"tq": back}),
        ]
    if is_batadv and "tq" in link:  # which is the inverse of a ratio there
        link["etx"] = link.pop("tq")
    is_netjson = str(graph.get("type")).lower() == "networkgraph"
    if (
        is_netjson
        and "cost" in link
        and not draft.values
        and not draft.ignores("cost")
        and (metric := _METRICS.get(str(graph.get("metric")).lower()))
    ):
        link[metric] = link.pop("cost")
    return [Edge(None, pair, graph.get("directed") is True, link)]
