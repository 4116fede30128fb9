"""What must hold of any run, checked from its logs without the product's own analysis."""

import itertools
from random import Random

import networkx as nx
import numpy as np

from radio_node.phy.schemes import NAMES
from radio_node.phy.waveform import airtime_us


def random_scenario(seed):
    """The content of a scenario file, and its profile. The network need not be connected."""
    rng = Random(seed)
    nodes = rng.sample(range(1, 65_535), rng.randint(2, 9))
    pairs = {frozenset((node, rng.choice(nodes[:k]))) for k, node in enumerate(nodes) if k}
    pairs |= {frozenset(pair) for pair in itertools.combinations(nodes, 2) if rng.random() < 0.15}
    kinds = [{}] * 6 + [
        {"quality": "weak"},
        {"quality": "down"},
        {"loss_db": 97},
        {"loss_db": 85, "fading": "rayleigh", "doppler_hz": 5},
        {"loss_db": 90, "fading": "rician"},
    ]
    links = [{"between": pair, **rng.choice(kinds)} for pair in sorted(map(sorted, pairs))]
    flows = []
    for _ in range(rng.randint(1, 3)):
        source, *destinations = rng.sample(nodes, min(len(nodes), rng.choice([2, 2, 3, 4])))
        load = rng.choice(
            [{}, {"rate_pps": 3}, {"rate_pps": 200}, {"packets": 20}, {"rate_pps": 9, "packets": 7}]
        )
        flows.append({"source": source, "destinations": destinations, **load})
    settings = {
        "run.duration_s": 12,
        "radio.channels_ghz": [2.41, 2.43, 2.46, 2.48][: rng.randint(1, 4)],
        "radio.modulation": rng.choice(["bpsk", "bpsk", "qpsk"]),
        "radio.retune_ms": rng.choice([0, 1, 1, 10]),
        "routing.policy": rng.choice(["paper", "hop_bias", "min_resource", "shortest_path"]),
        "routing.queue_packets": rng.choice([1, 8, 72]),
        "mac.acks": rng.random() < 0.7,
        "mac.ack_window_frames": rng.choice([1, 6, 32]),
        "mac.hopping": rng.choice(["cyclic", "cyclic", "random"]),
        "mac.neighbour_timeout_s": rng.choice([0.5, 15]),
        "coding.enabled": rng.choice(["auto", "auto", True, False]),
        "coding.block_size": rng.choice([1, 4, 4, 9]),
        "coding.field_bits": rng.randint(1, 8),
        "coding.coefficients": rng.choice(["dense", "triangular"]),
        "coding.decoder": rng.choice(["full_rank", "earliest", "earliest", "rank_deficient"]),
        "coding.repair": rng.random() < 0.7,
        "coding.repair_timeout_s": rng.choice([0.5, 10]),
        "coding.window_packets": rng.choice([16, 2048]),
        "traffic.packet_bytes": rng.choice([1, 100, 500, 1500]),
    }
    if rng.random() < 0.2:
        return {"links": links, "flows": flows, "settings": {"run.duration_s": 300}}, "paper"
    if rng.random() < 0.3:
        settings["rate.control"] = rng.choice(["snr", "thompson"]) if settings["mac.acks"] else "snr"
        settings["radio.modulation"] = "bpsk_1/2"
    return {"links": links, "flows": flows, "settings": settings}, "fast"


FAULTS_END_S = 6


def with_faults(data, seed):
    """Adds faults that are all over by FAULTS_END_S, and perhaps an interferer that stays on one of several channels."""
    rng, settings = Random(f"faults {seed}"), data["settings"]
    scale = 10 if settings["run.duration_s"] > 100 else 1
    channels = settings.get("radio.channels_ghz", [2.41, 2.43, 2.46])
    nodes = sorted({node for link in data["links"] for node in link["between"]})
    events, occupants = [], {"primary_users": [], "jammers": []}
    for _ in range(rng.randint(1, 5)):
        from_s, until_s = sorted(
            scale * rng.choice([0, *[FAULTS_END_S * rng.random()] * 9]) for _ in range(2)
        )
        until_s += rng.choice([1e-5, 0.001])
        kind, link = rng.choice(["node", "node", "link", "link", "interferer"]), rng.choice(data["links"])
        if kind == "interferer":
            bursts = rng.choice([{}, {"busy_s": 0.02, "idle_s": 0.05}, {"busy_s": 1, "idle_s": 1}])
            near = rng.sample(nodes, rng.randint(1, len(nodes)))
            lasting = rng.random() < 0.4 and len(channels) > 1
            when = {} if lasting else {"from_s": from_s, "until_s": until_s}
            entry = {
                "channel_ghz": channels[0] if lasting else rng.choice(channels),
                "near": near,
                **bursts,
                **when,
            }
            occupants[rng.choice(list(occupants))].append(entry | {"received_dbm": rng.choice([-70, -100])})
            continue
        what = {"node": rng.choice(nodes)}
        if kind == "link":
            what = {"link": rng.sample(link["between"], 2)}
            what |= rng.choice([{}, {}, {"one_way": True}, {"channel_ghz": rng.choice(channels)}])
        if kind == "node" or link.get("quality") != "down":
            events += [{"at_s": from_s, "state": "down", **what}, {"at_s": until_s, "state": "up", **what}]
    return data | occupants | {"events": events, "settings": settings | {"run.duration_s": 18 * scale}}


