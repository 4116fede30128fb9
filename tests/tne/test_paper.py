"""The paper's claims, on made-up results and on real ones."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

import tne
from tests.harness import cli
from tne.studies.paper import claims
from tne.studies.paper.reconstructions import draw

pytestmark = pytest.mark.slow

SIZES = range(2, 11)
KEYS = ("control_frames", "energy_mj", "backlog_mean", "data_frames")
# Each node's figures, in the order of KEYS, as the paper's text has them.
UNICAST = {
    "line": [(9, 5, 5, 1, 1, 1, 5), (9, 1, 1, 1, 5, 5, 5), (9, 5, 1, 1, 1, 1, 0), (1,) * 7],
    "ring": [(0, 6, 5, 1, 2, 2, 2), (9, 1, 1, 5, 1, 1, 1), (1,) * 7, (9, 5, 1, 1, 5, 1, 0)],
    "grid": [(9, 5, 1, 1, 1, 1), (9, 1, 5, 5, 1, 0), (9, 5, 1, 5, 1, 0), (1,) * 6],
}


def group(figures, throughput=1.0, series=(0, 1, 2, 3)):
    runs = [
        {
            "totals": {"throughput_pps": throughput * scale},
            "nodes": [
                {"id": node, **{key: value * scale for key, value in zip(KEYS, values, strict=True)}}
                for node, values in enumerate(zip(*figures, strict=True), 1)
            ],
        }
        for scale in (0.99, 1, 1.01)
    ]
    return SimpleNamespace(complete=runs, mean_series=lambda name: np.array([series]))


def butterfly(size, agrees):
    if agrees:
        energy = (99, 1, 1, 1, size, *[30 if size == 4 else 20] * 2)
        backlog = (99, 2 if size == 4 else 1, 2 if size == 6 else 1, 5, 9, 0, 0)
        return group([energy, energy, backlog, energy], 9 - abs(size - 6))
    energy, backlog = (0, size, size, size, 1, 1, 1), (0, size, size, 1, 0, 0, 0)
    return group([energy, energy, backlog, energy], size, series=(0, 0, 0, 9))


@pytest.mark.parametrize(("agrees", "verdict"), [(True, "reproduced"), (False, "not reproduced")])
def test_made_up_runs_make_each_claim_true_and_false(agrees, verdict):
    unicast = {name: group(np.array(rows) * (1 if agrees else -1)) for name, rows in UNICAST.items()}
    found = claims.of_runs(unicast, {size: butterfly(size, agrees) for size in SIZES})
    others = [
        (claim.text, claim.verdict) for claim in found if (claim.verdict, claim.holds) != (verdict, agrees)
    ]
    assert len(found) == 24
    assert others == [("The destination's throughput is higher than the relays' backlogs", "not tested")]


@pytest.mark.parametrize(
    ("before", "after", "sparse", "expected"),
    [(93.6, 99.6, 40, ["reproduced", "fitted", "reproduced"]), (80, 95, 0, ["not reproduced"] * 3)],
)
def test_made_up_studies_do_too(before, after, sparse, expected):
    conditions = [
        {"field": "GF(16)", "coefficients": kind, "data": "text"}
        | {"before_full_rank": {"packets_percent": share, "correct_percent": 70}}
        for kind, share in (("dense", 5), ("triangular", sparse))
    ]
    studies = {
        "field-size": {"fields": [{"rank_deficient_s": 1}, {"rank_deficient_s": 100}]},
        "preconditioning": {"rows": [{"before_percent": before, "after_percent": after}]},
        "decoding": {"conditions": conditions},
    }
    assert [claim.verdict for claim in claims.of_studies(studies)] == ["not tested", *expected, "not tested"]


def test_an_ordering_that_the_runs_disagree_on_is_inconclusive():
    low, high, mixed = (("name", np.array(values)) for values in ([1.0, 2, 3], [5.0, 6.2, 7], [0.0, 5, 2]))
    assert claims.all_above([(high, low), (mixed, low)], "mJ").verdict == "inconclusive"


def test_the_evidence_for_a_claim_is_the_difference_that_decided_it():
    zero, sure, noisy, below = (
        (name, np.array(values))
        for name, values in (
            ("a", [0.0, 0, 0]),
            ("b", [2.0, 2, 2]),
            ("c", [0.0, 10, 20]),
            ("d", [-1.0, -1, -1]),
        )
    )
    assert claims.all_above([(sure, zero), (noisy, zero)], "mJ")[:2] == (
        "inconclusive",
        "c − a = 10.0 ± 24.8 mJ, the least sure of 2 differences",
    )
    assert claims.all_above([(zero, noisy), (below, zero)], "mJ")[:2] == (
        "not reproduced",
        "d − a = -1 ± 0 mJ, the most surely wrong of 2 differences",
    )


def test_reconstructions_are_seeded_and_keep_what_the_paper_states():
    drawn = [draw(number) for number in range(1, 41)]
    assert drawn[6] == draw(7)
    assert all("1-3" in guess.weak_links("ring") and "1-2" not in guess.weak_links("ring") for guess in drawn)
    assert len({tuple(guess.weak_links("grid")) for guess in drawn}) > 20
    assert {guess.scenarios["line"].flows[0].rate_pps is None for guess in drawn} == {True, False}


def test_the_paper_is_one_report_with_a_verdict_on_each_claim(tmp_path, open_report):
    result = cli("paper", "--repeat", 2, "--duration", 120, "--vary", 2, "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    text = open_report(tmp_path / "report.html").locator("main").inner_text()
    found = json.loads((tmp_path / "claims.json").read_text())["claims"]
    assert len(found) == 29
    assert all(f"{claim['text']}\t{claim['verdict']}" in text for claim in found)
    assert [claim["share"] in (0, 0.5, 1) for claim in found].count(True) == 23
    assert tne.load(tmp_path / "butterfly").runs["coding.block_size"].unique().tolist() == list(SIZES)
    varied = tne.load(tmp_path / "reconstructions/unicast").runs
    assert varied["mac.rts_interval_s"].unique().tolist() == [
        draw(number).rts_interval_s for number in (1, 2)
    ]
