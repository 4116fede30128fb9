"""Traces, replays and captures."""

import json
import subprocess

import pandas as pd
import pytest

import tne
from radio_node import codec, frames
from reports.metrics import time_use
from reports.metrics.journeys import journeys
from tests.harness import ROOT, changed_code, cli, need, run, scenario
from tne.explain import packet
from tne.explain.replay import open_run
from tne.store import pcap

ALOHA = ROOT / "examples/aloha.py"
ONE_HOP = [{"source": 1, "destinations": [2]}]


@pytest.mark.parametrize(
    ("topology", "settings"),
    [
        ("ring", {}),
        ("ring", {"routing.policy": "paper", "mac.acks": False}),
        ("grid", {"mac.protocol": "csma", "mac.rts_cts": False, "traffic.random_flows": 3}),
        ("butterfly", {"coding.enabled": False}),
        ("butterfly", {"routing.policy": "paper"}),
    ],
)
def test_the_parts_of_every_delivered_packets_trace_add_up_to_its_delay(tmp_path, topology, settings):
    results = run(tmp_path, topology, settings, duration=20)
    logs, packets = open_run(results.path).logs, results.events("packets")
    offered_us = packets.query("event == 'offered'").set_index(["flow", "seq"]).t_us
    delivered = packets.query("event == 'delivered'").groupby(["flow", "seq"]).t_us.agg(["max", "size"])
    whole = delivered[delivered["size"] == len(logs.scenario.flows[0].destinations)]["max"]
    ways = [way for way in journeys(logs, list(offered_us.index)) if way.fate == "delivered"]
    assert len(ways) == len(whole) > 100
    links = {frozenset(link.between) for link in logs.scenario.links}
    for way in ways:
        parts = [us for hop in way.hops for us in (hop.queued_us, hop.waiting_us, hop.on_air_us)]
        assert sum(parts) == whole[way.flow, way.packet] - offered_us[way.flow, way.packet]
        assert min(parts) >= 0
        nodes = [logs.scenario.flows[way.flow - 1].source, *(hop.receiver for hop in way.hops)]
        assert [hop.sender for hop in way.hops] == nodes[:-1]
        assert nodes[-1] == way.destination
        assert {frozenset((hop.sender, hop.receiver)) for hop in way.hops} <= links
        assert all(16_000 <= hop.on_air_us < 17_500 for hop in way.hops)
        assert way.generation == (
            way.packet // logs.scenario.settings["coding.block_size"]
            if results.summary["runs"][0]["flows"][0]["coding"]
            else None
        )


def test_the_retries_of_a_lossy_link_add_up_to_its_lost_frames(tmp_path):
    path = scenario(tmp_path, [{"between": (1, 2), "loss_db": 96.5}], [ONE_HOP[0] | {"packets": 40}])
    results = run(tmp_path, path, {"run.pcap": True}, duration=10)
    logs, link = open_run(results.path).logs, results.links.iloc[0]
    counts = [packet.retries(logs, way)[0] for way in journeys(logs, [(1, seq) for seq in range(40)])]
    assert sum(counts) == pytest.approx(link.data_sent - link.data_received, abs=int(link.data_received) - 40)
    assert sum(counts) > 5


def test_a_trace_gives_the_fate_of_a_packet_that_did_not_arrive(tmp_path):
    events = [{"at_s": 2, "link": (2, 3), "state": "down"}, {"at_s": 4, "node": 2, "state": "down"}]
    flows = [{"source": 1, "destinations": [3], "rate_pps": 100}]
    results = run(tmp_path, scenario(tmp_path, [(1, 2), (2, 3)], flows, events=events), duration=5)
    for fate, hops in (("dropped", 1), ("refused", 0), ("held", 0)):
        seq = results.events("packets").query(f"event == '{fate}'").seq.iloc[-1]
        way = json.loads(cli("trace", results.path, "--packet", seq, "--json").stdout)
        assert way["fate"] == fate
        assert len(way["hops"]) == hops
        assert way["delay_s"] is None
    assert "numbered from 0" in cli("trace", results.path, "--packet", 9999).stderr


def test_a_nodes_trace_has_the_utilities_that_it_chose_between(tmp_path):
    results = run(tmp_path, "grid", duration=4)
    events = json.loads(cli("trace", results.path, "--node", 1, "--from", 0, "--to", 4, "--json").stdout)[
        "events"
    ]
    assert sum(event["log"] == "sent" for event in events) == len(
        results.events("sent").query("node == 1 and t_us <= 4e6")
    )
    first = next(at for at, event in enumerate(events) if event["log"] == "sent" and event["kind"] == "RTS")
    options = [event for event in events[:first] if event["log"] == "decisions"][-1]["options"]
    assert events[first]["peer"] in {row["peer"] for row in options} == {2, 4}
    assert "weighs flow 1 to" in cli("trace", results.path, "--node", 1).stdout


