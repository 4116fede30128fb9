"""Trains spare work, and change nothing in a run."""

from collections import Counter

import pytest

import tne
from radio_node.actions import Train
from radio_node.node import Node
from tne.engine import executors
from tne.engine.event_loop import EventLoop


@pytest.fixture
def actions(monkeypatch):
    """How many actions of each type the nodes have asked for."""
    counts = Counter()
    apply = EventLoop._apply

    def counted(loop, now_us, node, asked):
        counts.update(map(type, asked))
        apply(loop, now_us, node, asked)

    monkeypatch.setattr(EventLoop, "_apply", counted)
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
def test_frames_that_go_one_by_one_give_the_same_digest(monkeypatch, actions, topology, settings):
    together = tne.simulate(topology, settings=settings, duration=12)["digest"]
    assert actions[Train]
    actions.clear()
    monkeypatch.setattr(executors, "Node", lambda config, end_us: Node(config))
    assert tne.simulate(topology, settings=settings, duration=12)["digest"] == together
    assert not actions[Train]
