"""The gate's rules, each on made-up runs."""

import math

import numpy as np
import pytest
from scipy import stats

from reports.html.differences import gate_page
from reports.html.tables import Cell
from reports.summary.headlines import (
    COMPLETED,
    DELAY,
    DELIVERY_RATIO,
    ENERGY,
    FIGURES,
    LOSS,
    PRIMARY_OVERLAP,
    RECOVERY,
    TAIL_DELAY,
    THROUGHPUT,
    WHOLE_THROUGHPUT,
)
from reports.verdicts.allowance import judge_in_gate
from reports.verdicts.difference import differ
from reports.verdicts.gate import Limits, gate
from tests.reports.by_hand import check, flow
from tests.reports.made_up import OTHER_NOISE, around, campaign, case

PRIMARY = {"primary_users": [{"channel_ghz": 2.41}]}
EVENT = {"events": [{"at_s": 5, "node": 2, "state": "down"}]}
RULED_OUT = "a loss of over 10% in throughput, or a change beyond its own margin in another figure,"


def judged(before, after, limits=None, **more):
    return gate(campaign(case("a", before, **more)), campaign(case("a", after, **more)), limits or Limits())


def verdict_on(found, metric):
    return next(row.verdict for row in found.differences if row.metric == metric)


def test_identical_runs_pass():
    found = judged({}, {})
    check(
        found.as_data(),
        verdict="passed",
        finding="The gate passes: the runs are identical.",
        runs_needed=None,
    )
    assert [row.metric.key for row in found.differences] == [
        *("steady.throughput_pps", "delivery_ratio", "steady.delay_s", "steady.control_frames_per_packet"),
        *("steady.energy_per_packet_mj", "steady.delay_p95_s", "loss_share"),
    ]


def test_a_regression_is_given_in_words_and_as_data():
    found = judged({THROUGHPUT: around(100, 1)}, {THROUGHPUT: around(90, 2)}, Limits(3, 12)).as_data()
    width, deciding = stats.t.ppf([0.975, 0.99], 4) / math.sqrt(5)
    assert found.pop("changes")[0] == pytest.approx(
        {"case": "a", "metric": "steady.throughput_pps", "flow": None, "from_s": 0, "runs_with_it": None}
        | {"before": 100, "before_half_width": width, "after": 90, "after_half_width": 2 * width}
        | {
            "change": -10,
            "change_half_width": deciding,
            "change_percent": -10,
            "change_percent_half_width": deciding,
            "change_confidence": 0.98,
        }
        | {"runs": 5, "paired": True, "verdict": "regressed"}
        | {"before_censored": False, "after_censored": False}
    )
    assert found == {
        "requirements": [],
        "verdict": "regressed",
        "finding": "The gate fails.",
        "reasons": ["a: throughput: regressed, 100 → 90.0 packets/s (-10.0 ± 1.7%)"],
        "undecided": [],
        "runs_needed": None,
        "tolerance_percent": 3,
        "margin_percent": 12,
        "notes": [],
        "differs": [],
    }


@pytest.mark.parametrize(
    ("metric", "before", "after", "more"),
    [(PRIMARY_OVERLAP, 0.0, 0.01, PRIMARY), (LOSS, 0.0, 0.01, {}), (RECOVERY, 2.0, 2.2, EVENT)],
)
def test_no_gain_makes_up_for_harm(metric, before, after, more):
    found = judged({metric: around(before)}, {metric: around(after), THROUGHPUT: around(200)}, **more)
    assert found.verdict == "regressed"
    assert verdict_on(found, metric) == "regressed"
    assert len(found.reasons) == 1


def test_harm_within_the_tolerance_of_its_floor_passes():
    verdicts = [judged({LOSS: around(0)}, {LOSS: around(share)}).verdict for share in (0.0019, 0.0021)]
    assert verdicts == ["passed", "regressed"]


