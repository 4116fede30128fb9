import numpy as np
import pytest
from scipy import stats

from reports.summary.headlines import DELAY, ENERGY, THROUGHPUT
from reports.verdicts import estimate
from reports.verdicts.allowance import judge_in_gate
from reports.verdicts.difference import across_cases, differ, shared_seeds

BASE = dict(enumerate([30.0, 31.0, 29.5, 30.5, 29.0]))


def verdict(after, metric=THROUGHPUT, before=BASE, tolerance=2, others=()):
    found = differ("case", metric, before, after)
    return judge_in_gate([found, *others], 0.025, tolerance)[0].verdict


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


@pytest.mark.parametrize(
    ("carried", "cost", "expected"),
    [
        (0.8, 0.9, "lower, with less carried"),
        (1.0, 0.9, "improved"),
        (1.2, 1.1, "higher, with more carried"),
        (1.2, 1.5, "regressed"),
        (1.03, 1.1, "higher, with more carried"),
        (1.0, 1.1, "regressed"),
    ],
)
def test_a_cost_is_weighed_against_what_was_carried(carried, cost, expected):
    assert (
        verdict(scaled(cost), ENERGY, others=[differ("case", THROUGHPUT, BASE, scaled(carried))]) == expected
    )


def test_the_tests_are_students_and_welchs():
    after = dict(enumerate([28.0, 30.5, 27.0, 29.9, 28.8]))
    gaps = np.subtract(list(after.values()), list(BASE.values()))
    assert differ("case", THROUGHPUT, BASE, after).change == pytest.approx(
        (gaps.mean(), stats.t.ppf(0.975, 4) * stats.sem(gaps), 5)
    )
    other = dict(enumerate([20.0, 31.0, 24.0, 29.0, 26.0, 22.0, 30.0], 10))
    found = estimate.unpaired(BASE, other)
    welch = stats.ttest_ind(list(other.values()), list(BASE.values()), equal_var=False, alternative="less")
    assert (found.degrees, found.p_value(-1)) == pytest.approx((welch.df, welch.pvalue))


def test_the_runs_that_pairing_leaves_out_are_used_where_they_help():
    before = {seed: 30.0 + 3 * (-1) ** seed for seed in range(60)}
    unrelated, alike = ({seed: 30.0 + 3 * (-1) ** (seed // step) for seed in range(8)} for step in (2, 1))
    assert [
        differ("case", THROUGHPUT, before, after, shared_seeds).paired for after in (unrelated, alike)
    ] == [False, True]


def test_evidence_adds_up_across_cases_but_not_across_copies_of_one():
    def suite(streams):
        rows = []
        for stream in streams:
            noise = np.random.default_rng(stream).normal(size=5)
            loss = 1.5 + 1.5 * (noise - noise.mean()) / noise.std(ddof=1)
            rows.append(differ(f"case {len(rows)}", THROUGHPUT, BASE, {s: BASE[s] - loss[s] for s in BASE}))
        rows.append(across_cases(rows, "all"))
        return [row.verdict for row in judge_in_gate(rows, 0.02, 2)]

    assert suite(range(6)) == ["no change shown"] * 6 + ["regressed"]
    assert suite([0] * 6) == ["no change shown"] * 7


def test_a_change_of_units_changes_no_p_value():
    found = estimate.Estimate(3, 1, 4, 2, 5, {}, tries=2, bias=0.5)
    assert found.scaled(-10).p_value(-1) == pytest.approx(2 * stats.t.sf(2.5, 4))


def test_the_runs_said_to_settle_a_question_do_so_nine_times_in_ten():
    spread, distance, level = 8.0, 5.0, 0.025
    runs = estimate.Estimate(0, 1, 4, spread, 5, {}).runs_to_show(distance, level)
    power = [
        stats.nct.sf(stats.t.ppf(1 - level, n - 1), n - 1, distance / spread * n**0.5)
        for n in (runs - 2, runs)
    ]
    assert power[0] < 0.9 <= power[1]
