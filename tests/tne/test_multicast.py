"""Multicast, coded or not, and fairness between flows that share channels."""

import json

import pytest

import tne
from benchmarks.multicast import lossy_network, on, star
from radio_node.mac.baselines.lanes import Move, Quotas
from radio_node.messages import Rival
from radio_node.network.rivals import Rivals
from tests.harness import cli, plan_of, scenario
from tne.planning.bound import routing_bound
from tne.studies import coding_gain
from topologies.catalogue import find
from topologies.dynamics.world import World

UNCODED = {"coding.enabled": False}


def steady(network, settings, duration=50, key="throughput_pps"):
    return tne.simulate(network, settings={"run.warmup_s": 15} | settings, duration=duration)[f"steady.{key}"]


def test_the_butterfly_has_three_quarters_without_coding():
    found = json.loads(cli("topology", "bound", "butterfly", "--json").stdout)
    assert [found["link_rates"], found["routing_link_rates"]] == pytest.approx([6 / 7, 3 / 4])


@pytest.mark.parametrize(("leaves", "loss"), [(2, 0.5), (3, 0.0), (4, 0.3)])
def test_without_coding_a_star_needs_as_many_frames_as_its_unluckiest_leaf(tmp_path, leaves, loss):
    data = coding_gain._star(leaves, loss).scenario.as_data()
    frames = sum(1 - (1 - loss**tries) ** leaves for tries in range(200))
    case = plan_of(scenario(tmp_path, **data)).cases[0]
    assert routing_bound(World(case.scenario)) == pytest.approx(1 / frames, rel=1e-3)


@pytest.mark.slow
def test_coding_gains_only_where_receivers_lose_different_frames():
    assert steady(star(75), {}, 30) / steady(star(75), UNCODED, 30) == pytest.approx(1, abs=0.05)
    uncoded = steady(star(96.1), UNCODED, 90)
    # It too must keep broadcasting while its receivers lack different packets, or coding's gain would be overstated.
    assert uncoded > 15.5
    assert steady(star(96.1), {"coding.block_size": 16}, 90) / uncoded > 1.1


@pytest.mark.slow
def test_tdma_mixes_on_the_butterfly_and_without_coding_takes_three_trees():
    coded, uncoded = (
        steady("butterfly", {"mac.protocol": "tdma"} | own, key="bound_share") for own in ({}, UNCODED)
    )
    # Two direct ways would give 58%, and routing can reach 87.5%.
    assert 0.7 < uncoded < coded
    assert coded > 0.77


@pytest.mark.slow
@pytest.mark.parametrize("link", [{"loss_db": 96.1}, {"loss_db": 88, "fading": "rayleigh", "doppler_hz": 5}])
def test_tdma_without_coding_repeats_what_a_receiver_missed_so_coding_gains_no_more_than_it_can(link):
    network = star(0) | {"links": [{"between": [1, leaf]} | link for leaf in range(2, 6)]}
    settings = {"mac.protocol": "tdma", "run.warmup_s": 10}
    coded, uncoded = (tne.simulate(network, settings=settings | own, duration=40) for own in ({}, UNCODED))
    # The theory of the lossy star gives 1.55.
    assert coded["steady.throughput_pps"] / uncoded["steady.throughput_pps"] < 1.55
    assert uncoded["steady.throughput_pps"] > 18
    assert uncoded["steady.delay_p95_s"] < 8


@pytest.mark.slow
def test_tdma_gives_a_quota_to_each_transmission_though_two_take_a_destination_the_same_way():
    pairs = [(1, 2), (1, 3), (1, 4), (2, 5), (3, 5), (2, 6), (4, 6), (3, 7), (4, 7)]
    links = [{"between": pair} for pair in pairs]
    network = {"links": links, "flows": [{"source": 1, "destinations": [5, 6, 7]}]}
    assert steady(network, {"mac.protocol": "tdma", "coding.block_size": 10}, 40, "bound_share") > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("number", [110, 211], ids=["a relay is full for some destinations", "a minor route"])
def test_tdma_without_coding_keeps_its_packets_to_the_planned_trees(number):
    settings = {"mac.protocol": "tdma", "run.warmup_s": 30} | UNCODED
    found = tne.simulate(lossy_network(number), settings=settings, duration=80)
    assert found["steady.bound_share"] > 0.55
    assert found["steady.delay_p95_s"] < 20


def test_a_generation_does_not_wait_for_ever_for_the_quota_of_a_move_that_has_too_little_time():
    cycle = [0]
    main, small = Move(1, 3, 3, 0.75, 1, 0.75), Move(1, 3, 3, 0.25, 2, 0.25)
    quotas = Quotas([main, small], 4, lambda: cycle[0])
    quotas.moves = {3: main}
    quotas.count(0, 3, 3)
    allowed = []
    for cycle[0] in (0, 2, 2.1):
        allowed.append(quotas.allows(0, 3))
    assert allowed == [False, False, True]


@pytest.mark.slow
def test_destinations_that_share_a_way_share_their_frames(tmp_path):
    done = tne.run(on("grid:4x4", 1, 4, 13, 16), duration=30, settings=UNCODED, out=tmp_path)
    sent = done.events("sent").query("kind == 'DATA'").groupby("node").size()
    # Apart, the three take twelve hops. Destination 16 lies three hops beyond either of the others.
    assert (sent > sent.max() / 10).sum() == 8


