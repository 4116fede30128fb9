"""Graphviz's DOT. networkx reads it only through Graphviz itself or pydot, which can take minutes on a small nested file."""

import re
from itertools import pairwise, product

from topologies.errors import shown
from topologies.exchange import edges
from topologies.exchange.draft import MOST_DEPTH, Draft

_TOKEN = re.compile(
    r"""\s+|//.*|^\#.*|/\*(?s:.*?)(?:\*/|\Z)
    |(?P<word>"(?:[^"\\]|\\(?s:.))*+"|<(?:[^<>]|<[^<>]*+>)*+>|-?[\w.]+|--|->|.)""",
    re.VERBOSE | re.MULTILINE,
)
_MOST_EDGES = 200_000
_DRAWING = re.compile(
    r"(font|arrow|head|tail|pen|label.).*|color|style|len|minlen|constraint|pos|lp|weight|tooltip|dir|key"
)


class _Parser:
    def __init__(self, text: str, draft: Draft) -> None:
        self._draft = draft
        self._tokens = _TOKEN.finditer(text)
        self._line = 1
        self._next = ""
        self.edges: list[edges.Edge] = []
        self._take()

    def _take(self, expected: str | None = None) -> str:
        word = self._next
        self._next = ""
        if expected is not None and word != expected:
            raise self._draft.refuse(
                self._line, f"not valid DOT: {shown(word)} is where {expected} should be."
            )
        for token in self._tokens:
            self._line += token[0].count("\n")
            if token["word"]:
                self._next = token["word"]
                break
        return word

    def _name(self) -> str:
        if not re.match(r'["<]|-?[\w.]', self._next) or self._next in ('"', "<"):
            raise self._draft.refuse(
                self._line, f"not valid DOT: {shown(self._next)} is where a name should be."
            )
        word = self._take()
        return word[1:-1].replace('\\"', '"').strip() if word[0] in '"<' else word

    def _attributes(self) -> dict[str, str]:
        found = {}
        while self._next == "[":
            self._take()
            while self._next != "]":
                key = self._name().lower()
                _ = self._take("=")
                found[key] = self._name()
                if self._next in (",", ";"):
                    self._take()
            self._take()
        return found

    def graph(self) -> None:
        if self._next.lower() == "strict":
            self._take()
        if self._take().lower() not in ("graph", "digraph"):
            raise self._draft.refuse(self._line, "not valid DOT: it starts with neither graph nor digraph.")
        if self._next != "{":
            self._name()
        self._block({}, 1)
        if self._next:
            raise self._draft.refuse(self._line, "more follows the graph. Keep one to a file.")

    def _block(self, defaults: dict[str, str], depth: int) -> list[str]:
        """Read a block, and give the nodes in it."""
        if depth > MOST_DEPTH:
            raise self._draft.too_deep(self._line)
        self._take("{")
        nodes: dict[str, None] = {}
        while self._next != "}":
            if self._next in (";", ","):
                self._take()
            elif self._next.lower() in ("graph", "node", "edge"):
                is_edge = self._take().lower() == "edge"
                given = self._attributes()
                defaults = defaults | given if is_edge else defaults
            else:
                nodes.update(dict.fromkeys(self._statement(defaults, depth)))
        self._take()
        return list(nodes)

    def _end(self, defaults: dict[str, str], depth: int) -> list[str]:
        if self._next.lower() == "subgraph" and self._take() and self._next != "{":
            self._name()
        if self._next == "{":
            return self._block(defaults, depth + 1)
        name = self._name()
        if self._next == "=":  # an attribute of the graph
            self._take()
            self._name()
            return []
        while self._next == ":":  # a port
            self._take()
            self._name()
        return [self._draft.node(name, self._line)]

    def _statement(self, defaults: dict[str, str], depth: int) -> list[str]:
        line = self._line
        chain = [self._end(defaults, depth)]
        arrow = "--"
        while self._next in ("--", "->"):
            arrow = self._take()
            chain.append(self._end(defaults, depth))
        given = self._attributes()
        if len(chain) == 1 and len(chain[0]) == 1:
            self._draft.label(chain[0][0], given.get("label", ""))
        given = defaults | given
        way = given.get("dir", "forward" if arrow == "->" else "none").lower()
        data = {
            key: value
            for key, value in given.items()
            if not _DRAWING.fullmatch(key) or (key == "weight" and self._draft.values)
        }
        for a, b in (pair for ends in pairwise(chain) for pair in product(*ends)):
            if len(self.edges) == _MOST_EDGES:
                raise self._draft.refuse(
                    line, f"over the limit of {_MOST_EDGES:,} edges. Use a smaller network."
                )
            if "invis" in given.get("style", ""):
                self._draft.left_out["edges that are invisible"] += 1
                break
            self.edges.append(
                edges.Edge(line, (b, a) if way == "back" else (a, b), way in ("forward", "back"), data)
            )
        return [node for ends in chain for node in ends]


def read(text: str, draft: Draft) -> None:
    draft.refuse_long(text)
    parser = _Parser(text, draft)
    parser.graph()
    edges.add(parser.edges, draft, merge=True)
