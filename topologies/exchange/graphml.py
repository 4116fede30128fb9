"""GraphML, as NetworkX, Gephi and yEd write it.

It is read with expat itself, which gives lines for the messages and can refuse entities, as NetworkX cannot.
"""

import re
from collections import Counter
from typing import Any
from xml.parsers import expat

from topologies.dynamics.world import World
from topologies.errors import shown
from topologies.exchange import columns, edges
from topologies.exchange.draft import MOST_DEPTH, Draft

_COORDINATES = {"xm": "x_m", "ym": "y_m", "zm": "z_m"}
_LABELS = ("label", "name")


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = self._entity
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "all": {}}
        # Each open element's tag, attributes, line and data.
        self._open: list[tuple[str, dict[str, str], int, dict[str, str]]] = []
        self._text: list[str] = []
        self._directed = False
        self._graphs = 0
        self.edges: list[edges.Edge] = []
        self.nodes: dict[str, tuple[int, dict[str, str]]] = {}

    def _entity(self, *_: object) -> None:
        raise self._draft.refuse(self.parser.CurrentLineNumber, "entities are not read. Remove the DOCTYPE.")

    def _characters(self, text: str) -> None:
        self._text.append(text)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2].lower()
        line = self.parser.CurrentLineNumber
        self._text = []
        attributes = {name.lower(): value for name, value in attributes.items()}
        if not self._open and tag != "graphml":
            raise self._draft.unknown(f"XML that starts with {shown(tag)}", line)
        if len(self._open) >= MOST_DEPTH:
            raise self._draft.too_deep(line)
        if tag == "key":
            self._names[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        elif tag == "graph" and len(self._open) == 1:
            self._directed = attributes.get("edgedefault", "").lower() == "directed"
            self._graphs += 1
            if self._graphs > 1:
                raise self._draft.refuse(line, "a second graph starts here. Keep one to a file.")
        elif tag == "arrows" and (edge := self._inside("edge")):
            # yEd calls every graph directed, and draws an arrowhead where it is.
            heads = [attributes.get(end, "none") != "none" for end in ("source", "target")]
            edge["directed"] = str(heads[0] != heads[1])
            if heads[0]:
                edge["source"], edge["target"] = edge.get("target", ""), edge.get("source", "")
        elif tag == "hyperedge":
            self._draft.left_out["hyperedges"] += 1
        self._open.append((tag, attributes, line, {}))

    def _inside(self, tag: str) -> dict[str, str]:
        """Give the attributes of the innermost open element of that kind."""
        return next((attributes for own, attributes, _, _ in reversed(self._open) if own == tag), {})

    def _end(self, _: str) -> None:
        tag, attributes, line, data = self._open.pop()
        text = "".join(self._text).strip()
        self._text = []
        if tag == "nodelabel":
            self._draft.label(self._inside("node").get("id", ""), text)
        elif tag == "edgelabel" and len(self._open) > 2 and text:
            next((data for own, _, _, data in reversed(self._open) if own == "edge"), {})["label"] = text
        elif tag == "data" and text:
            self._open[-1][3][self._names.get(attributes.get("key", ""), attributes.get("key", ""))] = text
        elif tag == "default":
            key = self._open[-1][1]
            self._defaults.setdefault(key.get("for", "all"), {})[self._names.get(key.get("id", ""), "")] = (
                text
            )
        elif tag == "node":
            node = self._draft.node(attributes.get("id", ""), line)
            if node in self.nodes:
                raise self._draft.refuse(
                    line, f"node {shown(node)} is already on line {self.nodes[node][0]}. Rename one."
                )
            self._draft.label(node, *(value for name, value in data.items() if name.lower() in _LABELS))
            self.nodes[node] = line, self._defaults["all"] | self._defaults["node"] | data
        elif tag == "edge":
            a, b = (self._draft.node(attributes.get(end, ""), line) for end in ("source", "target"))
            directed = attributes.get("directed", str(self._directed)).lower() in ("true", "1")
            self.edges.append(
                edges.Edge(line, (a, b), directed, self._defaults["all"] | self._defaults["edge"] | data)
            )


def read(text: str, draft: Draft) -> None:
    reader = _Reader(draft)
    try:
        # The text is decoded already, whatever its declaration says.
        reader.parser.Parse(re.sub(r"\A(\s*)<\?xml[^>\n]*\?>", r"\1", text), True)
    except expat.ExpatError as error:
        raise draft.refuse(
            error.lineno, f"not valid XML ({expat.ErrorString(error.code)}). Export it again."
        ) from error
    edges.add(links := reader.edges, draft)
    for node, (line, data) in reader.nodes.items():
        point = {
            _COORDINATES[columns.plain(name)]: value
            for name, value in data.items()
            if columns.plain(name) in _COORDINATES
        }
        if point and not links:
            draft.position(line, node, 0, **point)
        for name in (name for name in data if links or columns.plain(name) not in _COORDINATES):
            draft.left_out[f"the nodes' {shown(name)}"] += name.lower() not in _LABELS


def write(world: World, left_out: Counter[str]) -> str:
    import networkx as nx

    rows = list(columns.rows(world, left_out))
    directed = any(keys.get("one_way") for _, keys in rows)
    graph: Any = (nx.MultiDiGraph if directed else nx.MultiGraph)(name=world.scenario.name)
    for node in world.nodes:
        graph.add_node(
            node,
            **dict(zip(_COORDINATES.values(), world.tracks[node].at(0), strict=True))
            if node in world.tracks
            else {},
        )
    for pair, keys in rows:
        graph.add_edge(*pair, **({"one_way": False} if directed else {}) | keys)
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        + "\n".join(nx.generate_graphml(graph, named_key_ids=True))
        + "\n"
    )