STILL_S = FAULTS_END_S + 30
_WATCHED_S = 25


def left_to_settle(data, seed, has_poor_links):
    """Make the flows light and endless, and add faults that last: links that work one way, and a node that stays down.

    A protocol that counts hops takes a link which carries its messages but no DATA, and so gets no poor links.
    """
    rng = Random(f"lasting {seed}")
    links = [
        link if has_poor_links or link.get("quality") == "down" else {"between": link["between"]}
        for link in data["links"]
    ]
    nodes = sorted({node for link in links for node in link["between"]})
    events = list(data["events"])
    for link in links:
        if link.get("quality") != "down" and rng.random() < 0.15:
            events.append(
                {
                    "at_s": FAULTS_END_S + 0.01,
                    "link": rng.sample(link["between"], 2),
                    "one_way": True,
                    "state": "down",
                }
            )
    joined = [set(link["between"]) for link in links]
    for pair in itertools.combinations(nodes, 2):
        if set(pair) not in joined and rng.random() < 0.1:
            links.append({"between": rng.sample(pair, 2), "one_way": True})
    if rng.random() < 0.3:
        events.append({"at_s": FAULTS_END_S + 0.01, "node": rng.choice(nodes), "state": "down"})
    flows = [
        {"source": f["source"], "destinations": f["destinations"], "rate_pps": 1, "arrivals": "constant"}
        for f in data["flows"]
    ]
    occupants = {
        kind: [each for each in data[kind] if "until_s" in each] for kind in ("primary_users", "jammers")
    }
    settings = data["settings"] | {"run.duration_s": STILL_S + _WATCHED_S, "mac.neighbour_timeout_s": 15}
    if settings["routing.policy"] == "paper":  # which knows no routes
        del settings["routing.policy"]
    return {"links": links, "flows": flows, "events": events, "settings": settings, **occupants}


def check_routes(results, data):
    """Once the network has been still for 30 s, a flow with a usable route delivers, and one with none sends no DATA.

    AODV takes any link on which it hears a hello or a request for a route, so there a one-way link may draw DATA.
    """
    is_trusting = results.runs["routing.protocol"][0] == "aodv"
    lasting = [event for event in data["events"] if event["at_s"] > FAULTS_END_S + 0.005]
    possible, usable = nx.Graph(), nx.Graph()
    for link in data["links"]:
        for graph in (possible, usable):
            graph.add_nodes_from(link["between"])
        is_cut = any(set(event.get("link", ())) == set(link["between"]) for event in lasting)
        if link.get("quality") != "down" and (is_trusting or not (is_cut or link.get("one_way"))):
            possible.add_edge(*link["between"])
        if link.keys() == {"between"} and not is_cut:
            usable.add_edge(*link["between"])
    for graph in (possible, usable):
        graph.remove_edges_from(list(graph.edges([event["node"] for event in lasting if "node" in event])))
    packets, coding, sent = (
        results.events(log).query(f"t_us > {STILL_S}e6") for log in ("packets", "coding", "sent")
    )
    with_route = set()
    for number, flow in enumerate(data["flows"], 1):
        own = set(packets.event[packets.flow == number]) | set(coding.event[coding.flow == number])
        if all(nx.has_path(usable, flow["source"], node) for node in flow["destinations"]):
            assert "delivered" in own, f"flow {number} starves"
        # A relay may still have a route for what it got before the source was cut off.
        routed = set().union(*(nx.node_connected_component(possible, node) for node in flow["destinations"]))
        moving = f"flow == {number} and event in ('arrived', 'released', 'sent')"
        movers = set(packets.query(moving).node) | set(coding.query(moving).node)
        assert movers <= routed, f"flow {number} has no route, and sends"
        with_route |= routed
    assert set(sent.node[sent.kind == "DATA"]) <= with_route, "a node with no route sends DATA"