@pytest.mark.parametrize(
    ("carried", "cost", "expected"),
    [
        (130, 131.9, "higher, with more carried"),
        (130, 132.1, "regressed"),
        (101, 119.9, "higher, with more carried"),
        (101, 120.1, "regressed"),
        (100, 103, "regressed"),
        (100, 101.9, "no change shown"),
        (98.1, 90, "improved"),
        (97.9, 90, "lower, with less carried"),
    ],
)
def test_a_cost_may_rise_with_the_throughput(carried, cost, expected):
    assert (
        verdict_on(judged({}, {THROUGHPUT: around(carried), TAIL_DELAY: around(cost)}), TAIL_DELAY)
        == expected
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({THROUGHPUT: around(97, 9)}, "lower, with less carried"),
        ({DELIVERY_RATIO: around(0.97, 0.02)}, "not known, as the lower is only a limit"),
        ({DELIVERY_RATIO: around(0.985, 0.01)}, "improved"),
    ],
)
def test_delay_is_not_improved_by_carrying_less_or_losing_more(values, expected):
    assert verdict_on(judged({}, values | {DELAY: around(50)}), DELAY) == expected


@pytest.mark.parametrize(
    ("first_flow", "expected"), [(around(80), "lower, with less carried"), (around(97, 9), "improved")]
)
def test_a_cases_cost_is_not_improved_where_one_flow_is_shown_to_carry_less(first_flow, expected):
    found = judged({}, {"flow1": first_flow, ENERGY: around(50)}, flows=[flow(1, 3), flow(3, 1)])
    assert verdict_on(found, ENERGY) == expected


def test_a_rise_from_nothing_is_given_no_percentage():
    (reason,) = judged({LOSS: around(0)}, {LOSS: around(0.1)}).reasons
    assert reason == "a: lost for good: regressed, 0 → 10 %"


def test_a_gain_that_is_not_shown_pays_for_a_cost_only_above_two_percent():
    rows = [judged({}, {THROUGHPUT: around(mean, 5), ENERGY: around(110)}) for mean in (101.9, 102.1)]
    assert [verdict_on(found, ENERGY) for found in rows] == ["regressed", "higher, with more carried"]


@pytest.mark.parametrize(
    ("tapered_pps", "verdict"), [(100, "no change shown"), (97, "regressed"), (94, "regressed")]
)
def test_a_change_must_exceed_the_error_from_cut_bursts(tapered_pps, verdict):
    after = {THROUGHPUT: around(94), WHOLE_THROUGHPUT: around(100), "tapered_pps": around(tapered_pps)}
    assert verdict_on(judged({"tapered_pps": around(100)}, after), THROUGHPUT) == verdict


@pytest.mark.parametrize(
    ("tapered_pps", "settled"),
    [
        (around(97.6), True),
        (around(97.4), False),
        (around(103), False),
        (around(95, 9), True),
        ([96], True),
        ([95], False),
    ],
)
def test_a_case_has_too_few_bursts_if_its_tapered_rate_is_surely_off(tapered_pps, settled):
    assert case(values={"tapered_pps": tapered_pps}).settled == settled


def test_a_passing_gate_names_what_improved():
    found = judged({}, {THROUGHPUT: around(110), DELAY: around(90)})
    assert found.finding() == f"The gate passes: {RULED_OUT} is ruled out. Improved: throughput, delay."
    assert judged({}, {DELAY: around(101)}).finding() == f"The gate passes: {RULED_OUT} is ruled out."


def test_a_side_is_not_better_in_a_figure_that_more_of_its_runs_lack():
    slow, fast = around(100, 1, 8), [*around(50, 1, 6), None, None]
    assert verdict_on(judged({DELAY: slow}, {DELAY: fast}), DELAY) == "looks better, as more runs lack it"
    assert verdict_on(judged({DELAY: fast}, {DELAY: slow}), DELAY) == "looks worse, as fewer runs lack it"
    found = judged({DELAY: [*around(25, 1, 7), None]}, {DELAY: fast})
    assert found.reasons[0].endswith("%), measured on the shared seeds, in 6 of 8 against 7 of 8 runs")
    assert verdict_on(judged({DELAY: [*slow[:6], None, None]}, {DELAY: fast}), DELAY) == "improved"
    assert judged({}, {DELAY: [None] * 5}).verdict == "undecided"


def test_packets_of_two_sizes_are_judged_by_their_bytes():
    sides = [
        case(
            "a",
            {THROUGHPUT: around(pps), ENERGY: around(10_000 / pps)},
            settings={"traffic.packet_bytes": size},
        )
        for pps, size in ((150, 100), (20, 1500))
    ]
    found = gate(*map(campaign, sides), Limits())
    assert found.finding().endswith("Improved: goodput.")
    assert verdict_on(found, THROUGHPUT) == verdict_on(found, ENERGY) == "packets differ in size"
    assert found.notes == [
        "a: The packets differ in size, so the verdicts are by goodput and by costs per byte."
    ]
    assert (
        gate(*map(campaign, sides[::-1]), Limits())
        .reasons[0]
        .startswith("a: goodput: regressed, 240 → 120 kbit/s")
    )


