"""What the paper's text says of its results, and whether ours say the same."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import permutations, product
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reports.statistics import interval, t_quantile
from reports.summary.entries import Entry
from reports.summary.group import Group

YES = "reproduced"
NO = "not reproduced"
UNSURE = "inconclusive"
FITTED = "fitted"
NOT_TESTED = "not tested"
# A name, and its value in each run.
Named = tuple[str, NDArray[np.float64]]
_NodeKey = Literal["energy_mj", "backlog_mean", "data_frames", "control_frames"]
_OVERHEAD: _NodeKey = "control_frames"
_ENERGY: _NodeKey = "energy_mj"
_BACKLOG: _NodeKey = "backlog_mean"
_UNITS = {
    _OVERHEAD: "control frames",
    _ENERGY: "mJ radiated",
    _BACKLOG: "packets",
    "data_frames": "DATA frames",
}
# The paper says "not much" and "close to linear" with no number.
_MUCH = 1.1
_LINEAR = 0.98


class Outcome(NamedTuple):
    """`holds` is whether the means agree with the claim, be that by chance. It is None if the runs do not test it."""

    verdict: str
    evidence: str
    holds: bool | None = None


class Claim(NamedTuple):
    subject: str
    text: str
    verdict: str
    evidence: str
    holds: bool | None


def all_above(pairs: Sequence[tuple[Named, Named]], unit: str) -> Outcome:
    """Reproduced if every difference is above zero at 95%. Not if any is below it, allowing for their number.

    The evidence is the difference that decided: the one most surely below zero, or else the least surely above it.
    """
    gaps = [interval((high[1] - low[1]).tolist()) for high, low in pairs]
    means = np.array([gap.mean for gap in gaps])
    widths = np.array([gap.half_width or 0 for gap in gaps])
    verdict = UNSURE
    deciding = int(np.argmin(means - widths))
    which = "least sure"
    if (runs := gaps[0].n) > 1:
        highest = means + widths * t_quantile(runs - 1, 1 - 0.025 / len(pairs)) / t_quantile(runs - 1)
        if (means > widths).all():
            verdict = YES
        elif (highest <= 0).any():
            verdict = NO
            deciding = int(np.argmin(highest))
            which = "most surely wrong"
    (high, _), (low, _) = pairs[deciding]
    among = f", the {which} of {len(pairs)} differences" if len(pairs) > 1 else ""
    return Outcome(verdict, f"{high} − {low} = {gaps[deciding]} {unit}{among}", bool((means > 0).all()))


def _above(high: Iterable[Named], low: Iterable[Named], unit: str) -> Outcome:
    return all_above(list(product(high, low)), unit)


def _values(group: Group, figure: Callable[[Entry], float]) -> NDArray[np.float64]:
    return np.array([figure(run) for run in group.complete], dtype=float)


def _node(group: Group, key: _NodeKey, node: int) -> NDArray[np.float64]:
    return _values(group, lambda run: next(row[key] for row in run["nodes"] if row["id"] == node))


def _unicast(groups: Mapping[str, Group]) -> list[Claim]:
    """The source is in no ranking: the paper's text speaks of every other node's figures, and never of its."""
    orders: list[tuple[str, str, _NodeKey, tuple[int, ...], tuple[int, ...]]] = [
        (
            "line",
            "Nodes 2, 3 and 7 incur higher overhead than the other relays",
            _OVERHEAD,
            (2, 3, 7),
            (4, 5, 6),
        ),
        ("line", "Nodes 5 to 7 use more energy than the others", _ENERGY, (5, 6, 7), (2, 3, 4)),
        ("line", "Node 2 has the highest backlog of the relays", _BACKLOG, (2,), (3, 4, 5, 6)),
        ("ring", "Nodes 2 and 3 incur higher overhead than the other relays", _OVERHEAD, (2, 3), (4, 5, 6)),
        ("ring", "Node 2 transmits more than node 3", "data_frames", (2,), (3,)),
        ("ring", "Node 2's overhead is higher than node 3's", _OVERHEAD, (2,), (3,)),
        ("ring", "Node 4 incurs the lowest overhead", _OVERHEAD, (2, 3, 5, 6, 7), (4,)),
        ("ring", "Node 4 uses more energy than the others", _ENERGY, (4,), (2, 3, 5, 6, 7)),
        ("grid", "Node 2 incurs higher overhead than the others", _OVERHEAD, (2,), (3, 4, 5, 6)),
        ("grid", "Nodes 3 and 4 use more energy than the other relays", _ENERGY, (3, 4), (2, 5)),
        ("grid", "Nodes 2 and 4 have larger backlogs than nodes 3 and 5", _BACKLOG, (2, 4), (3, 5)),
    ]

    def of_nodes(name: str, key: _NodeKey, nodes: Iterable[int]) -> list[Named]:
        return [(f"node {node}", _node(groups[name], key, node)) for node in nodes]

    claims = [
        Claim(name, text, *_above(of_nodes(name, key, high), of_nodes(name, key, low), _UNITS[key]))
        for name, text, key, high, low in orders
    ]
    routes = [(f"node {n}", _node(groups["ring"], "data_frames", n)) for n in (5, 6)]
    unlike = "it sets a count that grows with the run against a mean, so any long run agrees"
    claims += [
        Claim(
            "ring",
            "The destination's throughput is higher than the relays' backlogs",
            NOT_TESTED,
            unlike,
            None,
        ),
        Claim(
            "ring", "Both routes carry packets", *_above(routes, [("none", 0 * routes[0][1])], "DATA frames")
        ),
    ]
    return sorted(claims, key=lambda claim: list(groups).index(claim.subject))


def _butterfly(by_size: Mapping[int, Group]) -> list[Claim]:
    def sizes(figure: Callable[[Group], NDArray[np.float64]], whose: str = "") -> dict[int, Named]:
        return {size: (f"{whose}block {size}", figure(group)) for size, group in by_size.items()}

    def of_node(key: _NodeKey, node: int) -> dict[int, Named]:
        return sizes(lambda group: _node(group, key, node), f"node {node} at ")

    def peak(values: dict[int, Named], size: int) -> list[tuple[Named, Named]]:
        return [(values[size], other) for at, other in values.items() if at != size]

    def means(key: _NodeKey, *nodes: int) -> list[Named]:
        return [
            (f"node {n}", np.mean([values for _, values in of_node(key, n).values()], axis=0)) for n in nodes
        ]

    def level(node: int) -> list[tuple[Named, Named]]:
        return [
            ((f"{_MUCH} × {a}", _MUCH * x), b)
            for (a, x), b in permutations(of_node(_ENERGY, node).values(), 2)
        ]

    mj = _UNITS[_ENERGY]
    packets = _UNITS[_BACKLOG]
    throughput = sizes(lambda group: _values(group, lambda run: run["totals"]["throughput_pps"]))
    flat = [all_above(level(node), mj) for node in (5, 6, 7)]
    varies = (
        YES if all(o.verdict == NO for o in flat) else NO if any(o.verdict == YES for o in flat) else UNSURE
    )
    deciding = min(flat, key=lambda outcome: (YES, UNSURE, NO).index(outcome.verdict))
    # The paper says "on average", of a figure of the total.
    total_mj = np.mean([group.mean_series("energy_mj").sum(axis=0) for group in by_size.values()], axis=0)
    fit = np.corrcoef(total_mj, range(len(total_mj)))[0, 1] ** 2
    found = {
        "Block size six achieves the highest throughput": all_above(peak(throughput, 6), "packets/s"),
        "Throughput drops for blocks larger than six": _above(
            [throughput[6]], [throughput[size] for size in range(7, 11)], "packets/s"
        ),
        "Nodes 6 and 7 use the most energy": _above(means(_ENERGY, 6, 7), means(_ENERGY, 2, 3, 4, 5), mj),
        "Block size changes the energy of nodes 2, 3 and 4 little (by under 10%)": all_above(
            [*level(2), *level(3), *level(4)], mj
        ),
        "Block size changes the energy of nodes 5, 6 and 7 much (by over 10%)": Outcome(
            varies, deciding.evidence, not any(o.holds for o in flat)
        ),
        "Nodes 6 and 7 use most energy at block size four": all_above(
            peak(of_node(_ENERGY, 6), 4) + peak(of_node(_ENERGY, 7), 4), mj
        ),
        f"Energy grows close to linearly with time (R² over {_LINEAR})": Outcome(
            YES if fit > _LINEAR else NO,
            f"R² is {fit:.3f}, for the total of all nodes as a mean over the block sizes",
            bool(fit > _LINEAR),
        ),
        "Node 2's backlog is largest at block size four": all_above(peak(of_node(_BACKLOG, 2), 4), packets),
        "Node 3's backlog is largest at block size six": all_above(peak(of_node(_BACKLOG, 3), 6), packets),
        "Nodes 4 and 5 have higher backlogs than nodes 2 and 3": _above(
            means(_BACKLOG, 4, 5), means(_BACKLOG, 2, 3), packets
        ),
        "Node 5 has the largest backlog of the relays": _above(
            means(_BACKLOG, 5), means(_BACKLOG, 2, 3, 4), packets
        ),
    }
    return [Claim("butterfly", text, *outcome) for text, outcome in found.items()]


def of_runs(unicast: Mapping[str, Group], butterfly: Mapping[int, Group]) -> list[Claim]:
    """The butterfly's are by block size."""
    return _unicast(unicast) + _butterfly(butterfly)


