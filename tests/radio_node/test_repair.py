"""A coded flow through one relay, over links that misbehave."""

from random import Random

import pytest

from radio_node.event_log import EventLog
from radio_node.messages import Progress
from radio_node.network.coding.repair import Repair
from radio_node.network.flows import Flows
from radio_node.network.queues import Fate
from radio_node.settings import NodeSettings
from radio_node.transport.flow import Flow


class Chain:
    def __init__(self, packets, **settings):
        settings = NodeSettings(
            **{
                "coding_enabled": True,
                "traffic_packet_bytes": 1,
                "coding_window_packets": 64,
                "coding_block_size": 4,
                "coding_field_bits": 4,
            }
            | settings
        )
        flow, self.delivered, self.now_us, self.log = (
            Flow(1, 1, (3,), packets=packets, hands_over=True),
            [],
            0,
            EventLog(),
        )
        self.nodes = [
            Flows(node, settings, [flow] if node != 2 else [], 1, self.log, self.delivered.append)
            for node in (1, 2, 3)
        ]
        self.queues = [node.open(1, True) for node in self.nodes]

    def step(self, fate):
        """`fate` says, for a frame, how many copies arrive and whether its ACK does."""
        self.now_us += 100_000
        self.nodes[0].make_traffic(self.now_us)
        for sender, receiver, node in zip(self.queues, self.queues[1:], self.nodes, strict=False):
            if sender.ready(3) and receiver.room(3) > 1:
                outgoing = sender.take(self.now_us, [3])
                copies, acknowledged = fate(outgoing)
                for _ in range(copies):
                    receiver.accept(self.now_us, [3], outgoing.body)
                sender.settle(
                    self.now_us, [outgoing], 3, Fate.ACKNOWLEDGED if acknowledged else Fate.UNACKNOWLEDGED
                )
            node.hear_progress(self.now_us, receiver.progress())
        self.log.drain()

    def buffers(self):
        return max(
            *(len(queues.generations) for queues in self.queues), self.queues[2].destination.open_generations
        )


def lost_acks(rng):
    return lambda outgoing: (1, rng.random() < 0.5)


def duplicates(rng):
    return lambda outgoing: (2, True)


def silent_losses(rng):
    return lambda outgoing: (rng.random() < 0.8, True)


def generations_lost_whole(rng):
    doomed = {0: 4, 7: 8, 49: 4}

    def fate(outgoing):
        doomed[outgoing.key] = doomed.get(outgoing.key, 0) - 1
        return doomed[outgoing.key] < 0, True

    return fate


@pytest.mark.parametrize("bits", [1, 4])
@pytest.mark.parametrize("trouble", [lost_acks, duplicates, silent_losses, generations_lost_whole])
def test_a_flow_ends_whole_within_its_window(trouble, bits):
    chain, fate = Chain(199, coding_field_bits=bits), trouble(Random(1))
    for _ in range(40_000):
        chain.step(fate)
        assert chain.buffers() <= 64 // 4
        if len(chain.delivered) == 199 and not chain.buffers():
            break
    assert sorted(packet.seq for packet in chain.delivered) == list(range(199))
    assert chain.buffers() == 0


def test_without_repair_losses_leave_no_more_than_the_window_open():
    chain, fate = Chain(2000, coding_repair=False), silent_losses(Random(1))
    for _ in range(2100):
        chain.step(fate)
        assert chain.queues[2].destination.open_generations <= 16
    assert 200 < len(chain.delivered) < 1500


@pytest.mark.parametrize(("flush", "delivered"), [(True, 6), (False, 4)])
def test_only_the_flush_sends_the_last_part_filled_block(flush, delivered):
    chain = Chain(6, coding_flush=flush)
    for _ in range(50):
        chain.step(lambda outgoing: (1, True))
    assert len(chain.delivered) == delivered


@pytest.mark.slow
def test_generation_numbers_wrap():
    chain = Chain(66_000, coding_block_size=1, coding_field_bits=1)
    for _ in range(66_010):
        chain.step(lambda outgoing: (1, True))
    assert [packet.seq for packet in chain.delivered] == list(range(66_000))


def test_a_generation_that_was_overtaken_is_written_off_however_long_a_round_trip_takes():
    repair = Repair([7], least_timeout_us=10)
    for generation in range(3):
        repair.begin(generation, 4)
        repair.left(generation, generation, 7)
    repair.hear(100, Progress(1, 7, 1, base=0, done=0b10, gaps=[]))
    assert repair.due_us <= 110
    assert list(repair.overdue(109)) == []
    assert list(repair.overdue(110)) == [(0, 7, 4)]
