"""A large network's shortcuts, against the channel that follows every signal."""

from random import Random

import pytest

from channel_models import packet
from channel_models.packet import PacketChannel
from radio_node.settings import NodeSettings
from tests.harness import world_of
from topologies.dynamics.path_loss import Separation

BPSK = 0


def scattered(shadowing_db, moving):
    rng = Random(1)
    places = [{"x_m": rng.uniform(0, 500), "y_m": rng.uniform(0, 500)} for _ in range(160)]
    events = [{"at_s": 0, "node": n + 1, "speed_mps": 40, **places[80 + n]} for n in range(moving)]
    links = [{"between": (1, 2), "quality": "down"}, {"between": (3, 99)}]
    settings = {
        "channel.path_loss": "log_distance",
        "channel.shadowing_db": shadowing_db,
        "run.duration_s": 2,
    }
    positions = [{"node": n + 1, **place} for n, place in enumerate(places[:80])]
    return world_of(settings, positions=positions, events=events, links=links)


def sensed_and_heard(world):
    air, rng, sensed, heard = PacketChannel(world, NodeSettings()), Random(2), [], 0
    for node in world.nodes:
        air.tune(0, node, 0)
    for now_us in range(10_000, 2_000_000, 20_000):
        senders = enumerate(rng.sample(world.nodes, 6))
        sent = [air.transmit(now_us + 300 * at, node, bytes(60), -5, BPSK) for at, node in senders]
        sensed += [air.sense(now_us + 1900, node) for node in world.nodes]
        heard += sum(reception.content == one.content for one in sent for reception in air.finish(one))
    return sensed, heard


@pytest.mark.parametrize(("shadowing_db", "moving"), [(0, 0), (4, 20)])
def test_faint_signals_are_sensed_alike_and_cost_as_many_frames(monkeypatch, shadowing_db, moving):
    sensed, heard = sensed_and_heard(scattered(shadowing_db, moving))
    monkeypatch.setattr(packet, "MOST_FOLLOWED", 1000)
    exact_sensed, exact_heard = sensed_and_heard(scattered(shadowing_db, moving))
    assert sensed == pytest.approx(exact_sensed, abs=0.1)
    assert heard == pytest.approx(exact_heard, rel=0.02)
    assert heard > 1000


@pytest.mark.parametrize("shadowing_db", [0, 4])
def test_no_pair_in_reach_is_passed_over(shadowing_db):
    world = scattered(shadowing_db, 20)
    tracks, settings = world.tracks, world.scenario.settings
    expected = {
        (a, b)
        for a in tracks
        for b in tracks
        if a < b
        and Separation(tracks[a], tracks[b], settings, f"1/shadowing/{a}/{b}").range_db(2.41)[0] <= 100
    }
    assert set(world.pairs(-5)) == expected | {(1, 2), (3, 99)}
