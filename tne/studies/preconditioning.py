"""Table III: how often the first k coded packets can be reduced without reordering."""

from itertools import permutations
from math import prod
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radio_node.network.coding.echelon import Echelon
from radio_node.network.coding.field import field
from reports.html.article import Article, Section
from reports.html.figure import Chart, axis, categories, figure
from reports.html.tables import Table
from tne.studies import blocks
from tne.studies.blocks import BLOCK
from tne.studies.study import Study, agree

_BLOCKS = 10_000
_BITS = 4
_PAPER = {"before": (93.67, 93.66, 93.72, 100.0), "after": (99.69, 99.59, 99.67, 100.0)}


def _independent(rows: NDArray[np.uint8]) -> bool:
    echelon = Echelon(field(_BITS), rows.shape[1])
    return all(echelon.add(row.tobytes()) for row in rows)


def _passes(matrices: NDArray[np.uint8], k: int) -> NDArray[np.bool_]:
    """Whether each leading k × k minor is not zero: by elimination, and by galois from Leibniz's formula."""
    ours = np.array([_independent(matrix[:k, :k]) for matrix in matrices])
    reference = blocks.reference_field(field(_BITS), compiled=True)(matrices)
    determinants = reference[:, 0, 0] * 0
    for columns in permutations(range(k)):
        determinants += np.multiply.reduce(reference[:, range(k), columns], axis=1)  # no signs in GF(2^m)
    agree(np.array_equal(ours, determinants != 0), f"A {k} × {k} minor")
    return ours


def _row(matrices: NDArray[np.uint8], k: int) -> dict[str, Any]:
    q = 1 << _BITS
    before = _passes(matrices, k)
    return {
        "packets": k,
        "before_percent": 100 * float(before.mean()),
        "exact_before_percent": 100
        * prod((q**k - q**i) * q ** (BLOCK - k) / (q**BLOCK - q**i) for i in range(k)),
        "paper_before_percent": _PAPER["before"][k - 1],
        "after_percent": 100 * float((before | _passes(matrices[:, :, ::-1], k)).mean()),
        "paper_after_percent": _PAPER["after"][k - 1],
        "pivoting_percent": 100 * float(np.mean([_independent(matrix[:k]) for matrix in matrices])),
    }


def compute(seed: int) -> Study:
    rng = Random(seed)
    drawn: list[NDArray[np.uint8]] = []
    while len(drawn) < _BLOCKS:
        matrix = field(_BITS).split(rng.randbytes(BLOCK**2 * _BITS // 8)).reshape(BLOCK, BLOCK)
        drawn += [matrix] if _independent(matrix) else []
    rows = [_row(np.array(drawn), k) for k in range(1, BLOCK + 1)]
    columns = {
        "before_percent": "Before reordering",
        "exact_before_percent": "Before, exact",
        "paper_before_percent": "Before, the paper",
        "after_percent": "After reordering",
        "paper_after_percent": "After, the paper",
        "pivoting_percent": "Pivoting at the decoder",
    }
    table = Table(
        "Table III",
        ["Packets", *(f"{title} (%)" for title in columns.values())],
        [[row["packets"], *(f"{row[key]:.2f}" for key in columns)] for row in rows],
    )
    traces = [
        {
            "type": "bar",
            "name": title,
            "x": [row["packets"] for row in rows],
            "y": [round(100 - row[key], 2) for row in rows],
        }
        for key, title in list(columns.items())[:-1]
    ]
    gap = max(abs(row[f"{when}_percent"] - row[f"paper_{when}_percent"]) for row in rows for when in _PAPER)
    findings = [
        f"Over {_BLOCKS:,} blocks, every figure is within {gap:.2f} points of the paper's. Sampling alone moves a "
        "figure near 94% by up to 0.5 points (95%)."
    ]
    text = [
        f"Each block has a random invertible {BLOCK} × {BLOCK} matrix over GF(16). Packet k passes if the leading k × k "
        "minor is not zero. galois confirms every minor.",
        "The paper does not give its reordering. The rule here, one retry with the columns reversed, was chosen because "
        "it fits the paper's figures, so its agreement is no independent check. The node's decoder pivots.",
    ]
    chart = Chart(
        "Blocks that fail", "", figure(traces, categories("Received (packets)"), axis("Failures (%)"))
    )
    article = Article("Preconditioning", findings, [Section("Table III", text, [chart], [table])])
    return Study({"blocks": _BLOCKS, "rows": rows}, article)
