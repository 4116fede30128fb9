"""GML, through networkx."""

import re
from typing import Any

from topologies.exchange import edges
from topologies.exchange.draft import Draft
from topologies.model.scenario import printable


def read(text: str, draft: Draft) -> None:
    import networkx as nx

    draft.refuse_long(text)
    draft.refuse_deep(re.sub(r'"[^"]*"|#.*', "", text), "[", "]")
    # Maps often have parallel edges without saying so, and text that is not ASCII.
    text = re.sub(r"(?im)^\s*multigraph\s+\d+\s*$", "", text)
    text = re.sub(r"(?i)\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        graph: Any = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    except (nx.NetworkXError, ValueError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise draft.refuse(
            None, f"not valid GML ({printable(str(error))[:200]}). Export it again."
        ) from error
    for node, data in graph.nodes(data=True):
        draft.node(str(node), None)
        draft.label(str(node), str(data.get("label", "")))
    found = []
    for a, b, data in graph.edges(data=True):
        drawing = data.get("graphics") if isinstance(data.get("graphics"), dict) else None
        # yEd calls every graph directed, and draws an arrowhead where it is.
        directed = graph.is_directed() and (
            drawing is None or ("targetArrow" in drawing) != ("sourceArrow" in drawing)
        )
        pair = [
            draft.node(str(end), None) for end in ((b, a) if drawing and "sourceArrow" in drawing else (a, b))
        ]
        plain = {
            key: str(value)
            for key, value in data.items()
            if isinstance(value, str | int | float) and key != "id"
        }
        found.append(edges.Edge(None, (pair[0], pair[1]), directed, plain))
    edges.add(found, draft, merge=True)
