"""Comparisons and rankings, on made-up runs."""

import math

import pytest
from scipy import stats

from reports.statistics import Interval
from reports.summary.headlines import (
    BOUND_SHARE,
    COMPLETED,
    COMPLETION,
    DELAY,
    DELIVERY_RATIO,
    ENERGY,
    JITTER,
    NETWORK_DELAY,
    SLOWEST_FLOW,
    THROUGHPUT,
)
from reports.verdicts.comparison import Comparison, by_setting
from reports.verdicts.difference import IMPROVED, LACKING, REGRESSED
from reports.verdicts.pairs import Pair, common_start
from reports.verdicts.ranking import rankings
from tests.reports.by_hand import flow
from tests.reports.made_up import OTHER_NOISE, around, campaign, case
from topologies.errors import BadInput

TWO = [flow(1, 3), flow(3, 1)]
STUCK = {"delay_censored": [True] * 5, THROUGHPUT: around(50)}
LOWER = "lower, with less carried"
HIGHER = "higher, with more carried"
ONLY_A_LIMIT = "not known, as the lower is only a limit"


def notes_on(before, after):
    return [note.text for note in Pair(before, after).notes()]


def compared(before, after):
    return Comparison([campaign(*before), campaign(*after)], ["old", "new"])


@pytest.mark.parametrize(
    ("values", "says"),
    [
        ({}, "identical."),
        ({DELAY: around(100 + 1e-12)}, "identical."),
        ({DELAY: around(100, 1)}, "no change shown."),
        ({THROUGHPUT: around(90), DELAY: around(200)}, "worse in throughput, delay."),
        ({DELAY: around(110), ENERGY: around(90)}, "worse in delay; better in radiated energy per packet."),
        ({DELAY: [1, 2]}, "too few runs to tell in some; use --repeat 5."),
        ({"flow1": around(0)}, "worse in throughput (flow 1 (1 → 3)); nothing arrives in a, flow 1 (1 → 3)."),
        (
            {DELAY: [50, 50, 50, 50, None]},
            "no verdict on delay, where new looks better but lacks it in more runs; "
            "delivers something in 4 of 5 against 5 of 5 runs.",
        ),
    ],
)
def test_the_finding_of_one_case(values, says):
    assert compared([case()], [case("a", values)]).findings() == [f"new against old: {says}"]


def test_the_relative_change_of_a_percentage_cannot_be_read_as_points():
    (side,) = compared(
        [case("a", {DELIVERY_RATIO: around(0.2)})], [case("a", {DELIVERY_RATIO: around(0.3)})]
    ).sides
    (size,) = side.sizes()
    assert "20 → 30 % (50.0 ± 0.0%)" in size


def test_the_sizes_begin_with_that_of_all_cases_together():
    after = [case(label, {DELAY: around(150)}) for label in "ab"]
    (side,) = compared([case("a"), case("b")], after).sides
    assert ["100 → 150 s" in size for size in side.sizes()] == [False, True, True]


@pytest.mark.parametrize(("starved_pps", "is_noted"), [(2, True), (12, False)])
def test_a_note_tells_of_starvation_that_strikes_another_flow_with_each_seed(starved_pps, is_noted):
    rates = [starved_pps, 18] * 2
    after = case("a", {"flow1": rates, "flow2": rates[::-1], SLOWEST_FLOW: [starved_pps] * 4}, flows=TWO)
    warnings = " ".join(compared([case(flows=TWO)], [after]).warnings)
    assert (f"The slowest of each run gets {starved_pps}" in warnings) == is_noted


def test_a_note_says_that_fairness_ignores_what_the_flows_ask_for():
    unlike = case(flows=[flow(1, 3), flow(3, 1, rate_pps=3)])
    assert "ask for different rates" in notes_on(unlike, unlike)[0]
    assert not notes_on(case(flows=TWO), case(flows=TWO))