def test_corrupt_packets_and_runs_that_did_not_end_fail_the_gate():
    before, after = case(values={"corrupt": [1, 0, 0]}), case(values={"corrupt": [0, 2, 0]})
    after.unfinished += [
        {"name": "x", "status": "failed", "error": "Why."},
        {"name": "y", "status": "missing", "error": None},
    ]
    assert gate(campaign(before), campaign(after), Limits()).reasons == [
        *("x: failed. Why.", "y: missing.", "a-seed2: corrupt packets", "baseline a-seed1: corrupt packets")
    ]


def test_what_only_one_side_has():
    two = [flow(1, 3), flow(3, 1, 2)]
    before, after = campaign(case("a", flows=two), case("b")), campaign(case("a"), *map(case, "cdefg"))
    found = gate(before, after, Limits())
    assert found.faults == [
        f"{name}: in the baseline, but missing here" for name in ("b", "a, flow 2 (3 → 1, 2)")
    ]
    assert found.notes == ["c, d, e and 2 more: not in the baseline, and so not judged."]
    apart = gate(campaign(case("a")), campaign(case("b")), Limits())
    assert apart.reasons == [
        "Nothing is in common with the baseline: no topology with the same swept values."
    ]
    assert apart.notes == []


def test_each_flow_is_judged_and_one_that_gets_nothing_is_named_first():
    flows = [flow(1, 3), flow(1, 3), flow(3, 1, packets=9)]
    found = judged({}, {"flow1": around(90), "flow2": around(0), COMPLETED: around(100)}, flows=flows)
    assert found.reasons[:2] == [
        "a, flow 2 (1 → 3): throughput: regressed, 100 → 0 packets/s (-100 ± 0%). The flow gets nothing in any run.",
        "a, flow 1 (1 → 3): throughput: regressed, 100 → 90 packets/s (-10 ± 0%)",
    ]
    assert [row.flow for row in found.differences if row.metric == COMPLETED] == [None, "3 (3 → 1)"]


@pytest.mark.parametrize(
    ("empty", "runs", "is_starved"), [(0, 1, True), (1, 1, False), (1, 2, True), (3, 5, False)]
)
def test_a_flow_that_often_got_nothing_before_has_not_starved(empty, runs, is_starved):
    found = judged({"flow1": [0] * empty + [9] * (5 - empty)}, {"flow1": [0] * runs})
    assert any(row.is_starved for row in found.differences) == is_starved


def test_an_undecided_gate_says_what_could_hide_and_how_many_runs_would_tell():
    found = judged({}, {THROUGHPUT: around(97, 8), DELAY: around(100, 30), LOSS: [0, 0, 0, 0, 0.1]})
    t = stats.t.ppf(0.975, 4)
    assert [str(doubt) for doubt in found.doubts] == [
        "a: lost for good: a rise to 7.55 % could hide; about 55 runs would settle it.",
        "a: delay: a rise of up to 38% could hide; about 26 runs would settle it.",
        "a: throughput: a loss of up to 13% could hide; about 16 runs would settle it.",
    ]
    assert found.as_data()["undecided"][2] == {
        "case": "a",
        "flow": None,
        "metric": "steady.throughput_pps",
        "runs_needed": 16,
        "hidden_percent": pytest.approx(3 + 8 * t / math.sqrt(5)),
    }
    assert found.finding() == (
        f"The gate is undecided: no regression is shown, but {RULED_OUT} is not ruled out everywhere. About 55 runs "
        "of each case, here and in the baseline, would settle it. Longer runs, or a wider --margin, need fewer."
    )
    assert found.row_verdicts()[:4] == ["undecided", "identical", "undecided", "identical"]
    few = judged({DELAY: [1, 2]}, {DELAY: [2, 1]})
    assert str(few.doubts[0]) == "a: throughput: too few runs to tell, so any loss could hide."
    assert few.runs_needed == 5