def of_studies(studies: Mapping[str, dict[str, Any]]) -> list[Claim]:
    times_s = [row["rank_deficient_s"] for row in studies["field-size"]["fields"]]
    before, after = (
        [row[f"{when}_percent"] for row in studies["preconditioning"]["rows"][:3]]
        for when in ("before", "after")
    )
    early = {
        (c["field"], c["coefficients"], c["data"]): c["before_full_rank"]
        for c in studies["decoding"]["conditions"]
    }
    dense, triangular = (early["GF(16)", kind, "text"] for kind in ("dense", "triangular"))

    def on_text(key: str) -> str:
        return f"on text in GF(16): {dense[key]:.0f}% with dense coefficients, {triangular[key]:.0f}% with triangular"

    other_decoder = "it is of the paper's linear-programming decoder, which tne does not use. With tne's, "
    found = {
        "Large fields are far slower to decode": (
            NOT_TESTED,
            f"{other_decoder}GF(256) takes {times_s[-1] / times_s[0]:.1f} times as long as GF(2)",
        ),
        "About 93% of blocks pass before reordering": (
            YES if all(92.5 <= x < 94.5 for x in before) else NO,
            f"{min(before):.2f} to {max(before):.2f}%",
        ),
        "Over 99% pass after reordering": (
            FITTED if min(after) > 99 else NO,
            f"at least {min(after):.2f}%, by a rule that was chosen to fit this figure, as the paper gives none",
        ),
        "Sparser coefficients let elimination decode earlier": (
            YES if triangular["packets_percent"] > dense["packets_percent"] else NO,
            on_text("packets_percent"),
        ),
        "65% of bits are right before full rank": (NOT_TESTED, other_decoder + on_text("correct_percent")),
    }
    return [Claim("coding", text, verdict, why, None) for text, (verdict, why) in found.items()]
