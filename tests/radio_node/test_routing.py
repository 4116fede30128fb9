"""The routing protocols and their mailbox, with the test as the node."""

import math
from random import Random
from types import SimpleNamespace

from radio_node.extensions.base import build
from radio_node.network.routing.distance_vector import UNREACHABLE, DistanceVector
from radio_node.network.routing.mailbox import Mailbox
from radio_node.network.routing.olsr import graph

REQUEST = 0x8000


def vector(links, is_destination=False, **more):
    """Node 1's distance vector, over links with these shares of success. A hop is 16 steps."""
    services = SimpleNamespace(
        links=lambda: links,
        link_cost=lambda success: 1 / success,
        heard_us=lambda node: 0,
        **{"announce": lambda: None, "after": lambda delay_s, call: None} | more,
    )
    given = {"id": 1, "rng": Random(1), "is_destination": is_destination, "_services": services}
    return build(DistanceVector, {}, given)


def hear(protocol, sender, *rows):
    protocol.on_beacon(sender, rows)
    protocol.on_links_changed()


def test_a_lossy_link_is_a_long_one():
    protocol = vector({2: 0.25, 3: 1})
    hear(protocol, 2, (2, 0, 0))
    hear(protocol, 3, (2, 16, 0))
    assert (protocol.next_hop(2), protocol.distance(2)) == (3, 2)
    assert protocol.neighbour_distance(2, 2) == math.inf


def test_a_neighbour_that_may_route_through_this_node_is_asked_for_a_new_number():
    protocol = vector({2: 1, 3: 1})
    hear(protocol, 2, (9, 16, 0x7FFF))
    hear(protocol, 3, (9, 32, 0x7FFF))
    hear(protocol, 2, (9, UNREACHABLE, 0x7FFF))
    assert protocol.next_hop(9) is None
    assert protocol.beacon() == [(9, 0, REQUEST + 0), (9, UNREACHABLE, 0x7FFF)]
    hear(protocol, 3, (9, 32, 0))
    assert protocol.next_hop(9) == 3
    assert protocol.beacon() == [(9, 48, 0)]


def test_a_next_hop_whose_distance_keeps_rising_is_given_up():
    protocol, hops = vector({2: 1}), []
    for distance in (1, 3, 5):
        hear(protocol, 2, (9, 16 * distance, 0))
        hops.append(protocol.distance(9))
    assert hops == [2, 4, math.inf]


def test_a_request_is_passed_on_and_a_destination_takes_up_the_number():
    protocol = vector({2: 1, 3: 1}, is_destination=True)
    hear(protocol, 2, (9, 0, 4))
    hear(protocol, 3, (9, 1, REQUEST + 5), (1, 1, REQUEST + 70), (9, 8, REQUEST + 6))
    assert protocol.beacon() == [(9, 2, REQUEST + 5), (1, 0, 70), (9, 16, 4)]


def test_relays_cover_all_that_is_two_hops_away_with_few():
    # Only node 2 reaches 6. Of the others, node 4 reaches both that are left.
    assert graph.relays({2: {6, 7}, 3: {7, 8}, 4: {8, 9}, 5: {9}}) == {2, 4}
    assert graph.next_hops(1, {2: {6}, 3: set()}, {6: [7, 1], 7: [8], 5: [9]}) == {
        2: 2,
        3: 3,
        6: 2,
        7: 2,
        8: 2,
    }


def mailbox():
    timers, undelivered = [], []
    made = Mailbox(0, 10, lambda *timer: timers.append(timer), lambda *what: undelivered.append(what))
    return made, timers, undelivered


def test_a_message_for_one_neighbour_is_repeated_at_doubling_gaps_and_then_given_up():
    sender, timers, undelivered = mailbox()
    sender.post(2, b"hi")
    while sender.take():
        timers[-1][1]()
    assert [gap for gap, _ in timers] == [10, 20, 40, 80, 160]
    assert undelivered == [(2, b"hi")]


def test_a_message_that_comes_twice_is_confirmed_and_handed_over_once():
    (sender, timers, undelivered), (receiver, *_) = mailbox(), mailbox()
    sender.post(2, b"hi")
    message = sender.take()
    assert [receiver.hear(1, message) for _ in range(2)] == [True, False]
    assert not sender.hear(2, receiver.take())
    timers[-1][1]()
    assert (sender.take(), receiver.take(), undelivered) == (None, None, [])


def test_a_request_is_announced_again_until_it_is_answered():
    timers, announced = [], []
    links = {2: 1.0, 3: 1.0}
    own = vector(links, after=lambda delay_s, call: timers.append(call), announce=lambda: announced.append(1))
    own.on_beacon(2, [(3, 16, 0)])
    own.on_beacon(3, [(3, 0, 0)])
    own.on_links_changed()
    del links[3]
    own.on_links_changed()
    assert own.next_hop(3) is None
    announced.clear()
    timers[0]()
    assert announced
    own.on_beacon(2, [(3, 16, 1)])
    own.on_links_changed()
    assert own.next_hop(3) == 2
    announced.clear()
    timers[1]()
    assert not announced
