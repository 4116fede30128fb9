"""How many runs a baseline and a night ask for, on made-up runs."""

import pytest

from reports.summary.headlines import THROUGHPUT
from reports.verdicts import sequential
from reports.verdicts.gate import Limits
from tests.reports.made_up import around, campaign, case


def nights(baseline, make, fresh=None):
    """Give the verdict, and each request for runs."""
    asked, counts = [], {}

    def repeat(labels, runs):
        asked.append((labels and sorted(labels), runs))
        counts.update(dict.fromkeys(labels or make, runs))
        return campaign(*(make[label](runs) for label, runs in counts.items()))

    steps = sequential.ladder(5, 60)
    if baseline is None:
        sequential.run_baseline(repeat, steps, Limits())
        return asked
    return sequential.run_until_decided(repeat, steps, campaign(*baseline), Limits(), fresh)[1].verdict, asked


def noisy(label, spread, mean=100, **more):
    return lambda runs: case(label, {THROUGHPUT: around(mean, spread, runs)}, **more)


def test_the_runs_double_up_to_the_most():
    assert [sequential.ladder(5, most) for most in (5, 12, 60)] == [[5], [5, 10, 12], [5, 10, 20, 40, 60]]


def test_a_baseline_gets_ten_runs_and_more_where_they_vary():
    assert nights(None, {"a": noisy("a", 1)}) == [(None, 5), (["a"], 10)]
    assert nights(None, {"a": noisy("a", 0), "b": noisy("b", 9)}) == [
        (None, 5),
        (["a", "b"], 10),
        (["b"], 20),
    ]
    assert nights(None, {"a": lambda runs: case(values={"corrupt": [1] * runs})}) == [(None, 5)]


def test_a_night_adds_runs_only_while_they_can_tell():
    baseline = [noisy("a", 1)(20)]
    assert nights(baseline, {"a": noisy("a", 1)}) == ("passed", [(None, 5)])
    assert nights(baseline, {"a": noisy("a", 1, 80, code="new")}) == ("regressed", [(None, 5)])
    assert nights(baseline, {"a": noisy("a", 2, code="new")}) == ("passed", [(None, 5), (["a"], 10)])
    assert nights(baseline, {"a": noisy("a", 1, code="new")}) == (
        "passed",
        [(None, 5), (["a"], 10), (["a"], 20)],
    )
    assert nights(baseline, {"a": noisy("a", 1), "b": noisy("b", 1)}) == ("passed", [(None, 5), (["b"], 10)])
    verdict, asked = nights([noisy("a", 30)(5)], {"a": noisy("a", 30, seed=100)})
    assert verdict == "undecided"
    assert asked[-1] == (["a"], 20)


@pytest.mark.parametrize(
    ("code", "values", "verdict"),
    [
        ("new", {THROUGHPUT: [100, 10, 100]}, "regressed"),
        ("new", {"corrupt": [0, 1, 0]}, "regressed"),
        ("new", {THROUGHPUT: [90, 90, 90]}, "passed"),
        ("same", {THROUGHPUT: [10, 10, 10]}, "passed"),
    ],
)
def test_changed_code_also_tries_fresh_seeds(code, values, verdict):
    def fresh(labels, runs):
        assert labels == {"a"}
        assert runs == 3
        return campaign(case("a", values, seed=1000))

    assert nights([noisy("a", 1)(10)], {"a": noisy("a", 1, code=code)}, fresh)[0] == verdict