@pytest.mark.parametrize(("metric", "margin"), [(THROUGHPUT, 10), (ENERGY, 20), (TAIL_DELAY, 40)])
@pytest.mark.parametrize("looks", [1, 5])
def test_to_pass_a_margin_must_be_ruled_out_at_a_level_that_the_looks_share(metric, margin, looks):
    spread = margin * math.sqrt(5) / stats.t.ppf(1 - 0.025 / looks, 4)
    verdicts = [
        judged({}, {metric: around(100, by * spread)}, Limits(looks=looks)).verdict for by in (0.99, 1.01)
    ]
    assert verdicts == ["passed", "undecided"]


@pytest.mark.parametrize("looks", [1, 5])
def test_the_chance_of_a_false_alarm_is_shared_among_looks_and_families(looks):
    # The families are what is carried, and the costs. The first has the steady and the whole-run throughput.
    spread = 5 * math.sqrt(5) / stats.t.ppf(1 - 0.01 / looks / 2, 4)
    verdicts = [
        verdict_on(
            judged({}, {THROUGHPUT: around(95, by * spread), DELAY: around(100, 1)}, Limits(looks=looks)),
            THROUGHPUT,
        )
        for by in (0.99, 1.01)
    ]
    assert verdicts == ["regressed", "no change shown"]


def test_the_better_of_two_tests_pays_for_the_choice():
    row = judged(
        {THROUGHPUT: around(100, 3, 20)}, {THROUGHPUT: around(95, 3, noise=OTHER_NOISE)}
    ).differences[0]
    welch = stats.ttest_ind(around(95, 3), around(100, 3, 20), equal_var=False, alternative="less")
    assert not row.paired
    assert row.estimate.p_value(-1) == pytest.approx(2 * welch.pvalue)
    assert row.estimate.most(0.05) == pytest.approx(welch.confidence_interval(0.975).high)


def test_a_suite_is_held_to_a_narrower_margin_and_its_harm_is_not_averaged():
    def suite(cases, values):
        return campaign(*(case(name, values) for name in "abcdefghi"[:cases]))

    for cases, margin in ((2, 10 / math.sqrt(2)), (9, 5)):
        found = gate(suite(cases, {}), suite(cases, {THROUGHPUT: around(90), LOSS: around(0.5)}), Limits())
        rows = [row for row in found.differences if row.cases > 1]
        assert found.limits.margin(rows[0]) == pytest.approx(margin)
        assert LOSS not in [row.metric for row in rows]
        assert f"all {cases} cases: throughput: regressed, -10 ± 0% on average" in found.reasons
    check(rows[0].as_data(), before=None, after=None, change=None, change_percent=-10, runs=5, paired=True)
    assert [row.verdict for row in rows[1:]] == ["identical"] * 4
    assert Limits(30, 10).margin(rows[0]) == 30


def test_the_whole_run_throughput_is_shown_where_it_is_not_the_steady_one():
    found = judged({}, {WHOLE_THROUGHPUT: around(90)})
    assert found.reasons == ["a: whole-run throughput: regressed, 100 → 90 packets/s (-10 ± 0%)"]


@pytest.mark.parametrize(
    ("more", "runs", "verdict"),
    [
        ({}, 5, "passed"),
        ({"code": "new"}, 5, "undecided"),
        ({"code": None}, 5, "undecided"),
        ({"settings": {"mac.link_timeout_s": 2000}}, 5, "undecided"),
        ({"code": "new"}, 10, "passed"),
    ],
)
def test_equal_digests_end_a_case_only_with_the_same_code_or_all_the_seeds(more, runs, verdict):
    found = gate(campaign(case(runs=10)), campaign(case(runs=runs, **more)), Limits())
    assert found.verdict == verdict
    if verdict == "undecided":
        assert (
            str(found.doubts[0])
            == "a: throughput: only 5 of the baseline's 10 seeds have run since the change, so any loss could hide."
        )
        assert found.runs_needed == 10


def test_a_run_far_outside_the_baselines_range_is_named_with_its_replay():
    before = campaign(case(values={THROUGHPUT: around(100, 1, 10)}))
    after = campaign(
        case(values={THROUGHPUT: [100, 40, 100, 15, 100]}), command="tne run --plugin 'my mac.py' --pcap"
    )
    assert gate(before, after, Limits()).reasons == [
        "a-seed4 is far outside the baseline's range: throughput is 15 packets/s, where the baseline's runs have 98.7 "
        "to 101. So are 1 more of its 5 runs. To see it again: tne replay 'my results/runs/a-seed4' --plugin 'my mac.py'"
    ]


