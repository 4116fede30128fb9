"""k7 connectivity traces: a line of JSON, and then a row for each time, direction and channel that was measured."""

import math
import re
from collections import defaultdict

from topologies.exchange import columns, edges
from topologies.exchange.cells import rows_of, separator_of
from topologies.exchange.draft import Draft


def read(text: str, draft: Draft) -> None:
    table = "\n" + text.partition("\n")[2] if text.lstrip(' "').startswith("{") else text
    rows = rows_of(table, separator_of(table), draft)
    line, head = next(rows, (1, []))
    names = [columns.plain(name) for name in head]
    if not {"src", "dst", "pdr"} <= set(names):
        raise draft.refuse(line, "a k7 trace has the columns src, dst and pdr. Check that this is one.")
    listed = re.search(r'"channels"+\s*:\s*\[([\d\s,]*)]', text.partition("\n")[0])
    channels = set(re.findall(r"\d+", listed[1])) if listed else set()
    # Of each direction and channel: the frames that arrived, and those that were sent.
    counts: defaultdict[tuple[str, str], dict[str, list[float]]] = defaultdict(dict)
    for line, cells in rows:
        row = dict(zip(names, cells, strict=False))
        if not (row.get("src") and row.get("dst") and row.get("pdr")):
            draft.left_out["rows that lack a sender, a receiver or a ratio"] += 1
            continue
        share = draft.number(row["pdr"], line)
        sent = draft.number(row.get("txcount") or "1", line)
        if not 0 <= share <= 1 or not 0 <= sent < 1e12 or len(cells) > len(names):
            raise draft.refuse(
                line, "a row has a pdr from 0 to 1, with a decimal point, and a count of frames."
            )
        by_channel = counts[draft.node(row["src"], line), draft.node(row["dst"], line)]
        # A row may list several channels, and one that lists none is for all.
        for channel in re.findall(r"(\d+)(?:\.0*)?", row.get("channel", "")) or [""]:
            own = by_channel.setdefault(channel, [0.0, 0.0])
            own[0] += share * sent
            own[1] += sent
            channels.add(channel)
    channels = channels - {""} or {""}
    draft.notes.append(
        f"Each direction has its mean over the trace's times and {len(channels)} channels. "
        "A channel with no row delivers nothing."
    )
    found = []
    for pair, by_channel in counts.items():
        rows_by_channel = [by_channel.get(channel) or by_channel.get("", [0, 0]) for channel in channels]
        mean = math.fsum(got / (sent or 1) for got, sent in rows_by_channel) / len(channels)
        found.append(edges.Edge(None, pair, True, {"pdr": f"{mean:.6f}"}))
    edges.add(found, draft)
