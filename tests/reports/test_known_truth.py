"""Seeded scenarios of light load on clean links, whose true figures follow from their own arithmetic."""

import math
import os
from fractions import Fraction
from random import Random

import pytest

from reports.summary import campaign
from tests.harness import plan_of, scenario
from tne.store.metrics import measured_before

DRAWS = int(os.environ.get("TNE_SCENARIOS", 60))
# No packet takes longer at this load, once the nodes have met.
TRIP_S = 0.5


def draw(number, arrivals):
    rng = Random(f"{arrivals}/{number}")
    hops, duration_s = rng.choice([1, 1, 2]), rng.choice([6, 12, 20, 31])
    flow = {
        "source": 1,
        "destinations": [hops + 1],
        "arrivals": arrivals,
        "rate_pps": rng.choice([1, 3, 7, 10]),
    }
    if rng.random() < 0.5:
        flow["start_s"] = rng.choice([0.25, 1, 2.5])
    if rng.random() < 0.4:
        flow["stop_s"] = duration_s - rng.choice([1.5, 2, 3])
    if rng.random() < 0.5:
        flow["on_s"], flow["off_s"] = rng.choice([(1, 1), (1, 3), (2, 0.5), (3, 7)])
    settings = {"run.duration_s": duration_s, "traffic.packet_bytes": rng.choice([20, 500, 1000])}
    return [(n, n + 1) for n in range(1, hops + 1)], flow, settings


def group_of(folder, links, flow, settings, repeat, seed):
    """It skips the report, which takes longer than these runs."""
    from tne.campaigns import campaign as running

    folder.mkdir()
    plan = plan_of(scenario(folder, links, [flow]), settings, repeat=repeat, seed=seed)
    with pytest.MonkeyPatch.context() as patch, running.runner_for(plan, jobs=1) as runner:
        patch.setattr(running, "publish", lambda result: None)
        running.run_campaign(plan, folder / "out", "tne run", runner, lambda name, share: None)
    return campaign.read(folder / "out", measured_before).groups[0]


def on_time_s(flow, duration_s):
    length = Fraction(flow.get("stop_s", duration_s)) - Fraction(flow.get("start_s", 0))
    if "on_s" not in flow:
        return length
    periods, rest = divmod(length, Fraction(flow["on_s"] + flow["off_s"]))
    return periods * flow["on_s"] + min(rest, flow["on_s"])


def true_rate_pps(flow, duration_s):
    """A flow that stops within its first period has no mean rate but that of its own time."""
    period_s, length_s = (
        flow.get("on_s", 1) + flow.get("off_s", 0),
        flow.get("stop_s", duration_s) - flow.get("start_s", 0),
    )
    share = flow.get("on_s", 1) / period_s if length_s >= period_s else on_time_s(flow, duration_s) / length_s
    return flow["rate_pps"] * float(share)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(DRAWS // 2))
def test_each_figure_of_a_constant_source_is_right_or_not_settled(tmp_path, number):
    links, flow, settings = draw(number, "constant")
    group = group_of(tmp_path / "case", links, flow, settings, repeat=1, seed=number)
    (found,), duration_s = group.complete, settings["run.duration_s"]
    steady = found["steady"]
    assert found["flows"][0]["offered"] == math.ceil(on_time_s(flow, duration_s) * flow["rate_pps"])
    assert found["totals"]["delivery_ratio"] == 1
    assert found["totals"]["loss_share"] == 0
    assert steady["goodput_kbps"] == pytest.approx(
        steady["throughput_pps"] * settings["traffic.packet_bytes"] / 125
    )
    if group.settled is not False:
        # The count may be off by the packets that are on their way at either end of the time.
        edge_pps = (1 + TRIP_S * flow["rate_pps"]) / (steady["until_s"] - steady["from_s"])
        assert steady["throughput_pps"] == pytest.approx(true_rate_pps(flow, duration_s), abs=edge_pps)


@pytest.mark.slow
@pytest.mark.timeout(0 if DRAWS > 60 else 300)
def test_the_intervals_cover_a_poisson_sources_true_rate_about_nineteen_times_in_twenty(tmp_path):
    covered = []
    for number in range(2 * DRAWS):
        links, flow, settings = draw(number, "poisson")
        group = group_of(
            tmp_path / str(number), links, flow, settings, repeat=3 + number % 2, seed=10 * number
        )
        if group.settled is not False:
            mean, half_width, _ = group.over_runs(lambda run: run["steady"]["throughput_pps"])
            covered.append(abs(mean - true_rate_pps(flow, settings["run.duration_s"])) <= half_width)
    print(f"{sum(covered)} of {len(covered)} intervals cover the truth.")
    assert len(covered) > DRAWS
    assert 0.9 <= sum(covered) / len(covered) <= 0.99
