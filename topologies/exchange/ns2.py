"""ns-2 movement traces, as BonnMotion, SUMO and CORE write them too. They are Tcl, but are only ever read as text."""

import re

from topologies.exchange.draft import Draft

_TIMED = re.compile(r"""\$ns_?\s+at\s+(\S+)\s+["{]\s*(.*)["}]""")
_COMMAND = re.compile(r"\\?\$node_?\((\d{1,9})\)\s+(?:set\s+([xyz])_|(setdest))\s(.*)", re.ASCII)


def read(text: str, draft: Draft) -> None:
    starts: dict[str, dict[str, float]] = {}
    moved: dict[str, int] = {}
    for line, content in enumerate(text.split("\n"), 1):
        if not (content := content.partition("#")[0].strip().rstrip("; ").lower()):
            continue
        timed = _TIMED.fullmatch(content)
        command = _COMMAND.fullmatch(timed[2] if timed else content)
        if command is None:
            if "setdest" in content or re.search(r"set\s+[xyz]_", content):
                raise draft.refuse(
                    line, 'expected `$node_(1) set X_ 5` or `$ns_ at 1 "$node_(1) setdest X Y SPEED"`.'
                )
            draft.left_out["lines that neither place nor move a node"] += 1
            continue
        node, values = draft.node(command[1], line), [draft.number(word, line) for word in command[4].split()]
        keys = ("x_m", "y_m", "speed_mps") if command[3] else (f"{command[2]}_m",)
        if len(values) != len(keys):
            raise draft.refuse(
                line, f"{command[3] or 'set'} takes {len(keys)} numbers here, not {len(values)}. Correct it."
            )
        at_s = draft.number(timed[1], line) if timed else 0.0
        if command[3] or at_s:
            draft.event(line, at_s, node=node, **dict(zip(keys, values, strict=True)))
            moved.setdefault(node, line)
        else:
            starts.setdefault(node, {})[keys[0]] = values[0]
    for node in draft.names:
        if not {"x_m", "y_m"} <= starts.get(node, {}).keys():
            raise draft.refuse(
                moved.get(node), f"node {node} has no starting place. Add `$node_({node}) set X_ 0`, and Y_."
            )
        draft.position(None, node, **starts[node])