def test_a_transfer_that_takes_longer_to_lose_nothing_has_the_better_delivery():
    finite = {"flows": [flow(1, 3, packets=600)]}
    lossy = {DELIVERY_RATIO: around(0.93), COMPLETED: around(0.93), "ended_s": around(9), "lost": around(42)}
    whole = {THROUGHPUT: around(70), COMPLETED: around(1), "ended_s": around(14)}
    found = compared([case("a", lossy, **finite)], [case("a", whole, **finite)])
    assert "better in delivery ratio, completed" in found.findings()[0]
    assert "A transfer ended with packets lost" in " ".join(found.warnings)


def test_a_transfer_that_ends_sooner_by_losing_packets_is_not_the_faster_in_either_order():
    finite = {"flows": [flow(1, 3, packets=600)]}
    lossy = [case("a", {COMPLETED: around(0.75)}, **finite)]
    whole = [case("a", {COMPLETED: around(1), THROUGHPUT: around(65)}, **finite)]
    for found in (compared(lossy, whole), compared(whole, lossy)):
        (row,) = (row for row in found.sides[0].differences if row.metric == THROUGHPUT)
        assert row.verdict == "not known, as the faster completed less"
        assert "no verdict on throughput" in found.findings()[0]
    nearly_whole = [case("a", {COMPLETED: around(0.99)}, **finite)]
    assert "worse in throughput" in compared(nearly_whole, whole).findings()[0]


def test_a_comparison_names_that_only_one_side_redraws_its_networks():
    (side,) = compared([case()], [case(settings={"run.redraw": True})]).sides
    assert side.conditions == [("run.redraw", "false", "true", "setting")]


@pytest.mark.parametrize(
    ("is_censored", "shown", "verdict"),
    [(False, "50.0", "improved"), (True, "≥ 50.0", "not known, as the lower is only a limit")],
)
def test_a_censored_figure_is_marked_and_is_no_improvement(is_censored, shown, verdict):
    after = case("a", {DELAY: around(50, 5), "delay_censored": [is_censored] * 5})
    (row,) = (row for row in compared([case()], [after]).sides[0].differences if row.metric == DELAY)
    assert [value.parts()[0] for value in row.shown()] == ["100", shown]
    assert str(row.percent).startswith("≥ ") == is_censored
    assert row.verdict == verdict


@pytest.mark.parametrize(
    ("before", "after", "metric", "verdicts"),
    [
        ({"delay_censored": [True] * 5}, {DELAY: around(150)}, DELAY, [ONLY_A_LIMIT] * 2),
        ({DELIVERY_RATIO: around(0.9)}, {DELAY: around(300)}, DELAY, [ONLY_A_LIMIT] * 2),
        ({DELIVERY_RATIO: around(0.9)}, {JITTER: around(300)}, JITTER, [ONLY_A_LIMIT] * 2),
        ({DELIVERY_RATIO: around(0.99)}, {DELAY: around(300)}, DELAY, [REGRESSED, IMPROVED]),
        ({}, {THROUGHPUT: around(95), ENERGY: around(50)}, ENERGY, [LOWER, HIGHER]),
        ({}, {THROUGHPUT: around(70), DELAY: around(500)}, DELAY, [REGRESSED, IMPROVED]),
        (STUCK, {NETWORK_DELAY: around(900)}, NETWORK_DELAY, [HIGHER, LOWER]),
        ({"delay_censored": [True] * 5}, {NETWORK_DELAY: around(900)}, NETWORK_DELAY, [REGRESSED, IMPROVED]),
        ({DELAY: [None] * 5}, {}, DELAY, [LACKING] * 2),
    ],
)
def test_a_doubt_about_one_side_holds_in_either_order(before, after, metric, verdicts):
    sides = [[case("a", before)], [case("a", after)]]
    rows = [compared(*order).sides[0].differences for order in (sides, sides[::-1])]
    assert [row.verdict for own in rows for row in own if row.metric == metric] == verdicts


def test_a_mean_that_is_tiny_beside_its_margin_has_the_margins_digits():
    assert str(Interval(-4.76e-15, 7.3074, 4)) == "0.00 ± 7.31"


@pytest.mark.parametrize(
    ("half_width", "text"),
    [(3e-18, "0.0160 ± 0.0000"), (1e-8, "0.0160 ± 0.0000"), (2e-6, "0.016000 ± 0.000002")],
)
def test_a_margin_adds_digits_only_if_they_show_it(half_width, text):
    assert str(Interval(0.016, half_width, 3)) == text


