"""Why a destination got nothing, from logs that are written by hand."""

import pytest

from tests.reports.by_hand import Run, check, flow

LONGER = "Try a longer --duration."


def link(a, b, **keys):
    return {"between": (a, b), **keys}


def found_in(run):
    own = run.figures()["flows"][0]
    return " ".join(own["notes"]), own["blocked"]


@pytest.mark.parametrize(
    ("links", "settings", "bound_pps", "says"),
    [
        (
            [(1, 2), link(2, 3, one_way=True)],
            {},
            0,
            "Node 3 is cut off: no chain of links that work both ways joins it to node 1. Both ways must share a channel.",
        ),
        (
            [(1, 2), link(2, 3, loss_db=102), link(1, 3, loss_db=104)],
            {},
            0,
            "Node 3 is cut off: even the best route from node 1 crosses link 2-3, whose SNR of 3.0 dB at full power is "
            "too low for DATA frames.",
        ),
        (
            [link(1, 2, loss_db=98.5), (2, 3)],
            {},
            2,
            "Node 3 got nothing: even the best route from node 1 crosses link 1-2, whose SNR of 6.5 dB at full power "
            "is too low for most DATA frames.",
        ),
        (
            [(1, 2), link(2, 3, loss_db=89)],
            {"power.target_snr_db": 3},
            2,
            "Node 3 got nothing: power.target_snr_db is too low for DATA frames.",
        ),
        (
            [(1, 2), link(2, 3, channel_ghz=2.43)],
            {"mac.protocol": "csma"},
            2,
            "Node 3 got nothing: csma uses only the first channel, 2.41 GHz, and no chain of links from node 1 has it "
            "free. Change radio.channels_ghz, or mac.protocol.",
        ),
        (
            [(1, 2), link(2, 3, channel_ghz=2.41)],
            {"mac.protocol": "common_channel"},
            2,
            "and another for its DATA",
        ),
        (
            [(1, 2), link(2, 3, channel_ghz=2.46)],
            {"mac.protocol": "common_channel"},
            2,
            "needs the first channel",
        ),
        (
            [(1, 2), (2, 3)],
            {},
            0,
            "Node 3 got nothing: the flow never had a route that carries DATA, so its bound is 0.",
        ),
    ],
)
def test_a_lasting_cause_is_named_and_no_longer_run_is_advised(tmp_path, links, settings, bound_pps, says):
    run = Run(tmp_path, [flow(1, 3)], settings, [bound_pps], links=links)
    run.packet(1, 9, "held")
    notes, blocked = found_in(run)
    assert says in notes
    assert blocked
    assert LONGER not in notes
    check(run.figures()["totals"], delivery_ratio=0, in_flight_share=0)


@pytest.mark.parametrize(
    ("links", "settings"),
    [
        ([(1, 2), link(2, 3, loss_db=98)], {}),
        ([(1, 2), link(2, 3, loss_db=88)], {"power.target_snr_db": 3}),
        ([(1, 2), link(2, 3, channel_ghz=2.41, loss_db=97)], {"mac.protocol": "csma"}),
        ([(1, 2), (2, 3)], {"mac.protocol": "common_channel"}),
    ],
)
def test_a_network_that_works_has_only_had_too_little_time(tmp_path, links, settings):
    run = Run(tmp_path, [flow(1, 3)], settings, links=links)
    run.packet(1, 9, "held")
    assert found_in(run) == (
        f"Node 3 got nothing: no node had begun to send DATA when the run ended. {LONGER}",
        False,
    )


@pytest.mark.parametrize(
    ("keys", "is_blocked"), [({}, True), ({"received_dbm": -109}, False), ({"from_s": 5}, False)]
)
def test_a_primary_user_that_never_leaves_csmas_channel_is_a_lasting_cause(tmp_path, keys, is_blocked):
    run = Run(
        tmp_path,
        [flow(1, 3)],
        {"mac.protocol": "csma"},
        primary_users=[{"channel_ghz": 2.41, "near": [2], **keys}],
    )
    run.bursts((1, 0, 10))
    run.packet(1, 9, "held")
    assert found_in(run)[1] == is_blocked


