"""The pictures and tables of a case agree with its figures."""

import json
import re

import numpy as np
import pytest

from reports.html import charts, page, spectrum, tables, window
from reports.html.changes import tables as recovery_tables
from reports.summary.headlines import DELAY, DELIVERY_RATIO, THROUGHPUT
from reports.verdicts.comparison import Comparison
from tests.harness import cli, plan_of, run_here, scenario

FLOW = {"source": 1, "destinations": [2]}
ONE_CHANNEL = {"radio.channels_ghz": [2.41]}


def measured(folder, links, flows, settings=None, duration=6, **more):
    path = scenario(folder, links, flows, **more)
    return run_here(plan_of(path, settings, duration=duration), folder / "out").groups[0]


def cells(table, row=0):
    return dict(zip(table.heads, map(str, table.rows[row]), strict=True))


def lanes(group):
    (chart,) = spectrum.charts(group.first)
    return {trace["name"]: np.array(trace["z"][0]) for trace in chart.figure["data"]}


def test_a_lower_limit_keeps_its_sign_in_every_table(tmp_path):
    flows = [FLOW | {"rate_pps": 5, "arrivals": "constant"}]
    group = measured(tmp_path, [(1, 2)], flows, events=[{"at_s": 3, "link": [1, 2], "state": "down"}])
    delay = DELAY.written(group.complete)
    assert delay.startswith("≥ ")
    for table in (tables.flows(group, 9), tables.runs(group, 9), tables.overview([group])):
        assert cells(table)[DELAY.heading] == delay
        assert cells(table)[THROUGHPUT.heading] == THROUGHPUT.written(group.complete)
    assert cells(recovery_tables(group, 9)[0])["Time to recover (s)"] == "≥ 3"


def test_the_window_is_stated_once_and_charts_keep_to_it(tmp_path):
    group = measured(tmp_path, [(1, 2)], [FLOW], {"run.warmup_s": 4})
    text = (tmp_path / "out/report.html").read_text()
    assert text.count("from 4 to 6 s") == text.count("warm-up of 4 s") == 1
    (shade,) = window.shaded(charts.flows_over_time(group), group).figure["layout"]["shapes"]
    assert (shade["x0"], shade["x1"]) == (0, 4)
    # The first packets of the run find the queue empty, and those of the window find it full.
    (curve,) = charts.per_flow(group)[1].figure["data"]
    assert curve["x"][0] > 0.8 * DELAY.shown(group.complete).mean


def test_the_table_and_the_chart_give_one_account_of_packets_that_wait(tmp_path):
    group = measured(tmp_path, [(1, 2)], [FLOW], duration=2)
    group.complete[0]["flows"][0] |= {"offered": 70, "delivered": 6, "pending": 64, "overdue": 60}
    row = cells(tables.packets(group, 9))
    assert [row[head] for head in ("Offered", "Delivered", "Under way", "Overdue")] == ["70", "6", "4", "60"]
    bars = {trace["name"]: trace["y"] for trace in charts.per_flow(group)[2].figure["data"]}
    assert bars == {"delivered": [6], "under way": [4], "overdue": [60]}


def test_sending_under_a_jammer_is_not_drawn_as_harm(tmp_path):
    others = {
        "jammers": [{"channel_ghz": 2.41, "received_dbm": -112, "from_s": 1, "until_s": 4}],
        "primary_users": [{"channel_ghz": 2.41, "received_dbm": -130, "from_s": 5}],
    }
    group = measured(tmp_path, [(1, 2)], [FLOW], ONE_CHANNEL, **others)
    drawn = lanes(group)
    assert drawn["DATA"][drawn["jammer"] > 0].mean() > 50
    assert not drawn["harm"][drawn["jammer"] > 0].any()
    harm_share = group.complete[0]["occupants"][0]["harm_share"]
    assert harm_share > 0.5
    assert drawn["harm"].sum() / drawn["primary user"].sum() == pytest.approx(harm_share, abs=0.01)