def test_a_light_flow_takes_no_second_way(tmp_path):
    done = tne.run("butterfly", duration=10, settings={"traffic.rate_pps": 12} | UNCODED, out=tmp_path)
    assert set(done.events("sent").query("kind == 'DATA'").node) == {1, 2, 3}


def starved(served=10):
    """A node that has heard node 9 say that its flow 3 finds no channel."""
    rivals = Rivals(2)
    rivals.hear_request(0, 9, 3, served, is_full=True, is_crowded=True)
    return rivals


def test_a_source_gives_way_only_while_it_is_far_ahead_of_another_flow():
    rivals = starved(100)
    assert not rivals.rest_if_ahead(0, 1, 200, 1000)
    assert not rivals.rest_if_ahead(0, 3, 300, 1000)
    assert rivals.rest_if_ahead(0, 1, 300, 1000)
    assert [rivals.is_resting(t_us, 1) for t_us in (3999, 4000)] == [True, False]


@pytest.mark.parametrize(
    ("news", "left"),
    [
        (lambda rivals: rivals.hear_request(1, 9, 3, 50, is_full=False, is_crowded=True), None),
        (lambda rivals: rivals.hear_request(1, 9, 3, 50, is_full=True, is_crowded=False), Rival(3, 50, 1)),
        (lambda rivals: rivals.hear_queues(9, [4]), None),
        (lambda rivals: rivals.hear_queues(8, []), Rival(3, 10, 1)),
        (lambda rivals: rivals.hear_of(1, 8, Rival(3, 5, 7)), Rival(3, 10, 1)),
    ],
    ids=["caught up", "served", "done", "another's SYN", "older word"],
)
def test_the_newest_word_of_a_rival_holds(news, left):
    rivals = starved()
    news(rivals)
    assert rivals.neediest(1, beside=1) == left


def test_word_of_a_rival_dies_out_though_two_nodes_keep_telling_each_other():
    nodes = [starved(), Rivals(2)]
    told_s = []
    for second in range(60):
        rival = nodes[second % 2].neediest(second * 1_000_000, beside=1)
        nodes[1 - second % 2].hear_of(second * 1_000_000, second % 2, rival)
        told_s += [second] * bool(rival)
    assert told_s == list(range(30))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("links", "rivals", "events"),
    [
        (
            ["12", "13", "34", "35", "56"],
            [{"destinations": [4], "stop_s": 30}, {"source": 5, "destinations": [6]}],
            [],
        ),
        (
            ["12", "13", "14", "23", "24", "34", "45"],
            [{"destinations": [5]}],
            [{"at_s": 15, "node": 5, "state": "down"}],
        ),
    ],
    ids=["it stops", "its destination dies"],
)
def test_giving_way_ends_soon_after_the_rival_does(tmp_path, links, rivals, events):
    network = {
        "links": [{"between": list(map(int, pair))} for pair in links],
        "flows": [{"source": 1, "destinations": [2]}, *({"source": 3} | flow for flow in rivals)],
        "events": events,
        "settings": {"radio.channels_ghz": [2.41]},
    }
    usual = tne.run(network, duration=90, out=tmp_path / "usual")
    plain = tne.run(network, duration=90, settings={"routing.most_lead": None}, out=tmp_path / "plain")
    assert "gave_way" in set(usual.events("mac").event)
    # To rest for all of the 30 s that a rival is remembered would cost 30%.
    assert usual.flows.delivered[0] > 0.9 * plain.flows.delivered[0]


@pytest.mark.slow
def test_nobody_gives_way_where_channels_are_to_spare():
    flows = [{"source": 1, "destinations": [2]}, {"source": 3, "destinations": [7]}]
    network = find("line").scenario.as_data() | {"flows": flows}
    plain, usual = (
        tne.simulate(network, settings=own, duration=20) for own in ({"routing.most_lead": None}, {})
    )
    assert usual["digest"] == plain["digest"]


@pytest.mark.slow
def test_the_study_parts_the_gain(monkeypatch, tmp_path, open_report):
    for name, value in {"_REPEAT": 2, "_DURATION_S": 8, "_WARMUP_S": 3, "_STARS": [(4, 0.0)]}.items():
        monkeypatch.setattr(coding_gain, name, value)
    study = coding_gain.compute(1)
    butterfly, _, clean = (row["gains"] for row in study.data["networks"])
    assert butterfly["mixing"]["theory"] == pytest.approx(8 / 7)
    assert [gain["theory"] for gain in clean.values()] == pytest.approx([1, 4, 1])
    assert clean["broadcast"]["measured"]["mean"] > 3
    (page := tmp_path / "report.html").write_text(study.article.render())
    open_report(page)


@pytest.mark.slow
def test_giving_way_evens_out_flows_that_share_one_channel():
    flows = [
        {"source": 1, "destinations": [2]},
        {"source": 3, "destinations": [4]},
        {"source": 4, "destinations": [2]},
    ]
    network = find("clique:4").scenario.as_data() | {"flows": flows}
    plain, fair = (
        tne.simulate(network, settings={"radio.channel_count": 1, "routing.most_lead": lead}, duration=40)
        for lead in (None, 1)
    )
    assert fair["digest"] != plain["digest"]
    assert fair["steady.jain_index"] > 0.9
