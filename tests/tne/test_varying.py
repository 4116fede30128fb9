"""Any value of a scenario can be varied, and any figure plotted."""

import json

import numpy as np
import pandas as pd
import pytest

import tne
from reports.exports.plot import rows
from tests.harness import cli, plan_of, run, scenario
from tne.campaigns.comparisons import read_named
from tne.campaigns.plots import Plotting, write_plot
from topologies.dynamics.world import World
from topologies.errors import BadInput

LINKS = [
    {"between": [1, 2], "quality": "weak"},
    {"between": [2, 3], "fading": "none"},
    {"between": [3, 4], "fading": "rician"},
]
FLOWS = [{"source": 1, "destinations": [3]}, {"source": 4, "destinations": [2], "rate_pps": 2}]
USER = {"channel_ghz": 2.41, "busy_s": 1, "idle_s": 3}


@pytest.fixture
def file(tmp_path):
    return scenario(tmp_path, LINKS, FLOWS, primary_users=[USER])


def test_paths_change_a_scenario_as_editing_its_file_would(tmp_path, file):
    changes = {
        "links.2.loss_db": 90,
        "links.*.loss_db": "80,5",
        "flows.2.rate_pps": "none",
        "primary_users.1.duty_cycle": 0.5,
    }
    case = plan_of(file, changes).cases[0]
    assert [link.loss_db for link in case.scenario.links] == [80.5, 90, 80.5]
    assert case.scenario.flows[1].rate_pps is None
    assert case.scenario.primary_users[0].off_s == 1
    assert case.changed["links.*.loss_db"] == 80.5
    edited = scenario(tmp_path, LINKS, FLOWS, primary_users=[USER | {"idle_s": 1}])
    digests = [
        tne.simulate(path, settings=own, duration=3)["digest"]
        for path, own in ((file, {"primary_users.1.duty_cycle": 0.5}), (edited, {}))
    ]
    assert digests[0] == digests[1]


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"flows.3.rate_pps": 1}, "There are flows.1 to flows.2"),
        ({"flows.0.rate_pps": 1}, "matches nothing"),
        ({"flows": 1}, "There are flows.1 to flows.2"),
        ({"flows.1": 1}, "The keys of flows.1 are: source"),
        ({"jammers.*.busy_s": 1}, "The scenario has no jammers"),
        ({"primary_users.1.busy": 1}, "Did you mean 'busy_s'"),
        ({"primary_user.1.busy_s": 1}, "Did you mean 'primary_users.1.busy_s'"),
        ({"primary_users.1.busy_s": -1}, "primary_users.1.busy_s is -1"),
        ({"primary_users.1.channel_ghz": 5}, "no channel at 5 GHz"),
        ({"flows.1.source": 9}, "unknown node 9"),
        ({"flows.1.file": "x"}, "Name it there"),
        ({"flows.1.rate_pps": 1, "traffic.rate_pps": 2}, "overrules"),
        ({"topology.nodes": 9}, "only the size of a generator"),
        ({"run.redraw": True}, "nothing here is drawn at random"),
    ],
)
def test_a_path_that_will_not_do_is_refused(file, settings, says):
    with pytest.raises(BadInput, match=says):
        plan_of(file, settings)


def test_fading_applies_to_every_link_that_does_not_say_otherwise(tmp_path, file):
    done = run(tmp_path, file, {"channel.fading": "rayleigh", "channel.doppler_hz": 20}, duration=1)
    world = World(plan_of(next(done.path.glob("runs/*/scenario.json"))).cases[0].scenario)
    assert [world.details(a, a + 1).fading for a in (1, 2, 3)] == ["rayleigh", "none", "rician"]
    assert [world.details(a, a + 1).doppler_hz for a in (1, 3)] == [20, 20]
    assert plan_of("line", {"channel.doppler_hz": 20}).notes == [
        "channel.doppler_hz has no effect without channel.fading."
    ]


def test_sizes_and_channel_counts():
    assert [
        len(plan_of(name, {"topology.nodes": 9}).cases[0].scenario.nodes)
        for name in ("line:N", "grid:2x2", "random:5:2")
    ] == [9] * 3
    channels = [
        plan_of("line", {"radio.channel_count": n}).cases[0].settings["radio.channels_ghz"] for n in (1, 5)
    ]
    assert channels == [[2.41], [2.41, 2.43, 2.46, 2.47, 2.48]]


def test_each_repeat_has_its_own_draw_and_every_case_the_same():
    def drawn(settings):
        plan = plan_of("random:9", settings | {"run.redraw": True, "traffic.random_flows": 2}, repeat=3)
        return [each.case.scenario for each in plan.runs()]

    assert [each.links for each in drawn({})] == [
        plan_of(f"random:9:{k}").cases[0].scenario.links for k in (1, 2, 3)
    ]
    slow, fast = (drawn({"mobility.model": "random_waypoint", "mobility.speed_mps": mps}) for mps in (1, 50))
    assert [each.flows for each in slow] == [each.flows for each in fast]
    assert len({each.flows for each in slow}) == 3
    assert len({each.positions for each in slow}) == 3