def test_every_case_of_a_sweep_can_be_reached(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_DETAILED_CASES", 2)
    result = run_here(plan_of(["line:2", "line:3", "line:4"], duration=2), tmp_path / "out")
    text = page.render(result).partition("</main>")[0]
    assert text.count('class="player"') == 2
    assert set(re.findall(r'href="#([^"]+)"', text)) == set(re.findall(r' id="([^"]+)"', text))
    brief = text.partition('id="case-2"')[2].partition('id="case-3"')[0]
    assert f"<td>{THROUGHPUT.written(result.groups[1].complete)}</td>" in brief


@pytest.mark.slow
def test_the_trend_and_the_gate_name_the_link_that_differs_now(tmp_path):
    history = tmp_path / "history"
    for first_db, second_db in ((80, 80), (200, 80), (80, 201)):
        links = [{"between": (1, 2), "loss_db": first_db}, {"between": (2, 3), "loss_db": second_db}]
        path = scenario(tmp_path, links, [{"source": 1, "destinations": [3]}], name="net")
        options = ("--channel", "packet", "--duration", 5, "--repeat", 3, "--jobs", 1)
        cli("nightly", "--history", history, "--topology", path, *options)
    *_, first_bad, last = json.loads((history / "history.json").read_text())["nights"]
    assert first_bad["reasons"]
    assert last["reasons"]
    for path in (history / "index.html", history / "nights" / last["name"] / "gate.html"):
        banner = re.search(r'class="card findings.*?</div>', path.read_text(), re.DOTALL)[0]
        assert "link 2-3 of net: loss_db 80 → loss_db 201" in banner.partition("</p>")[0]
        assert "link 1-2 of net" not in banner


def test_an_earlier_outage_does_not_excuse_the_packets_behind_a_dead_link(tmp_path):
    states = {1: "down", 13: "up", 20: "down"}
    events = [{"at_s": at_s, "link": [1, 2], "state": state} for at_s, state in states.items()]
    group = measured(
        tmp_path, [(1, 2)], [FLOW | {"rate_pps": 3, "arrivals": "constant"}], duration=30, events=events
    )
    assert group.headline(DELIVERY_RATIO).mean == pytest.approx(100 * 20 / 30, abs=2)


def comparison_of(folder, path, *settings):
    sides = [
        run_here(plan_of(path, own, duration=12, repeat=3), folder / str(n)) for n, own in enumerate(settings)
    ]
    return {(row.flow, row.metric.key): row for row in Comparison(sides, "ab").sides[0].differences}


def test_the_same_runs_with_two_warm_ups_get_no_verdict(tmp_path):
    path = scenario(tmp_path, [(1, 2)], [FLOW])
    rows = comparison_of(tmp_path, path, {"run.warmup_s": 0.5}, {"run.warmup_s": 5})
    delay = rows[None, DELAY.key].estimate
    assert abs(delay.mean) > 5 * delay.error
    assert {row.verdict for row in rows.values()} == {"identical", "no change shown"}


def test_the_worst_hit_primary_user_does_not_hide_harm_to_another(tmp_path):
    users = [
        {"channel_ghz": 2.41, "received_dbm": dbm, "bursts_s": [burst]}
        for dbm, burst in ((-130, [1, 4]), (-102, [6, 11]))
    ]
    path = scenario(tmp_path, [(1, 2)], [FLOW], primary_users=users, settings=ONE_CHANNEL)
    rows = comparison_of(tmp_path, path, {"mac.vacate_ms": 60}, {"mac.vacate_ms": 1000})
    assert rows[None, "harm_share"].after.mean == rows[None, "occupants.1.harm_share"].after.mean
    assert (
        rows[None, "occupants.2.harm_share"].after.mean > 3 * rows[None, "occupants.2.harm_share"].before.mean
    )