@pytest.mark.parametrize(("keys", "is_noted"), [({}, False), ({"rate_pps": 1}, True), ({"start_s": 2}, True)])
def test_a_note_says_where_tdmas_one_rate_does_not_suit_the_flows(keys, is_noted):
    central = case(flows=[flow(1, 3), flow(3, 1, **keys)], settings={"mac.protocol": "tdma"})
    assert ("gives all flows one rate" in " ".join(notes_on(central, central))) == is_noted


@pytest.mark.parametrize(("node", "is_noted"), [(3, True), (2, False)])
def test_a_note_tells_of_a_destination_that_goes_down_for_good(node, is_noted):
    dying = case("a", {"pending": around(9)}, events=[{"at_s": 1, "node": node, "state": "down"}])
    assert ("its destination 3 goes down for good" in " ".join(notes_on(dying, dying))) == is_noted


def test_a_finding_says_where_it_holds():
    finite = {"flows": [flow(1, 3, packets=9)]}
    before = [case("a"), case("b", flows=TWO), case("c", {COMPLETION: around(9)}, **finite), case("d")]
    after = [
        case("a", {THROUGHPUT: around(90)}),
        case("b", {"flow2": around(80)}, flows=TWO),
        case("c", {COMPLETION: [1, 1, 1, None, None]}, **finite),
        case("e"),
    ]
    found = compared(before, after)
    assert found.findings() == [
        "new against old: worse in throughput (on average; 1 of 3 cases; b, flow 2 (3 → 1)), slowest flow (1 of 3 cases); "
        "no verdict on completion time (1 of 3 cases), where new looks better but lacks it in more runs; "
        "c completes in 3 of 5 against 5 of 5 runs."
    ]
    data = found.as_data()
    assert data["reference"] == "old"
    assert data["warnings"] == ["old: d has no counterpart", "new: e has no counterpart"]
    assert list(data["comparisons"][0]) == ["name", "finding", "differs", "changes"]
    assert data["comparisons"][0]["changes"][0]["metric"] == "throughput_pps"
    assert found.sides[0].differences[0].metric == THROUGHPUT


def test_a_comparison_has_its_own_level_and_no_tolerance():
    spread = math.sqrt(5) / stats.t.ppf(1 - 0.025, 4)
    findings = [
        compared([case()], [case("a", {DELAY: around(101, by * spread)})]).findings()[0]
        for by in (0.99, 1.01)
    ]
    assert findings == ["new against old: worse in delay.", "new against old: no change shown."]


def test_two_single_cases_are_compared_whatever_their_names():
    found = compared([case("a")], [case("b", {"corrupt": [1, 0, 0, 0, 0]})])
    assert found.sides[0].pairs[0].label == "a → b"
    assert found.warnings == ["new: b-seed1: corrupt packets"]
    with pytest.raises(BadInput, match="no topology and swept values in common with my results"):
        compared([case("a"), case("c")], [case("b")])


def lines_of(comparison):
    found = comparison.curves(THROUGHPUT)
    return found.x_label, {
        name: {x: point.value.mean for x, point in line.items()} for name, line in found.lines.items()
    }


def test_a_swept_setting_is_compared_with_the_others_held_equal():
    swept = campaign(
        *(
            case(
                "a",
                {THROUGHPUT: around(size + 100 * acks)},
                swept={"mac.acks": acks, "routing.queue_packets": size},
            )
            for acks in (True, False)
            for size in (10, 20)
        )
    )
    by_acks, by_size = by_setting(swept, " MAC.acks"), by_setting(swept, "routing.queue_packets")
    assert by_acks.findings()[0].startswith("mac.acks=false against mac.acks=true: worse in throughput")
    assert [pair.label for pair in by_acks.sides[0].pairs] == [
        f"a, routing.queue_packets={size}" for size in (10, 20)
    ]
    assert lines_of(by_acks) == (
        "routing.queue_packets",
        {"true": {10: 110, 20: 120}, "false": {10: 10, 20: 20}},
    )
    assert lines_of(by_size)[0] == "routing.queue_packets"
    assert list(lines_of(compared(swept.groups[:2], swept.groups[:2]))[1]) == ["old", "new"]
    assert lines_of(compared([case()], [case("a", {THROUGHPUT: around(9)})])) == (
        "",
        {"old": {"a": 100}, "new": {"a": 9}},
    )
    for source, key, says in (
        (swept, "mac.ack", "my results does not sweep that setting. Did you mean 'mac.acks'"),
        (campaign(case()), "mac.acks", "Run it with --sweep, or name two folders."),
        (campaign(swept.groups[0]), "mac.acks", "has only one value of it"),
    ):
        with pytest.raises(BadInput, match=says):
            by_setting(source, key)