def test_a_replay_confirms_the_digest_and_never_loads_a_stored_plugin(tmp_path):
    (tmp_path / "mine.py").write_text(ALOHA.read_text() + "open('ran', 'w')")
    command = ("--topology", "line:2", "--duration", 3, "--plugin", "mine.py", "--set", "mac.protocol=aloha")
    digest = json.loads(cli("run", *command, "--out", "out", "--json", cwd=tmp_path).stdout)["runs"][0][
        "digest"
    ]
    (tmp_path / "ran").unlink()
    refused, traced = cli("replay", "out", cwd=tmp_path), cli("trace", "out", "--packet", 0, cwd=tmp_path)
    assert refused.returncode == 1
    assert traced.returncode == 0
    assert not (tmp_path / "ran").exists()
    assert "mine.py with --plugin" in refused.stderr
    assert "mine.py with --plugin" in traced.stdout
    assert digest in cli("replay", "out", "--plugin", "mine.py", cwd=tmp_path).stdout


def test_other_code_is_named_as_the_reason_why_a_replay_differs(tmp_path):
    results = run(tmp_path, "line:2", duration=3)
    env = changed_code(tmp_path, "radio_node/mac/dsa/signalling.py", "_FIRST_TRY_SHARE = 1")
    result = cli("replay", results.path, "--pcap", tmp_path / "a.pcapng", cwd=tmp_path, env=env)
    assert result.returncode == 1
    assert "made by other code" in result.stderr
    assert not (tmp_path / "a.pcapng").exists()


def test_capturing_changes_no_event_and_hosts_and_replays_capture_the_same(tmp_path, lab):
    plain = run(tmp_path, "line:3", duration=3)
    hosted = tne.run("line:3", duration=3, pcap=True, testbed=lab.file, out=tmp_path / "hosted")
    assert cli("replay", plain.path, "--pcap", tmp_path / "again.pcapng").returncode == 0
    assert hosted.runs.digest[0] == plain.runs.digest[0]
    (capture,) = hosted.path.glob("runs/*/*.pcapng")
    assert sorted(pcap.read(capture)) == sorted(pcap.read(tmp_path / "again.pcapng"))
    assert not list(capture.parent.glob("*.bin"))


