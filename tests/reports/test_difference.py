import numpy as np
import pytest
from reports.difference import METRICS, differ, judge
from scipy import stats

THROUGHPUT, DELAY = METRICS[:2]
BASE = dict(enumerate([30.0, 31.0, 29.5, 30.5, 29.0]))


def verdict(after, metric=THROUGHPUT, before=BASE, tolerance=2, others=()):
    found = differ("case", metric, before, after)
    judge([found, *others], tolerance)
    return found.verdict


def scaled(factor, first_seed=0):
    return {seed + first_seed: value * factor for seed, value in BASE.items()}


def test_each_verdict():
    assert verdict(BASE) == "identical"
    assert verdict(scaled(1, 10)) == "no change shown"
    assert [verdict(scaled(factor, 10)) for factor in (0.9, 1.1)] == ["regressed", "improved"]
    assert [verdict(scaled(factor, 10), DELAY) for factor in (0.9, 1.1)] == ["improved", "regressed"]
    assert verdict({0: 1.0, 1: 1.0}) == verdict({}) == "too few runs to tell"


def test_pairing_shows_what_the_spread_hides_and_the_tolerance_lets_it_pass():
    assert [verdict(scaled(0.97, first_seed)) for first_seed in (0, 10)] == ["regressed", "no change shown"]
    assert verdict(scaled(0.97), tolerance=5) == "no change shown"


def test_values_that_do_not_vary_are_still_judged():
    steady = dict.fromkeys(range(3), 5.0)
    assert [verdict(dict.fromkeys(seeds, 0.0), before=steady) for seeds in (range(3), range(5, 9))] == [
        "regressed"
    ] * 2
    assert verdict(dict.fromkeys(range(5, 9), 5.0), before=steady) == "no change shown"


def test_many_comparisons_raise_the_bar():
    unchanged = [differ("other", THROUGHPUT, BASE, scaled(1, 10)) for _ in range(30)]
    assert [verdict(scaled(0.95, 10), others=others) for others in ((), unchanged)] == [
        "regressed",
        "no change shown",
    ]


def test_the_interval_of_a_paired_change_is_that_of_the_differences():
    after = dict(enumerate([28.0, 30.5, 27.0, 29.9, 28.8]))
    gaps = np.subtract(list(after.values()), list(BASE.values()))
    assert differ("case", THROUGHPUT, BASE, after).change == pytest.approx(
        (gaps.mean(), stats.t.ppf(0.975, 4) * stats.sem(gaps), 5)
    )
