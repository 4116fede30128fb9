"""The MACs that `dsa` is compared with, against what theory says of each."""

import re

import pytest
from scipy.optimize import brentq

import tne
from radio_node.phy.waveform import SYMBOL_US
from radio_node.plugin import ContentionMac
from tests import invariants
from tests.harness import ROOT, cli, plan_of, run, scenario
from tne.planning.plugins import load_all
from topologies.catalogue import find
from topologies.errors import BadInput

BASELINES = ["csma", "common_channel", "tdma"]
# One frame for each win of the channel, straight to its destination.
DCF = {"mac.protocol": "csma", "mac.data_s": 0.001, "routing.policy": "shortest_path", "run.warmup_s": 15}


def bianchi_pps(stations, rts_cts, air_us, turnaround_us=200, window=16, stages=6):
    """Equations 7, 9 and 13 of Bianchi (2000), with 802.11's EIFS after a collision."""

    def tau(p):
        return 2 / (1 + window + p * window * sum((2 * p) ** k for k in range(stages)))

    t = tau(brentq(lambda p: 1 - (1 - tau(p)) ** (stations - 1) - p, 0, 1))
    idle, success = (1 - t) ** stations, stations * t * (1 - t) ** (stations - 1)
    slot_us, kinds = SYMBOL_US + turnaround_us, ["RTS", "CTS", "DATA", "ACK"][0 if rts_cts else 2 :]
    success_us = 2 * slot_us + sum(turnaround_us + air_us[kind] for kind in kinds)
    collision_us = 2 * slot_us + sum(turnaround_us + air_us[kind] for kind in (kinds[0], "ACK"))
    return 1e6 * success / (idle * slot_us + success * success_us + (1 - idle - success) * collision_us)


@pytest.mark.slow
@pytest.mark.parametrize("rts_cts", [True, False])
@pytest.mark.parametrize("stations", [2, 5, 10, 20])
def test_csma_follows_bianchis_model(tmp_path, stations, rts_cts):
    settings = DCF | {"mac.rts_cts": rts_cts, "traffic.random_flows": stations}
    results = run(tmp_path, f"clique:{stations}", settings, duration=45)
    expected = bianchi_pps(stations, rts_cts, results.events("sent").groupby("kind").airtime_us.median())
    assert results.runs["steady.throughput_pps"][0] == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
def test_csma_suffers_from_hidden_nodes_without_rts_and_cts(tmp_path):
    def carried(topology, rts_cts):
        flows = [{"source": leaf, "destinations": [1]} for leaf in range(2, 10)]
        path = scenario(tmp_path, find(topology).scenario.as_data()["links"], flows)
        return run(tmp_path, path, DCF | {"mac.rts_cts": rts_cts}, duration=25).runs["steady.throughput_pps"][
            0
        ]

    hidden = carried("star:9", False)
    assert hidden < 0.7 * carried("clique:9", False)
    assert hidden < 0.7 * carried("star:9", True)


@pytest.mark.parametrize("topology", ["line", "ring", "grid"])
def test_tdma_comes_close_to_the_bound_and_stays_under_it(tmp_path, topology):
    results = run(tmp_path, topology, {"mac.protocol": "tdma"})
    assert 0.9 < results.runs["steady.bound_share"][0] <= 1
    assert "tdma is central" in results.report.read_text()


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"events": [{"at_s": 3, "node": 2, "state": "down"}]}, "it changes within the run"),
        ({"flows": [{"source": 1, "destinations": [4]}]}, "flow 1 has no route"),
        ({"links": [(node, node + 1) for node in range(1, 40)]}, "too large"),
    ],
)
def test_tdma_refuses_what_it_cannot_schedule(tmp_path, more, reason):
    data = {"links": [(1, 2), (3, 4)], "flows": [{"source": 1, "destinations": [2]}]} | more
    with pytest.raises(BadInput, match=reason):
        plan_of(scenario(tmp_path, **data), {"mac.protocol": "tdma"})


def test_a_jammed_control_channel_stops_common_channel_but_not_dsa(tmp_path):
    line = find("line:4").scenario.as_data()
    path = scenario(tmp_path, line["links"], line["flows"], jammers=[{"channel_ghz": 2.41, "from_s": 10}])
    late = {}
    for protocol in ("common_channel", "dsa"):
        delivered = run(tmp_path, path, {"mac.protocol": protocol}, duration=25).events("packets")
        delivered = delivered.query("event == 'delivered'").t_us
        assert (delivered < 10e6).sum() > 100
        late[protocol] = (delivered > 12e6).sum()
    assert late["common_channel"] == 0
    assert late["dsa"] > 200


@pytest.mark.parametrize("topology", ["grid", "butterfly"])
@pytest.mark.parametrize("protocol", BASELINES)
@pytest.mark.slow
def test_each_keeps_to_its_channels_and_its_phases(tmp_path, protocol, topology):
    results = run(tmp_path, topology, {"mac.protocol": protocol}, duration=20)
    invariants.check(results)
    assert results.flows.delivered[0] > 150
    channels = results.events("sent").groupby("kind").channel.agg(set)
    if protocol != "tdma":
        assert channels["RTS"] == channels["CTS"] == channels["SYN"] == {0}
        assert channels["DATA"] == ({0} if protocol == "csma" else {1, 2})
    assert not {"discovery", "queue_exchange"} & set(results.events("phases").phase)


def test_a_sweep_ranks_the_macs_in_one_report(tmp_path, open_report):
    options = ("--topology", "line:4", "--repeat", 4, "--duration", 30, "--out", tmp_path / "out")
    result = cli("run", *options, "--sweep", "mac.protocol=dsa,csma,common_channel,tdma")
    (line,) = [line for line in result.stdout.splitlines() if "by throughput" in line]
    assert line.startswith("line:4, by throughput: ")
    assert re.search(r"csma \(-\d\d\.[^()]*\)\. Tests show only: .*tdma > [\w, ]*csma", line)
    text = open_report(tne.load(tmp_path / "out").report).inner_text("main")
    assert all(words in text for words in ("Ranking", "tdma is central", "csma uses only the first"))


@pytest.mark.parametrize("rts_cts", [True, False])
def test_csma_written_on_the_public_names_alone_runs_as_a_plugin_to_the_same_events(tmp_path, rts_cts):
    source = (ROOT / "radio_node/mac/baselines/csma.py").read_text()
    assert set(re.findall(r"self\.(_\w+)", source)).isdisjoint({*dir(ContentionMac), "_station", "_trickle"})
    source = re.sub(r"from radio_node\S+ import", "from radio_node.plugin import", source)
    source = source.replace("mac.retry_limit", "mine.limit").replace("import Steps", "import Setting, Steps")
    (tmp_path / "mine.py").write_text(
        source.replace('name = "csma"', 'name = "mine"\n    limit = Setting(7)')
    )
    plugins = load_all([tmp_path / "mine.py"])
    digests = {
        run(
            tmp_path, "butterfly", {"mac.protocol": name, "mac.rts_cts": rts_cts}, duration=4, plugins=plugins
        ).runs.digest[0]
        for name in ("csma", "mine")
    }
    assert len(digests) == 1
