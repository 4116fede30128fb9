import math

import pytest

from radio_node.event_log import EventLog
from radio_node.messages import QueueReport, Route
from radio_node.network.backpressure import Candidate
from radio_node.network.distances import UNREACHABLE, Distances, in_hops
from radio_node.network.policies import HopBias, Paper, RateBias
from radio_node.network.queues import Fate
from radio_node.network.router import Router
from radio_node.settings import NodeSettings
from radio_node.transport import datagram
from radio_node.transport.flow import Flow
from tests.radio_node.bench import peer


def holding(backlogs, **settings):
    router = Router(1, NodeSettings(**{"routing_aging_s": 0} | settings), Paper(0), [], 1, EventLog(), print)
    for (flow, destination), packets in backlogs.items():
        for seq in range(packets):
            router.open(flow, False).accept(0, [destination], datagram.wrap(flow, seq, b""))
    return router


def decide(router, links):
    pressures = router.pressures(0, [link.neighbour for link in links], 0)
    pressed = [link for link in links if link.neighbour.id in pressures.towards]
    return pressures.decision(max(pressed, key=pressures.utility), pressed) if pressed else None


def test_utility_is_rate_times_differential_times_alpha():
    router = holding({(1, 9): 10, (2, 8): 20})
    a = peer(2, 1, {(1, 9): 2, (2, 8): 17})  # differentials 8 and 3
    b = peer(3, 1, {(1, 9): 9, (2, 8): 5})  # 1 and 15
    links = [Candidate(a, 0, 60), Candidate(b, 2, 30)]
    decision = decide(router, links)
    assert decision.neighbour == 2
    assert decision.channel == 0
    assert decision.flow == 1
    assert decision.utility == 480

    a.told_everything(0, [QueueReport(1, 9, 2, returns=1), QueueReport(2, 8, 17, returns=0)], [])
    decision = decide(router, links)
    assert decision.neighbour == 3
    assert decision.channel == 2
    assert decision.flow == 2
    assert decision.utility == 450


def test_nothing_is_sent_uphill():
    assert decide(holding({(1, 9): 5}), [Candidate(peer(2, 1, {(1, 9): 5}), 0, 60)]) is None


def test_multicast_sums_only_the_positive_differentials():
    neighbour = peer(2, 1, {(1, 6): 1, (1, 7): 9, (1, 8): 2})
    decision = decide(holding({(1, 6): 5, (1, 7): 5, (1, 8): 5}), [Candidate(neighbour, 0, 10)])
    assert decision.utility == 10 * (4 + 3)
    assert [offer.destination for offer in decision.offers] == [6, 8]


def test_one_frame_serves_several_virtual_queues():
    queues = holding({(1, 6): 2, (1, 7): 2, (1, 8): 2}).queues[1]
    outgoing = queues.take(0, [6, 7])
    for destination in outgoing.destinations:
        queues.settle(0, [outgoing], destination, Fate.ACKNOWLEDGED)
    assert queues.backlogs == {6: 1, 7: 1, 8: 2}


def test_a_destination_delivers_once_and_refuses_wrong_bytes():
    delivered = []
    flow = Flow(1, 2, (1,), hands_over=True)
    queues = Router(1, NodeSettings(), Paper(0), [flow], 1, EventLog(), delivered.append).queues[1]
    good = datagram.wrap(1, 0, b"abc")
    for packet in (good[:-1] + b"d", datagram.wrap(2, 0, b"abc"), good, good):
        queues.accept(0, [1], packet)
    assert [packet.payload for packet in delivered] == [b"abc"]


@pytest.mark.parametrize(("policy", "via", "hops"), [(HopBias, 2, 1), (RateBias, 3, 2)])
def test_a_lossy_link_is_long_only_by_rate(policy, via, hops):
    distances = Distances(1, False, policy(1))
    distances.update(0, [peer(2, 0.25, routes=[Route(2, 0, 2)]), peer(3, 1, routes=[Route(2, 16, 2)])])
    assert distances.routes[2].via == via
    assert in_hops(distances.routes[2]) == hops


def test_a_route_back_through_this_node_is_no_route():
    distances, behind = Distances(1, False, HopBias(1)), peer(3, 1, routes=[Route(2, 32, 1)])
    distances.update(0, [peer(2, 1, routes=[Route(2, 0, 2)]), behind])
    assert distances.update(0, [behind])
    assert distances.routes[2].distance == UNREACHABLE


def test_a_distance_that_keeps_rising_is_withdrawn_for_a_while():
    distances, hops = Distances(1, False, HopBias(1)), []
    for t_s, distance in [*((step / 10, 3 * step) for step in range(9)), (5, 2)]:
        distances.update(round(t_s * 1e6), [peer(2, 1, routes=[Route(9, 16 * distance, 3)])])
        hops.append(in_hops(distances.routes[9]))
    assert hops == [1, 4, 7, 10, 13, 16, math.inf, math.inf, math.inf, 3]
