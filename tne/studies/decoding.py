"""Section VII-C: what each decoder knows before full rank."""

from itertools import product
from random import Random
from statistics import fmean
from typing import Any

import numpy as np

from radio_node.network.coding.decoder import DECODERS, Decoder, matching_bits
from radio_node.network.coding.field import Field, field
from reports.html.article import Article, Section
from reports.html.figure import Chart, axis, figure, line
from reports.html.tables import Table
from tne.studies import blocks
from tne.studies.blocks import BLOCK, PACKET_BYTES
from tne.studies.study import Study, agree

_BLOCKS = 300
_PAPER_PERCENT = 65
_FIGURES = {
    "packets_percent": "Packets decoded",
    "guessed_packets_percent": "Packets guessed whole",
    "certain_percent": "Bits certain",
    "guessed_percent": "Bits guessed right",
    "correct_percent": "Bits correct",
    "guess_zero_percent": "Bits correct, guessing zeros",
}


def _score(decoder: Decoder, packets: list[bytes]) -> list[float]:
    """Score a decoder, as shares in the order of `_FIGURES`."""
    bits = 8 * PACKET_BYTES * BLOCK
    guesses = decoder.guesses()
    certain = sum(payload == packets[at] for at, payload in decoder.decoded.items()) / BLOCK
    whole = sum(guess == packets[at] for at, guess in guesses.items()) / BLOCK
    guessed = sum(matching_bits(guess, packets[at]) for at, guess in guesses.items()) / bits
    zeros = sum(matching_bits(b"", packets[at]) for at in range(BLOCK) if at not in decoder.decoded) / bits
    return [certain, whole, certain, guessed, certain + guessed, certain + zeros]


def _check(gf: Field, rows: list[bytes]) -> None:
    reference = blocks.reference_field(gf)
    decoder = Decoder(gf, BLOCK, "earliest")
    for count, row in enumerate(rows, 1):
        decoder.add(row)
        reduced = np.array(reference([list(row[:BLOCK]) for row in rows[:count]]).row_reduce())
        certain = {int(row.argmax()) for row in reduced if np.count_nonzero(row) == 1}
        agree(certain == set(decoder.decoded), "The set of packets that are certain")


def _condition(bits: int, coefficients: str, data: str, rng: Random) -> dict[str, Any]:
    gf = field(bits)
    scores = np.zeros((len(DECODERS), BLOCK, len(_FIGURES)))
    for block in range(_BLOCKS):
        packets = [blocks.payload(data, PACKET_BYTES, rng) for _ in range(BLOCK)]
        rows = blocks.coded_rows(gf, packets, coefficients == "triangular", rng)
        if block < 10:
            _check(gf, rows)
        for kind, by_count in zip(DECODERS, scores, strict=True):
            decoder = Decoder(gf, BLOCK, kind)
            for row, total in zip(rows, by_count, strict=True):
                decoder.add(row)
                total += _score(decoder, packets)
    percent = 100 * scores / _BLOCKS
    decoders = {
        kind: dict(zip(_FIGURES, table.T.tolist(), strict=True))
        for kind, table in zip(DECODERS, percent, strict=True)
    }
    early = {key: fmean(values[:-1]) for key, values in decoders["rank_deficient"].items()}
    limit = [50 + 50 * (gf.order**rank - 1) / (gf.order**BLOCK - 1) for rank in range(1, BLOCK + 1)]
    return {
        "field": f"GF({gf.order})",
        "coefficients": coefficients,
        "data": data,
        "packets_received": list(range(1, BLOCK + 1)),
        "decoders": decoders,
        "limit_percent": limit if (coefficients, data) == ("dense", "uniform") else None,
        "before_full_rank": early,
        "paper_holds": early["correct_percent"] >= _PAPER_PERCENT,
    }


def _name(condition: dict[str, Any]) -> str:
    return "{field}, {coefficients}, {data}".format(**condition)


def _charts(condition: dict[str, Any]) -> list[Chart]:
    counts = condition["packets_received"]
    decoders = condition["decoders"]
    guessing = decoders["rank_deficient"]
    x = axis("Received (packets)", dtick=1)
    packets = [
        line(kind.replace("_", " "), counts, decoders[kind]["packets_percent"]) for kind in DECODERS[:2]
    ]
    whole = np.add(guessing["packets_percent"], guessing["guessed_packets_percent"])
    packets.append(line("rank deficient", counts, whole, dash="dot"))
    bits = [line(kind.replace("_", " "), counts, decoders[kind]["correct_percent"]) for kind in DECODERS]
    bits.append(line("guessing zeros", counts, guessing["guess_zero_percent"], dash="dot"))
    bits.append(line("the paper", counts, [_PAPER_PERCENT] * BLOCK, dash="dash", color="#8b949e", width=1))
    return [
        Chart(
            _name(condition), "", figure(traces, x, axis(f"Correct {what} (%)", range=[0, 102]), height=290)
        )
        for what, traces in (("packets", packets), ("bits", bits))
    ]


def _findings(conditions: list[dict[str, Any]]) -> list[str]:
    def names(chosen: list[dict[str, Any]]) -> str:
        return "; ".join(map(_name, chosen)) or "none"

    holding = [condition for condition in conditions if condition["paper_holds"]]
    zeros = [c for c in holding if c["before_full_rank"]["guess_zero_percent"] >= _PAPER_PERCENT]
    return [
        f"The paper's {_PAPER_PERCENT}% of bits before full rank holds in {len(holding)} of {len(conditions)} "
        f"conditions: {names(holding)}.",
        f"It does not hold for: {names([c for c in conditions if not c['paper_holds']])}.",
        f"In {len(zeros)} of the {len(holding)} where it holds, earliest decoding with a guess of zeros reaches it too.",
    ]


def compute(seed: int) -> Study:
    rng = Random(seed)
    conditions = [
        _condition(*choice, rng)
        for choice in product((4, 1), ("dense", "triangular"), ("uniform", "text", "sparse"))
    ]
    heads = [f"{title} (%)" for title in _FIGURES.values()]
    verdicts = Table(
        "Before full rank",
        ["Condition", *heads[2:], f"{_PAPER_PERCENT}% holds"],
        [
            [
                _name(c),
                *(f"{c['before_full_rank'][key]:.1f}" for key in list(_FIGURES)[2:]),
                "yes" if c["paper_holds"] else "no",
            ]
            for c in conditions
        ],
    )
    details = [
        Table(
            _name(c),
            ["Decoder", "Received", *heads, "Limit on uniform data (%)"],
            [
                [
                    kind,
                    n + 1,
                    *(f"{values[n]:.1f}" for values in figures.values()),
                    f"{c['limit_percent'][n]:.1f}" if c["limit_percent"] else "",
                ]
                for kind, figures in c["decoders"].items()
                for n in range(BLOCK)
            ],
        )
        for c in conditions
    ]
    method = (
        f"The rank-deficient decoder's mean after 1, 2 and 3 packets of a block of {BLOCK}, over {_BLOCKS} blocks of "
        f"{PACKET_BYTES}-byte packets. Each packet raises the rank. Text is ASCII words; sparse data has one byte in ten "
        "that is not zero. A coin gets half of all guessed bits right. galois confirms which packets are certain."
    )
    sections = [
        Section("Where 65% holds", [method], tables=[verdicts]),
        Section(
            "Against packets received, in the paper's field",
            charts=[chart for c in conditions[:6] for chart in _charts(c)],
        ),
        Section("Every figure", tables=details, folded=True),
    ]
    return Study(
        {"blocks": _BLOCKS, "conditions": conditions}, Article("Decoding", _findings(conditions), sections)
    )