def test_the_slowest_flow_is_the_one_with_the_lowest_mean_and_not_the_unluckiest_of_each_run():
    group = case(values={"flow1": [10, 30, 10, 30], "flow2": [32, 12, 32, 12]}, flows=TWO)
    assert group.headline(SLOWEST_FLOW).mean == 20
    assert group.headline(BOUND_SHARE).mean == 2000


def cut(from_s=None, duration_s=10, **more):
    return case(settings={"run.warmup_s": from_s or "none", "run.duration_s": duration_s}, **more)


def test_the_gates_sides_share_a_warm_up_where_one_fits():
    late = cut(flows=[flow(1, 3, start_s=2)])
    assert late.warmup.rule == "found"
    assert common_start([cut(), late]) == late.warmup.from_s
    assert [common_start(sides) for sides in ([cut(1), cut(3)], [cut(1), late], [late, cut(delay_s=9)])] == [
        3,
        1,
        0,
    ]
    assert [common_start([cut(), cut(from_s, 100)]) for from_s in (7.5, 7.6)] == [7.5, None]
    assert common_start([cut(9), cut(9)]) == 9


def test_a_pair_says_what_makes_it_unequal():
    (unsettled,) = notes_on(cut(), cut(delay_s=9))
    assert "not settled" in unsettled
    assert notes_on(cut(delay_s=9), cut()) == notes_on(cut(delay_s=9), cut(duration_s=99)) == [unsettled]
    unknown = case(values={"steady.goodput_kbps": [None] * 5}, settings={"traffic.packet_bytes": 9})
    assert notes_on(case(), unknown) == [
        "The packets differ in size and their payload is not known, so figures in packets mislead."
    ]
    assert notes_on(case(), case(settings={"mac.protocol": "csma"}))[0].startswith("csma uses only")


def ranked(**throughputs):
    (found,) = rankings(
        [
            case("a", {THROUGHPUT: own}, swept={"mac.protocol": name, "mac.acks": True})
            for name, own in throughputs.items()
        ]
    )
    return found


def test_a_ranking_claims_only_the_orders_that_were_tested_and_gives_the_gap_to_the_best():
    found = ranked(csma=around(70), dsa=around(100), common_channel=around(71, 30), tdma=around(40))
    assert str(found) == (
        "a, mac.acks=true, by throughput: dsa, common_channel (-29.0 ± 37.2%), csma (-30 ± 0%), tdma (-60 ± 0%). "
        "Tests show only: dsa > csma, tdma; csma > tdma."
    )
    assert found.key == "mac.protocol"
    assert str(ranked(dsa=around(100, 9), csma=around(99, 9, noise=OTHER_NOISE))).endswith(
        "Tests show no order."
    )
    assert (
        ranked(dsa=[9, 9], csma=[1, 1]).evidence() == "No order is tested with so few runs. Use --repeat 5."
    )
    assert ranked(dsa=[9, 9, 9], csma=[1, 1, 1]).evidence() == "Tests show only: dsa > csma."
    assert rankings([case(swept={"routing.queue_packets": size}) for size in (1, 2)]) == []


def test_a_ranking_shows_an_order_just_where_the_gaps_interval_excludes_zero():
    spread = 10 * math.sqrt(5) / stats.t.ppf(1 - 0.025, 4)
    behind = [
        ranked(dsa=around(100), csma=around(90, by * spread), tdma=around(1)).order[1].behind
        for by in (0.99, 1.01)
    ]
    assert behind == [["dsa"], []]