def check_alive(results, data):
    """Once the faults are over, an endless flow whose ends are joined by strong links goes on.

    Alone, and with distances to steer by, it also delivers. Otherwise it may be starved or wander, but DATA moves.
    """
    run, packets = results.summary["runs"][0], results.events("packets")
    late_us, settings = run["duration_s"] * 0.5e6, run["settings"]
    strong = nx.Graph([link["between"] for link in data["links"] if link.keys() == {"between"}])
    for flow, figures in zip(data["flows"], run["flows"], strict=True):
        joined = nx.node_connected_component(strong, flow["source"]) if flow["source"] in strong else set()
        if "packets" in flow or not joined.issuperset(flow["destinations"]):
            continue
        moved = results.events("heard").query("kind == 'DATA' and addressed")
        if len(data["flows"]) == 1 and settings["routing.policy"] != "paper" and not figures["coding"]:
            moved = packets[packets.event == "delivered"]
        assert moved.t_us.max() > late_us, "deadlock"


def check_vacating(results, data):
    """A node sends nothing beyond mac.vacate_ms into a burst that it cannot miss."""
    sent, bursts = results.events("sent"), results.events("occupancy")
    vacate_us = 1000 * results.runs["mac.vacate_ms"][0]
    occupants = data.get("primary_users", []) + data.get("jammers", [])
    for burst in bursts.itertuples():
        near = sent[
            sent.node.isin(occupants[burst.occupant - 1].get("near", sent.node))
            & (sent.channel == burst.channel)
        ]
        is_late = (near.t_us + near.airtime_us).clip(upper=burst.end_us) > burst.t_us + vacate_us
        assert not (is_late & (near.t_us < burst.end_us)).any(), "a frame went later than mac.vacate_ms"


def check(results):
    run = results.summary["runs"][0]
    packets, sent, heard = (results.events(log) for log in ("packets", "sent", "heard"))
    _check_packets(run, packets)
    _check_radios(run, sent, heard)
    assert (run["totals"]["bound_share"] or 0) <= 1
    offs = results.events("mac").query("event == 'power_off'")
    for node, own in results.events("phases").groupby("node"):
        starts, ends = own.t_us.to_numpy()[1:], own.end_us.to_numpy()[:-1]
        assert (starts >= ends).all(), "an overlap in the phases"
        assert set(ends[starts > ends]) <= set(offs[offs.node == node].t_us), "a gap in the phases"


def _check_packets(run, packets):
    for flow in run["flows"]:
        own = packets[packets.flow == flow["id"]]
        offered, delivered = own[own.event == "offered"], own[own.event == "delivered"]
        assert flow["offered"] == len(offered) == flow["delivered"] + flow["pending"] + flow["lost"]
        assert flow["corrupt"] == 0
        assert not delivered.duplicated(["seq", "node"]).any()
        assert set(delivered.node) <= set(flow["destinations"])
        assert (offered.set_index("seq").fingerprint[delivered.seq].to_numpy() == delivered.fingerprint).all()
        assert flow["delivered"] == (delivered.groupby("seq").size() == len(flow["destinations"])).sum()
        assert flow["lost_by_cause"]["relay_full"] == 0, "a full relay must hold its neighbour back"
        if run["settings"]["coding.repair" if flow["coding"] else "mac.acks"]:
            causes = {cause for cause, count in flow["lost_by_cause"].items() if count}
            by_routing = (
                {"no_route", "link_failed", "looped"}
                if run["settings"]["routing.protocol"] != "distance_vector"
                else set()
            )
            assert causes <= {"source_full", "node_down", *by_routing}
        if flow["coding"] and run["settings"]["coding.repair"]:
            assert flow["lost_by_cause"]["node_down"] == 0


def _check_radios(run, sent, heard):
    assert sent.power_dbm.between(run["settings"]["power.min_dbm"], run["settings"]["power.max_dbm"]).all()
    for size, scheme, length_us in (
        sent[["bytes", "scheme", "airtime_us"]].drop_duplicates().itertuples(index=False)
    ):
        assert airtime_us(size, NAMES.index(scheme)) == length_us
    for node, own in sent.groupby("node"):
        starts, ends = own.t_us.to_numpy(), (own.t_us + own.airtime_us).to_numpy()
        assert (starts[1:] >= ends[:-1]).all(), "a radio sent two frames at once"
        received = heard[heard.node == node]
        to_us = received.t_us.to_numpy()
        from_us = to_us - received.airtime_us.to_numpy()
        begun, ended = np.searchsorted(starts, to_us), np.searchsorted(ends, from_us, side="right")
        assert (begun == ended).all(), "a radio sent and received at once"
    whole = heard[heard.kind != "damaged"]
    on_air = set(zip(sent.node, sent.t_us + sent.airtime_us, sent.channel, strict=True))
    assert set(zip(whole.peer, whole.t_us, whole.channel, strict=True)) <= on_air, "heard, but never sent"
