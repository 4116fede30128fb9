"""Whatever the runs, a verdict depends neither on the order of the two sides nor on a third."""

import numpy as np
import pytest

from reports.summary.headlines import COMPLETED, DELAY, DELIVERY_RATIO, ENERGY, JITTER, TAIL_DELAY, THROUGHPUT
from reports.verdicts.comparison import Comparison
from reports.verdicts.ranking import rankings
from tests.reports.by_hand import flow
from tests.reports.made_up import campaign, case

OPPOSITE = {
    "improved": "regressed",
    "lower, with less carried": "higher, with more carried",
    "looks better, as more runs lack it": "looks worse, as fewer runs lack it",
}
OPPOSITE |= {word: other for other, word in OPPOSITE.items()}
FLOWS = [flow(1, 3), flow(3, 1, packets=9)]
USUAL = dict.fromkeys([THROUGHPUT, DELAY, TAIL_DELAY, JITTER, ENERGY, "flow1", "flow2"], 100) | {
    DELIVERY_RATIO: 0.9,
    COMPLETED: 0.9,
}


def drawn_case(random, label, **more):
    runs = random.choice([2, 3, 5, 5, 5, 8])
    values = {
        key: (
            usual * random.choice([0.3, 0.7, 0.95, 0.98, 1, 1, 1, 1.02, 5]) * random.normal(1, spread, runs)
        ).tolist()
        for key, usual in USUAL.items()
        for spread in [random.choice([0, 0.01, 0.1])]
    }
    if random.random() < 0.3:
        values[DELAY][0] = None
    values["delay_censored"] = [random.random() < 0.2] * runs
    values["tapered_pps"] = [rate * random.choice([1, 1.05]) for rate in values[THROUGHPUT]]
    return case(label, values, seed=random.choice([1, 1, 1, 20]), flows=FLOWS, **more)


def sides(seed):
    random = np.random.default_rng(seed)
    return [campaign(*(drawn_case(random, label) for label in "abc")) for _ in range(3)]


def rows_of(*campaigns):
    side = Comparison(campaigns, list(map(str, range(len(campaigns))))).sides[0]
    return {(row.subject, row.metric.key): row for row in side.rows}


@pytest.mark.parametrize("seed", range(40))
def test_swapping_the_sides_mirrors_each_verdict_and_a_third_side_changes_none(seed):
    first, second, third = sides(seed)
    rows = rows_of(first, second)
    mirrored = {key: OPPOSITE.get(row.verdict, row.verdict) for key, row in rows.items()}
    assert {key: row.verdict for key, row in rows_of(second, first).items()} == mirrored
    assert [row.as_data() for row in rows_of(first, second, third).values()] == [
        row.as_data() for row in rows.values()
    ]
    for data in (row.as_data() for row in rows.values()):
        if data["change_percent_half_width"] is not None:
            excludes_zero = abs(data["change_percent"]) > max(data["change_percent_half_width"], 1e-6)
            assert excludes_zero == (data["verdict"] not in ("no change shown", "identical"))


def test_the_drawn_runs_meet_every_verdict_that_can_be_withheld():
    met = {row.verdict for seed in range(10) for row in rows_of(*sides(seed)[:2]).values()}
    assert met >= {
        *OPPOSITE,
        "not known, as the lower is only a limit",
        "not known, as the faster completed less",
    }


@pytest.mark.parametrize("seed", range(20))
def test_a_ranking_puts_two_values_in_the_order_that_their_comparison_shows(seed):
    random = np.random.default_rng(seed)
    groups = {name: drawn_case(random, "a", swept={"mac.protocol": name}) for name in ("dsa", "csma", "tdma")}
    (ranking,) = rankings(list(groups.values()))
    for ranked in ranking.order:
        verdicts = {
            name: next(
                row.verdict
                for row in rows_of(campaign(other), campaign(groups[ranked.value])).values()
                if row.metric == THROUGHPUT
            )
            for name, other in groups.items()
        }
        assert set(ranked.behind) == {name for name, verdict in verdicts.items() if verdict == "regressed"}