def own_fields(frame):
    """What the dissector must show of a frame, from the node's own decoder."""
    found = {key: [value] for key, value in frame._asdict().items() if isinstance(value, int | float)}
    found = {
        key: value
        for key, value in found.items()
        if key not in ("receiver", "coded", "served") or value != [0]
    }
    if (flags := found.pop("flags", None)) is not None:
        found |= {
            key: [bool(flags[0] & bit)]
            for key, bit in (("answer_now", 32), ("last_window", 64), ("retry", 128))
        }
    for rows, name in (
        ("links", "link"),
        ("queues", "queue"),
        ("offers", "offer"),
        ("grants", "grant"),
        ("progress",) * 2,
    ):
        for row in getattr(frame, rows, ()):
            for key in set(row._fields) - {"use", "done", "gaps"}:
                found.setdefault(f"{name}.{key}", []).append(getattr(row, key))
    for destination, value, seq in getattr(frame, "routes", ()):
        names = (
            "request.destination request.neighbour request.seq",
            "route.destination route.distance route.seq",
        )
        for key, own in zip(names[seq < 0x8000].split(), (destination, value, seq % 0x8000), strict=True):
            found.setdefault(key, []).append(own)
    if isinstance(frame, frames.Routing):
        found |= {"number": [frame.message.number], "receipt": [frame.message.is_receipt]}
    if rival := getattr(frame, "rival", None):
        found |= {f"rival.{key}": [value] for key, value in rival._asdict().items()}
    if isinstance(frame, frames.Data):
        found["hop.next"], found["hop.destination"] = map(list, zip(*frame.hops, strict=True))
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    "protocol", ["dsa", "csma", "common_channel", "tdma", "chatty", "crowded", "aodv", "rerouted"]
)
def test_tshark_reads_every_frame_as_the_logs_have_it(tmp_path, protocol):
    chatty = "class Chatty(Aloha):\n name = 'chatty'\n def run(self):\n"
    chatty += "  yield from self.send_control('RTS', 2, b'hi')\n  yield from super().run()"
    (tmp_path / "mine.py").write_text(ALOHA.read_text() + chatty)
    (tmp_path / "tne.lua").write_text(cli("dissector").stdout)
    settings = {"mac.protocol": protocol, "mac.rts_cts": False}
    if protocol == "crowded":
        settings = {"radio.channel_count": 1, "traffic.random_flows": 6}
    if protocol == "aodv":
        settings = {"routing.protocol": "aodv"}
    results = tne.run(
        "suite:relay-dies" if protocol == "rerouted" else "butterfly",
        duration=15 if protocol in ("crowded", "rerouted") else 5,
        settings={} if protocol == "rerouted" else settings,
        plugin=tmp_path / "mine.py",
        pcap=True,
        out=tmp_path / "out",
    )
    (capture,), sent = results.path.glob("runs/*/*.pcapng"), results.events("sent")
    # The dissector keeps the name under which it was released.
    expected = [
        {
            key.replace("nav_ms", "hold_ms"): value
            for key, value in own_fields(codec.decode(one.frame)).items()
        }
        for one in pcap.read(capture)
    ]
    assert any("rival.flow" in fields for fields in expected) == (protocol == "crowded")
    assert any("receipt" in fields for fields in expected) == (protocol == "aodv")
    assert any("request.seq" in fields for fields in expected) or protocol != "rerouted"
    radio = [
        "radio.sender",
        "radio.channel",
        "radio.airtime_us",
        "radio.power_dbm",
        "radio.frequency_khz",
        "kind",
    ]
    names = [f"tne.{key}" for key in {*radio, "receiver", *(key for fields in expected for key in fields)}]
    names += ["frame.time_epoch", "frame.len", "_ws.malformed", "_ws.expert", "_ws.lua.error"]
    command = [
        need("tshark", "tshark"),
        "-n",
        "-X",
        f"lua_script:{tmp_path}/tne.lua",
        "-r",
        capture,
        "-T",
        "json",
    ]
    output = subprocess.run(
        [*command, *(f"-e{name}" for name in names)], capture_output=True, check=True
    ).stdout
    shown = [each["_source"]["layers"] for each in json.loads(output)]
    assert len(shown) == len(sent) > 50
    assert not [key for layers in shown for key in layers if key.startswith("_ws")]

    def numbers(layers, key):
        return [
            float(
                {"True": 1, "False": 0}.get(text)
                or (int(text, 0) if text[:2] == "0x" else text.replace("False", "0"))
            )
            for text in layers.get(key, ["0"])
        ]

    for layers, fields in zip(shown, expected, strict=True):
        assert {key: numbers(layers, f"tne.{key}") for key in fields} == {
            key: pytest.approx(list(map(float, own)), rel=1e-5) for key, own in fields.items()
        }
    keys = ["frame.time_epoch", "frame.len", "tne.receiver", *(f"tne.{key}" for key in radio)]
    seen = pd.DataFrame([[numbers(layers, key)[0] for key in keys] for layers in shown])
    logged = [
        sent.t_us / 1e6,
        sent["bytes"] + 15,
        sent.peer,
        sent.node,
        sent.channel,
        sent.airtime_us,
        sent.power_dbm,
    ]
    logged += [
        sent.channel.map([2_410_000, 2_430_000, 2_460_000].__getitem__),
        sent.kind.astype(str).map(frames.KINDS.index),
    ]
    assert seen.to_numpy() == pytest.approx(pd.concat(logged, axis=1).to_numpy(dtype=float))


def test_the_busiest_nodes_time_is_split_as_by_hand(tmp_path):
    def shares(link, settings=None):
        results = run(tmp_path, scenario(tmp_path, [link], ONE_HOP), settings, duration=20)
        return time_use.bottleneck(open_run(results.path).logs, 0, 20_000_000).shares, results

    clean, results = shares((1, 2))
    assert clean[time_use.USEFUL] == pytest.approx(results.flows.delivered[0] * 0.016 / 20, abs=0.002)
    assert sum(clean.values()) == pytest.approx(1)
    assert clean[time_use.REPEATS] < 0.01
    lossy, results = shares({"between": (1, 2), "loss_db": 96.5})
    link = results.links.iloc[0]
    assert lossy[time_use.REPEATS] == pytest.approx(
        (link.data_sent - link.data_received) * 0.016 / 20, abs=0.002
    )
    assert "The largest is DATA that was lost" in results.report.read_text()
    assert "The largest is retuning" in shares((1, 2), {"radio.turnaround_ms": 5})[1].report.read_text()
