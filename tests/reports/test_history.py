"""The history of nights, on made-up runs."""

import json
import re

from reports.html.trend import trend_page
from reports.statistics import Interval
from reports.verdicts.history import History, Night, figures_of, lower_limits_in, unsettled_in
from tests.reports.made_up import campaign, case


def history_of(letters):
    """A night is accepted, green, red, undecided or killed."""
    verdicts = {"a": "passed", "g": "passed", "r": "regressed", "u": "undecided", "k": None}
    return History(
        nights=[
            Night(
                name=f"n{at}",
                code=f"code {at}",
                reasons=["why"] * (letter == "r"),
                accepted=letter == "a",
                figures={},
                verdict=verdicts[letter],
                finished=letter != "k",
            )
            for at, letter in enumerate(letters)
        ]
    )


def test_a_stretch_of_bad_nights_is_ended_only_by_a_good_one():
    history = history_of("agrukrgagukrr")
    assert [night.state for night in history.nights[:5]] == [
        "accepted",
        "green",
        "red",
        "undecided",
        "unfinished",
    ]
    assert [night.name for night in history.first_bad_nights()] == ["n2", "n11"]
    assert [night.name for night in history.good_nights_before(history.nights[11])] == ["n8", "n7"]
    assert [night.name for night in history_of("rr").first_bad_nights()] == ["n0"]
    assert history.findings() == [
        "n12 is red. The first bad night was n11.",
        "The baseline is n7, at code 7.",
    ]
    history.nights[11].changed_since = "n8"
    history.nights[11].changed = ["reverted since"]
    history.nights[12].differs = ["this", "that"]
    assert history.nights[11].what_changed() == "Changed since n8: reverted since."
    assert history.findings()[0] == "What differs from the baseline now: this; that."
    assert "reverted" not in str(history.findings())
    assert history_of("ga").findings() == ["n1 is the new baseline."]


def test_fresh_seeds_are_never_tried_twice():
    history = history_of("agg")
    history.nights[1].fresh_seeds = list(history.untried_seeds(3))
    assert history.nights[1].fresh_seeds[0] == 1_000_001
    assert history.untried_seeds(2) == range(1_000_004, 1_000_006)


def test_a_night_keeps_the_figures_that_apply_and_which_cases_had_not_settled():
    result = campaign(case("a"), case("b", delay_s=9, primary_users=[{"channel_ghz": 2.41}]))
    figures = figures_of(result)
    assert figures["a"]["steady.delay_p95_s"] == figures["a"]["energy_mj"] == Interval(100, 0, 5)
    assert figures["b"].keys() - figures["a"].keys() == {
        "harm_share",
        "primary_overlap_share",
        "steady.primary_harm_share",
    }
    assert "steady.jitter_s" not in figures["a"]
    assert unsettled_in(result) == ["b"]


def test_a_lower_limit_keeps_its_sign_in_the_trend():
    result = campaign(case("a"), case("b", {"delay_censored": [False, True, False]}))
    history = history_of("ag")
    for night in history.nights:
        night.figures = figures_of(result)
    history.nights[1].lower_limits = lower_limits_in(result)
    assert list(history.nights[1].lower_limits) == ["b"]
    page = trend_page(History.model_validate_json(history.model_dump_json()), lambda path: False)
    charts = re.findall(r'aria-label="([^"]+)".*\n<script type="application/json">(.*)</script>', page)
    signs = {title: [trace.get("text") for trace in json.loads(data)["data"]] for title, data in charts}
    assert signs["Delay"] == [None, ["", "≥"]]
    assert signs["Throughput"] == [None, None]
