from radio_node.messages import Grant, Offer, QueueReport
from radio_node.network.backpressure import Candidate
from radio_node.network.bursts import Request
from radio_node.network.policies import Step
from radio_node.settings import NodeSettings
from radio_node.transport import datagram
from radio_node.transport.flow import Flow
from tests.radio_node.bench import peer, router_of


def holding(backlogs):
    router, _ = router_of(settings=NodeSettings(routing_aging_s=0))
    for (flow, destination), packets in backlogs.items():
        burst = router.admit(2, flow, False, [destination], packets)
        for seq in range(packets):
            burst.accept(0, [destination], datagram.wrap(flow, seq, b""), False)
    return router


def decide(router, links):
    pressures = router.decide(0, [link.neighbour for link in links], 0)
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

    a.told_everything(0, [QueueReport(1, 9, 2, returns=1), QueueReport(2, 8, 17, returns=0)])
    decision = decide(router, links)
    assert decision.neighbour == 3
    assert decision.channel == 2
    assert decision.flow == 2
    assert decision.utility == 450


def test_a_refused_flow_lets_another_go_first_until_a_burst_is_granted():
    router = holding({(1, 9): 30, (2, 8): 5})
    neighbour = peer(2, 1, {})
    chosen = []
    for flow, is_refusal in ((1, True), (2, True), (2, False)):
        neighbour.answered(flow, is_refusal)
        chosen.append(decide(router, [Candidate(neighbour, 0, 60)]).flow)
    assert chosen == [2, 1, 1]


def test_nothing_is_sent_uphill():
    assert decide(holding({(1, 9): 5}), [Candidate(peer(2, 1, {(1, 9): 5}), 0, 60)]) is None


def test_multicast_sums_only_the_positive_differentials():
    neighbour = peer(2, 1, {(1, 6): 1, (1, 7): 9, (1, 8): 2})
    decision = decide(holding({(1, 6): 5, (1, 7): 5, (1, 8): 5}), [Candidate(neighbour, 0, 10)])
    assert decision.utility == 10 * (4 + 3)
    assert [offer.destination for offer in decision.offers] == [6, 8]


def test_one_frame_serves_several_virtual_queues():
    router = holding({(1, 6): 2, (1, 7): 2, (1, 8): 2})
    burst = router.begin(0, 1, {2: [Grant(6, 0, 1), Grant(7, 0, 1)]})
    window = burst.take(0, 9)
    assert burst.settle(0, window, {2: 1}) == {6: 1, 7: 1}
    assert router.queued(1).backlogs == {6: 1, 7: 1, 8: 2}


def test_a_destination_delivers_once_and_refuses_wrong_bytes():
    delivered = []
    router, _ = router_of(flows=[Flow(1, 2, (1,), hands_over=True)], deliver=delivered.append)
    burst = router.admit(2, 1, False, [1], 9)
    good = datagram.wrap(1, 0, b"abc")
    for packet in (good[:-1] + b"d", datagram.wrap(2, 0, b"abc"), good, good):
        burst.accept(0, [1], packet, False)
    assert [packet.payload for packet in delivered] == [b"abc"]


def test_a_source_leaves_promised_room_free_until_the_burst_is_closed():
    router, flows = router_of(flows=[Flow(1, 1, (9,))], settings=NodeSettings(routing_queue_packets=10))
    burst, _ = router.answer(0, Request(2, 1, False, [Offer(9, 4, 99)], 99))
    flows.make_traffic(0)
    assert router.queued(1).backlogs == {9: 6}
    burst.close(0)
    flows.make_traffic(0)
    assert router.queued(1).backlogs == {9: 10}


def test_a_destination_grants_only_what_is_offered():
    router, _ = router_of(flows=[Flow(1, 2, (1, 3))])
    burst, _ = router.answer(0, Request(2, 1, True, [Offer(1, 7, 7)], 90))
    assert [grant.packets for grant in burst.grants] == [7]


def test_a_step_still_unpacks_into_its_five_released_fields():
    step = Step(1, 2, 3, 4, True)
    step.neighbour = 7
    assert (*step, step.neighbour) == (1, 2, 3, 4, True, 7)
