"""Trains and batches spare work, and change nothing but the order of events that fall on the same microsecond."""

from collections import Counter

import pytest

import tne
import tne.learn
from channel_models.packet import PacketChannel
from radio_node.node import Node
from tne.engine import executors
from tne.engine.event_loop import EventLoop


@pytest.fixture
def batches(monkeypatch):
    """The batches that ran to their end, and those that a neighbour cut short."""
    counts = Counter()
    close = PacketChannel.close

    def counted(channel, batch):
        counts["whole" if batch.given == len(batch.frames) else "cut"] += 1
        close(channel, batch)

    monkeypatch.setattr(PacketChannel, "close", counted)
    return counts


@pytest.mark.parametrize(
    ("topology", "settings"),
    [
        ("line", {}),
        ("grid", {"radio.sensing_ms": 20.48, "radio.retune_ms": 0}),
        ("butterfly", {}),
        ("ring", {"mac.protocol": "common_channel"}),
        ("line", {"mac.hopping": "random"}),
    ],
)
def test_frames_that_go_one_by_one_give_the_same_digest(monkeypatch, batches, topology, settings):
    together = tne.simulate(topology, settings=settings, duration=12)["digest"]
    assert batches["whole"]
    assert batches["cut"]
    batches.clear()
    monkeypatch.setattr(executors, "Node", lambda config, end_us: Node(config))
    assert tne.simulate(topology, settings=settings, duration=12)["digest"] == together
    assert not batches


def test_an_agent_is_told_of_deliveries_in_the_middle_of_a_batch(monkeypatch):
    def deliveries():
        env = tne.learn.make("line:5", node=1, duration=12)
        env.reset(seed=1)
        found = []
        is_over = False
        while not is_over:
            _, _, terminated, truncated, info = env.step(0)
            found.append(info["delivered"])
            is_over = terminated or truncated
        return found

    batched = deliveries()
    with monkeypatch.context() as patch:
        patch.setattr(EventLoop, "flush", lambda loop, now_us: None)
        assert deliveries() != batched
    monkeypatch.setattr(PacketChannel, "batch", lambda *arguments: None)
    assert deliveries() == batched
