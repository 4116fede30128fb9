"""What the paper's text says of its results, and whether ours say the same."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from reports.group import Group
from reports.statistics import interval

YES, NO, UNSURE = "reproduced", "not reproduced", "inconclusive"
# A name, and its value in each run.
Named = tuple[str, NDArray[np.float64]]
_OVERHEAD, _ENERGY, _BACKLOG = "control_frames", "energy_mj", "backlog_mean"
# The paper says "not much" and "close to linear" with no number.
_MUCH, _LINEAR = 1.1, 0.98


class Claim(NamedTuple):
    subject: str
    text: str
    verdict: str
    evidence: str


def all_above(pairs: Sequence[tuple[Named, Named]]) -> tuple[str, str]:
    """Reproduced if every difference is above zero at 95%. Not if any is below it, allowing for their number."""
    gaps = [high[1] - low[1] for high, low in pairs]
    (high, _), (low, _) = pairs[worst := int(np.argmin([gap.mean() for gap in gaps]))]
    evidence = f"{high} − {low} = {interval(gaps[worst].tolist())}, the least of {len(pairs)}"
    if (runs := len(gaps[0])) < 2:
        return UNSURE, evidence
    errors = [(gap.mean(), gap.std(ddof=1) / np.sqrt(runs)) for gap in gaps]
    if all(mean - stats.t.ppf(0.975, runs - 1) * error > 0 for mean, error in errors):
        return YES, evidence
    refuted = any(mean + stats.t.ppf(1 - 0.025 / len(pairs), runs - 1) * error < 0 for mean, error in errors)
    return NO if refuted else UNSURE, evidence


def _above(high: Iterable[Named], low: Iterable[Named]) -> tuple[str, str]:
    return all_above(list(product(high, low)))


def _values(group: Group, figure: Callable[[dict[str, Any]], float]) -> NDArray[np.float64]:
    return np.array([figure(run) for run in group.complete], dtype=float)


def _node(group: Group, key: str, node: int) -> NDArray[np.float64]:
    return _values(group, lambda run: next(row[key] for row in run["nodes"] if row["id"] == node))


def _unicast(groups: Mapping[str, Group]) -> list[Claim]:
    orders = [
        (
            "line",
            "Nodes 2, 3 and 7 incur higher overhead than the other relays",
            _OVERHEAD,
            (2, 3, 7),
            (4, 5, 6),
        ),
        ("line", "Nodes 5 to 7 use more energy than the others", _ENERGY, (5, 6, 7), (1, 2, 3, 4)),
        ("line", "Node 2 has the highest backlog of the relays", _BACKLOG, (2,), (3, 4, 5, 6)),
        ("ring", "Nodes 2 and 3 incur higher overhead than the other relays", _OVERHEAD, (2, 3), (4, 5, 6)),
        ("ring", "Node 2 transmits more than node 3", "data_frames", (2,), (3,)),
        ("ring", "Node 2's overhead is higher than node 3's", _OVERHEAD, (2,), (3,)),
        ("ring", "Node 4 incurs the lowest overhead", _OVERHEAD, (1, 2, 3, 5, 6, 7), (4,)),
        ("ring", "Node 4 uses more energy than the others", _ENERGY, (4,), (1, 2, 3, 5, 6, 7)),
        ("grid", "Node 2 incurs higher overhead than the others", _OVERHEAD, (2,), (1, 3, 4, 5, 6)),
        ("grid", "Nodes 3 and 4 use more energy than the other relays", _ENERGY, (3, 4), (2, 5)),
        ("grid", "Nodes 2 and 4 have larger backlogs than nodes 3 and 5", _BACKLOG, (2, 4), (3, 5)),
    ]
    claims = [
        Claim(
            name,
            text,
            *_above(*([(f"node {n}", _node(groups[name], key, n)) for n in nodes] for nodes in (high, low))),
        )
        for name, text, key, high, low in orders
    ]
    ring = groups["ring"]
    delivered = ("packets delivered", _values(ring, lambda run: run["flows"][0]["delivered"]))
    backlogs = [(f"node {n}'s backlog", _node(ring, _BACKLOG, n)) for n in range(2, 7)]
    routes = [(f"node {n}'s DATA frames", _node(ring, "data_frames", n)) for n in (5, 6)]
    return [
        *claims,
        Claim(
            "ring",
            "The destination's throughput is higher than the relays' backlogs",
            *_above([delivered], backlogs),
        ),
        Claim("ring", "Both routes carry packets", *_above(routes, [("none", 0 * delivered[1])])),
    ]


def _butterfly(by_size: Mapping[int, Group]) -> list[Claim]:
    def sizes(figure: Callable[[Group], NDArray[np.float64]], whose: str = "") -> dict[int, Named]:
        return {size: (f"{whose}block {size}", figure(group)) for size, group in by_size.items()}

    def of_node(key: str, node: int) -> dict[int, Named]:
        return sizes(lambda group: _node(group, key, node), f"node {node} at ")

    def peak(values: dict[int, Named], size: int) -> list[tuple[Named, Named]]:
        return [(values[size], other) for at, other in values.items() if at != size]

    def means(key: str, *nodes: int) -> list[Named]:
        return [
            (f"node {n}", np.mean([values for _, values in of_node(key, n).values()], axis=0)) for n in nodes
        ]

    def level(node: int) -> list[tuple[Named, Named]]:
        return [
            ((f"{_MUCH} × {a}", _MUCH * x), b)
            for (a, x), b in permutations(of_node(_ENERGY, node).values(), 2)
        ]

    throughput = sizes(lambda group: _values(group, lambda run: run["totals"]["throughput_pps"]))
    flat = [all_above(level(node)) for node in (5, 6, 7)]
    varies = YES if all(v == NO for v, _ in flat) else NO if any(v == YES for v, _ in flat) else UNSURE
    fit = min(
        np.corrcoef(row, range(len(row)))[0, 1] ** 2
        for group in by_size.values()
        for row in group.mean_series("energy_mj")
    )
    found = {
        "Block size six achieves the highest throughput": all_above(peak(throughput, 6)),
        "Throughput drops for blocks larger than six": _above(
            [throughput[6]], [throughput[size] for size in range(7, 11)]
        ),
        "Nodes 6 and 7 use the most energy": _above(means(_ENERGY, 6, 7), means(_ENERGY, 1, 2, 3, 4, 5)),
        "Block size changes the energy of nodes 2, 3 and 4 little (by under 10%)": all_above(
            [*level(2), *level(3), *level(4)]
        ),
        "Block size changes the energy of nodes 5, 6 and 7 much (by over 10%)": (varies, flat[0][1]),
        "Nodes 6 and 7 use most energy at block size four": all_above(
            peak(of_node(_ENERGY, 6), 4) + peak(of_node(_ENERGY, 7), 4)
        ),
        f"Energy grows close to linearly with time (R² over {_LINEAR})": (
            YES if fit > _LINEAR else NO,
            f"the least R² is {fit:.3f}",
        ),
        "Node 2's backlog is largest at block size four": all_above(peak(of_node(_BACKLOG, 2), 4)),
        "Node 3's backlog is largest at block size six": all_above(peak(of_node(_BACKLOG, 3), 6)),
        "Nodes 4 and 5 have higher backlogs than nodes 2 and 3": _above(
            means(_BACKLOG, 4, 5), means(_BACKLOG, 2, 3)
        ),
        "Node 5 has the largest backlog of the relays": _above(means(_BACKLOG, 5), means(_BACKLOG, 2, 3, 4)),
    }
    return [Claim("butterfly", text, *outcome) for text, outcome in found.items()]


def _coding(studies: Mapping[str, dict[str, Any]]) -> list[Claim]:
    times_s, rows = (
        [row["rank_deficient_s"] for row in studies["field-size"]["fields"]],
        studies["preconditioning"]["rows"][:3],
    )
    early = {
        (c["field"], c["coefficients"], c["data"]): c["before_full_rank"]
        for c in studies["decoding"]["conditions"]
    }
    dense, triangular = (early["GF(16)", kind, "text"] for kind in ("dense", "triangular"))
    before, after = ([row[f"{when}_percent"] for row in rows] for when in ("before", "after"))
    holds = {dense["correct_percent"] >= 65, triangular["correct_percent"] >= 65}

    def on_text(key: str) -> str:
        return f"on text in GF(16): {dense[key]:.0f}% with dense coefficients, {triangular[key]:.0f}% with triangular"

    found: dict[str, tuple[set[bool], str]] = {
        "Large fields are far slower to decode": (
            {times_s[-1] > 10 * times_s[0]},
            f"GF(256) takes {times_s[-1] / times_s[0]:.1f} times as long as GF(2)",
        ),
        "About 93% of blocks pass before reordering": (
            {all(92.5 <= x < 94.5 for x in before)},
            f"{min(before):.2f} to {max(before):.2f}%",
        ),
        "Over 99% pass after reordering": ({min(after) > 99}, f"at least {min(after):.2f}%"),
        "Sparser coefficients let elimination decode earlier": (
            {triangular["packets_percent"] > dense["packets_percent"]},
            on_text("packets_percent"),
        ),
        "65% of bits are right before full rank": (holds, on_text("correct_percent")),
    }
    return [
        Claim("coding", text, UNSURE if len(true) > 1 else YES if all(true) else NO, why)
        for text, (true, why) in found.items()
    ]


def claims(
    unicast: Mapping[str, Group], butterfly: Mapping[int, Group], studies: Mapping[str, dict[str, Any]]
) -> list[Claim]:
    return (
        sorted(_unicast(unicast), key=lambda claim: list(unicast).index(claim.subject))
        + _butterfly(butterfly)
        + _coding(studies)
    )