def test_a_lone_far_run_is_not_said_to_have_company():
    (reason,) = judged({THROUGHPUT: around(100, 1, 10)}, {THROUGHPUT: [100, 100, 100, 15, 100]}).reasons
    assert "98.7 to 101. To see it again" in reason


@pytest.mark.parametrize(
    ("metric", "known", "value", "is_far"),
    [
        (THROUGHPUT, around(100), 79.9, True),
        (THROUGHPUT, around(100), 80, False),
        (THROUGHPUT, around(100, runs=4), 0, False),
        # Student's prediction interval, at 0.1% for five runs together, is 11.96 deviations wide.
        (THROUGHPUT, around(100, 5), 39, True),
        (THROUGHPUT, around(100, 5), 41, False),
        (THROUGHPUT, around(100), 900, False),
        (DELAY, around(100), 501, True),
        (DELAY, around(100), 499, False),
        (LOSS, around(0), 0.51, True),
        (LOSS, around(0), 0.49, False),
    ],
)
def test_how_far_is_far(metric, known, value, is_far):
    once, twice = (judged({metric: known}, {metric: [known[2]] * (5 - n) + [value] * n}) for n in (1, 2))
    assert bool(twice.outliers) == is_far
    assert bool(once.outliers) == (is_far and metric == THROUGHPUT)


def test_figures_have_names_of_their_own():
    for name in ("key", "title"):
        assert len({getattr(figure, name) for figure in FIGURES}) == len(FIGURES)


def test_a_baseline_that_carried_less_or_was_censored_does_not_excuse_a_rise_in_delay():
    flattered = {THROUGHPUT: around(95), DELIVERY_RATIO: around(0.5), "delay_censored": [True] * 5}
    assert verdict_on(judged(flattered, {DELAY: around(300)}), DELAY) == "regressed"


def test_packets_that_are_left_waiting_fail_the_gate_though_none_is_lost():
    assert judged({}, {DELIVERY_RATIO: around(0.875)}).reasons == [
        "a: delivery ratio: regressed, 100 → 87.5 % (-12.5 ± 0.0%)"
    ]


def test_a_value_that_is_not_that_of_the_cases_own_report_has_another_name():
    early, late = (case(settings={"run.warmup_s": from_s}, runs=runs) for from_s, runs in ((1, 10), (3, 5)))
    titles = [row.heading for row in gate(campaign(early), campaign(late), Limits()).differences]
    assert titles[:2] == [
        "Throughput from 3 s on the shared seeds (packets/s)",
        "Delivery ratio on the shared seeds (%)",
    ]
    assert judged({}, {}).differences[0].heading == "Throughput (packets/s)"


@pytest.mark.parametrize("seed", range(20))
def test_the_gates_intervals_exclude_zero_just_where_benjamini_and_hochberg_find_a_change(seed):
    random = np.random.default_rng(seed)
    after = [dict(enumerate(random.normal(100 - random.uniform(0, 4), 1, 5))) for _ in range(12)]
    rows = judge_in_gate(
        [differ("a", THROUGHPUT, dict.fromkeys(range(5), 100), own) for own in after], 0.01, 0
    )
    p_values = [stats.ttest_1samp(list(own.values()), 100, alternative="less").pvalue for own in after]
    found = list(stats.false_discovery_control(p_values) <= 0.01)
    assert [row.verdict == "regressed" for row in rows] == found
    assert [row.change.mean + row.change.half_width < 0 for row in rows] == found


@pytest.mark.parametrize(
    ("after", "charts", "shows_loss"),
    [({}, 0, False), ({DELAY: around(200)}, 1, False), ({"loss_share": around(0.1)}, 0, True)],
)
def test_the_page_has_no_empty_chart_and_shows_the_loss_only_if_it_decides(after, charts, shows_loss):
    found = gate(campaign(case("a"), case("b")), campaign(case("a", after), case("b")), Limits())
    page = gate_page(found, Cell("old"), Cell("new"))
    assert page.count('aria-label="Change in ') == charts
    assert ("Lost for good" in page) == shows_loss