@pytest.mark.slow
def test_redrawn_runs_are_measured_each_on_its_own_network(tmp_path, open_report):
    settings = {"traffic.random_flows": 2, "flows.2.rate_pps": 1}
    done = tne.run("random:6", redraw=True, repeat=3, duration=20, settings=settings, out=tmp_path / "out")
    alone = tne.run(
        done.path / "runs" / done.runs.run[2] / "scenario.json", seed=3, duration=20, out=tmp_path / "one"
    )
    assert alone.runs.digest[0] == done.runs.digest[2]
    assert alone.flows.bound_pps.tolist() == done.flows.bound_pps.tolist()[4:]
    slowest = done.summary["topologies"][0]["steady"]["slowest_flow_pps"]["mean"]
    assert slowest == pytest.approx(done.flows.groupby("seed")["steady.throughput_pps"].min().mean())
    assert "those of seed 1 alone" in done.report.read_text()


def plotted(results, **options):
    drawn = write_plot(read_named([results.path]), Plotting(**options), results.path / "plot.svg")
    return pd.DataFrame(rows(drawn.curves))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    file = scenario(folder, [(1, 2), (2, 3), (3, 4)], FLOWS, primary_users=[USER | {"received_dbm": -98}])
    for values in ([1], [1, 3]):
        done = tne.run(
            file, repeat=3, duration=30, sweep={"primary_users.1.busy_s": values}, out=folder / "out"
        )
    return done


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "table", "column"),
    [
        ("primary_overlap_s", "runs", "primary_overlap_s"),
        ("delay_p95_s", "runs", "steady.delay_p95_s"),
        ("flows.2.throughput", "flows", "steady.throughput_pps"),
        ("flows.2.delay_s.p95", "flows", "delay_s.p95"),
        ("nodes.2.energy_mj", "nodes", "energy_mj"),
    ],
)
def test_any_figure_is_plotted_against_a_path(swept, name, table, column):
    own = getattr(swept, table)
    expected = (own[own.id == 2] if "id" in own else own).groupby("primary_users.1.busy_s")[column].mean()
    points = plotted(swept, y=name)
    assert points.x.tolist() == [1, 3]
    assert points["mean"].tolist() == pytest.approx(expected.tolist())


@pytest.mark.slow
def test_trade_offs_times_and_distributions_agree_with_the_tables(swept):
    means = swept.runs.groupby("primary_users.1.busy_s").mean(numeric_only=True)
    points = plotted(swept, x="harm")
    assert points.x.tolist() == pytest.approx((100 * means["harm_share"]).tolist())
    assert points["mean"].tolist() == pytest.approx(means["steady.throughput_pps"].tolist())
    assert points.x_half_width.min() > 0
    in_time = plotted(swept, x="time").groupby("line")["mean"].mean()
    assert in_time.tolist() == pytest.approx(means.throughput_pps.tolist())
    for (_, line), (_, runs) in zip(
        swept.plot(cdf="delay").data.groupby("line"),
        swept.runs.groupby("primary_users.1.busy_s"),
        strict=True,
    ):
        assert np.all(np.diff(line["mean"]) > 0)
        tail_s = line.x[line["mean"] >= 95].min()
        assert runs["steady.delay_p95_s"].min() <= tail_s <= 1.01 * runs["steady.delay_p95_s"].max()
    assert plotted(swept, cdf="throughput").x.tolist()[:3] == sorted(swept.runs["steady.throughput_pps"][:3])


PLUGIN = """
from radio_node.plugin import ChannelPolicy, Figure, Setting

class Counting(ChannelPolicy):
    name = "counting"
    scale = Setting(1.0)

    def choose(self, neighbour, channels):
        self.record("clock", self.scale * (self.id + self.now_us / 1e6))
        return channels[0].number

class Highest(Figure):
    name = "highest"
    title = "Highest <b>value</b>"
    unit = "things"
    better = "less"

    def measure(self, run):
        return run.events("values").value.max()
"""


@pytest.mark.slow
def test_a_plugins_values_and_figure_are_like_ours_without_the_plugin(tmp_path, open_report):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    before, after = (
        tne.run(
            "line:3",
            repeat=3,
            duration=12,
            plugin=plugin,
            out=tmp_path / str(scale),
            settings={"mac.channel_policy": "counting", "counting.scale": scale},
        )
        for scale in (1, 2)
    )
    assert (
        tne.simulate("line:3", duration=12, plugin=plugin, settings={"mac.channel_policy": "counting"})[
            "plugin_highest"
        ]
        == before.runs.plugin_highest[0]
    )
    plugin.unlink()
    cli("report", before.path)
    values = before.events("values")
    assert values.value.tolist() == pytest.approx((values.node + values.t_us / 1e6).tolist())
    assert pd.read_csv(before.path / "runs.csv").plugin_highest[0] == pytest.approx(values.value.max())
    assert before.runs.digest.tolist() == after.runs.digest.tolist()
    assert before.plot(y="highest").data["mean"][0] == pytest.approx(before.runs.plugin_highest.mean())
    points = before.plot(x="time", y="clock").data.dropna(subset="mean")
    assert (points["mean"] - points.x).between(0.8, 3.2).all()
    assert "worse in highest <b>value</b>" in tne.compare(before, after, out=tmp_path / "c.html").findings[0]
    gate = cli("regress", after.path, "--baseline", before.path, "--json", cwd=tmp_path)
    assert "highest" in json.loads(gate.stdout)["reasons"][0]
    assert "<b>value" not in before.report.read_text().replace("\\u003c", "")