@pytest.mark.parametrize("node", [1, 3])
@pytest.mark.parametrize("up_s", [None, 5, 500])
def test_an_end_that_is_down_for_good_is_a_lasting_cause(tmp_path, node, up_s):
    events = [{"at_s": 1, "node": node, "state": "down"}]
    events += [{"at_s": up_s, "node": node, "state": "up"}] if up_s else []
    run = Run(tmp_path, [flow(1, 3)], events=events)
    run.packet(1, 0.5, "held")
    notes, blocked = found_in(run)
    assert (notes == f"Node 3 got nothing: node {node} goes down for good at 1 s.") == blocked == (not up_s)


def test_a_route_that_hardly_ever_works_is_named(tmp_path):
    run = Run(tmp_path, [flow(1, 3), flow(3, 1)], bounds_pps=[0.45, 0.45])
    run.packet(1, 9, "held")
    assert (
        found_in(run)[0]
        == "Node 3 got nothing: its route works so seldom that its bound is only 0.45 packets/s."
    )


def test_a_flow_that_offered_nothing_is_not_blocked(tmp_path):
    run = Run(tmp_path, [flow(1, 3)], bounds_pps=[0])
    assert found_in(run) == ("Node 3 got nothing: node 1 offered no packet before the run ended.", False)


def test_losses_and_disturbances_are_named(tmp_path):
    others = [{"channel_ghz": 2.41}]
    events = [{"at_s": 1, "node": 2, "state": "down"}]
    run = Run(tmp_path, [flow(1, 3), flow(3, 1)], events=events, primary_users=others, jammers=others)
    run.bursts((1, 0, 1))
    for number, fate in ((1, "held"), (1, "refused"), (1, "refused"), (2, "held"), (2, "refused")):
        run.packet(number, 1, fate)
    advice = "Check the scenario's events and primary users and jammers."
    assert [own["notes"] for own in run.figures()["flows"]] == [
        [f"Node 3 got nothing: most of its packets were lost (source queue full). {advice}"],
        [f"Node 1 got nothing: no node sent any DATA. {advice}"],
    ]


@pytest.mark.parametrize(
    ("holder", "shared", "rts", "aging_s", "says"),
    [
        (
            2,
            True,
            0,
            0,
            "Node 2 holds other flows too, and serves the longest queue first. Set routing.aging_s above 0.",
        ),
        (2, True, 1, 15, LONGER),
        (2, False, 1, 0, LONGER),
        (1, True, 0, 0, LONGER),
        (1, False, 2, 0, None),
    ],
)
def test_why_packets_are_still_queued(tmp_path, holder, shared, rts, aging_s, says):
    run = Run(tmp_path, [flow(1, 3), flow(2, 3)], {"routing.aging_s": aging_s})
    run.packet(1, 1, "held")
    for node, change in ((1, 1), (1, -1), (holder, 1)):
        run.backlog(node, 1, 1, change)
    run.backlog(holder if shared else 3, 1, 2, 1)
    run.sent(2, 1, "DATA", 0.01, 3)
    for _ in range(rts):
        run.sent(1, 1, "RTS", 0.01, 2)
    queued = f"its packets were still queued when the run ended. {says}"
    starved = "node 1 sent 2 RTSs and no DATA, while other nodes had the air."
    assert found_in(run) == (f"Node 3 got nothing: {queued if says else starved}", False)


@pytest.mark.parametrize(("queue_packets", "is_held_back"), [(2, True), (3, False)])
def test_a_destination_that_is_cut_off_holds_the_others_back(tmp_path, queue_packets, is_held_back):
    settings = {"coding.enabled": False, "routing.queue_packets": queue_packets}
    run = Run(tmp_path, [flow(1, 3, 2)], settings, links=[(1, 2), link(2, 3, quality="down")])
    for seq in range(2):
        run.event(1, 1, "offered", 1, seq)
        run.event(2, 2, "delivered", 1, seq, 2)
        run.event(1, 10, "held", 1, seq, 3)
    notes, blocked = found_in(run)
    assert notes.startswith("Node 3 is cut off")
    assert "Node 2" not in notes
    assert blocked
    assert ("the others get no more packets" in notes) == is_held_back
