"""Table II: the time to decode a block, by field size."""

import time
from random import Random
from statistics import median
from typing import Any

import numpy as np

from radio_node.network.coding.decoder import Decoder
from radio_node.network.coding.field import Field, field
from reports.html.article import Article, Section
from reports.html.figure import Chart, axis, categories, figure, short
from reports.html.tables import Table
from tne.studies import blocks
from tne.studies.blocks import BLOCK, PACKET_BYTES
from tne.studies.study import Study, agree

_PAPER = {1: "under 1 s", 2: "under 1 s", 3: "4 s", 4: "242 s"}
_BLOCKS = 30
# galois is slow without compiling, so it checks only the start of each packet.
_CHECKED_SYMBOLS = 64


def decoding_s(gf: Field, rows: list[bytes], kind: str) -> float:
    """Time the decoding of a whole block, with a guess after each packet where the decoder makes one."""
    started = time.perf_counter()
    decoder = Decoder(gf, len(rows), kind)
    for row in rows:
        decoder.add(row)
        decoder.guesses()
    return time.perf_counter() - started


def _check(gf: Field, packets: list[bytes], rows: list[bytes]) -> None:
    reference = blocks.reference_field(gf)
    decoder = Decoder(gf, BLOCK, "rank_deficient")
    matrix = blocks.as_matrix(reference, gf, rows, BLOCK)[:, : BLOCK + _CHECKED_SYMBOLS]
    for count, row in enumerate(rows, 1):
        decoder.add(row)
        estimate = decoder.guesses() | decoder.decoded
        symbols = blocks.as_symbols(reference, gf, [estimate[at] for at in range(BLOCK)])[
            :, :_CHECKED_SYMBOLS
        ]
        agree(
            np.array_equal(matrix[:count, :BLOCK] @ symbols, matrix[:count, BLOCK:]),
            f"A guess in GF({gf.order})",
        )
    solved = np.array_equal(matrix.row_reduce(BLOCK)[:, BLOCK:], symbols)
    agree(solved and [estimate[at] for at in range(BLOCK)] == packets, f"Decoding in GF({gf.order})")


def _measure(bits: int, rng: Random) -> dict[str, Any]:
    gf = field(bits)
    coded = []
    for _ in range(_BLOCKS):
        packets = [rng.randbytes(gf.whole_symbols(PACKET_BYTES)) for _ in range(BLOCK)]
        coded.append(blocks.coded_rows(gf, packets, False, rng))
    _check(gf, packets, coded[-1])
    return {
        "field": f"GF({gf.order})",
        "field_bits": bits,
        "earliest_s": median(decoding_s(gf, rows, "earliest") for rows in coded),
        "rank_deficient_s": median(decoding_s(gf, rows, "rank_deficient") for rows in coded),
        "exhaustive_candidates": sum(gf.order ** (BLOCK - rank) for rank in range(1, BLOCK)),
        "paper": _PAPER.get(bits, "did not end"),
    }


def compute(seed: int) -> Study:
    rng = Random(seed)
    rows = [_measure(bits, rng) for bits in range(1, 9)]
    names = [row["field"] for row in rows]
    times_ms = [1000 * row["rank_deficient_s"] for row in rows]
    traces = [
        {"type": "bar", "name": name, "x": names, "y": short(1000 * row[key] for row in rows)}
        for name, key in (("rank deficient", "rank_deficient_s"), ("earliest", "earliest_s"))
    ]
    table = Table(
        "Table II",
        ["Field", "The paper", "Rank deficient (ms)", "Earliest (ms)", "Candidates in an exhaustive search"],
        [
            [
                row["field"],
                row["paper"],
                f"{ms:.2f}",
                f"{1000 * row['earliest_s']:.3f}",
                f"{row['exhaustive_candidates']:,}",
            ]
            for row, ms in zip(rows, times_ms, strict=True)
        ],
    )
    findings = [
        f"Rank-deficient decoding of a block takes {min(times_ms):.2f} to {max(times_ms):.2f} ms, from GF(2) to "
        "GF(256). The paper took 4 s in GF(8) and 242 s in GF(16), and larger fields did not end."
    ]
    text = [
        f"The median of {_BLOCKS} blocks of {BLOCK} packets of {PACKET_BYTES} random bytes, with a guess after each "
        "packet. In each field, galois confirms on one block that every guess solves the equations received, and "
        "that the decoded block is its own.",
        "The paper's times grow like the last column: the solutions per payload column that an exhaustive search would "
        "try. This decoder solves 14 small systems instead, whatever the field.",
    ]
    chart = Chart(
        "Time to decode a block", "", figure(traces, categories("Field (order)"), axis("Time (ms)"))
    )
    return Study(
        {"fields": rows}, Article("Field size", findings, [Section("Table II", text, [chart], [table])])
    )
