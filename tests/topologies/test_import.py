"""The files that people bring: each gives the network that it describes, or is refused for its real fault."""

import gzip
import json
import re
import subprocess
from itertools import permutations

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.harness import TNE, cli, plan_of, run, world_of
from tests.topologies.samples import SAMPLES
from tne.exchange import import_file
from topologies.dynamics.world import DOWN, World
from topologies.errors import BadInput
from topologies.exchange.formats import export_network

S = 1_000_000
IN_ONE_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)


@pytest.fixture
def bring(tmp_path):
    def convert(content, *flows, name="given", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        _, notes = import_file(tmp_path / name, None, flows, tmp_path / "out.yaml", force=True, **options)
        return World(plan_of(tmp_path / "out.yaml", duration=100).cases[0].scenario, 1), " ".join(notes)

    return convert


def losses(world, t_us=0, channel=0):
    found = {pair: world.loss(*pair, channel).at(t_us) for pair in permutations(world.nodes, 2)}
    return {pair: loss_db for pair, loss_db in found.items() if loss_db < DOWN}


@pytest.mark.parametrize(
    "saved", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))]
)
@pytest.mark.parametrize("kind", SAMPLES)
def test_each_format_gives_its_chain_and_no_other_link(bring, kind, saved):
    world, notes = bring(saved(SAMPLES[kind]))
    assert "nodes 3; working links 2; connected pieces 1" in notes
    assert "from 1 to 3: 2 hops" in notes
    assert kind == "bonnmotion" or (1, 3) not in losses(world)
    if "roof" in SAMPLES[kind]:
        assert bring(SAMPLES[kind], "3:Roof")[0].scenario.flows[0].destinations == (1,)


@pytest.mark.parametrize(
    ("text", "values", "loss_db"),
    [
        ("src,dst,mean_rssi\n1,2,-85", None, 80),
        ("src,dst,SNR (dB)\n1,2,25", None, 80),
        ("src,dst,path_gain\n1,2,-80", None, 80),
        ("src,dst,packet_loss,rssi\n1,2,0,-104", None, 75),
        ("1 2 -80", "gain", 80),
        ("source,target,weight\n1,2,25", "snr", 80),
        ("source,target,loss\n1,2,8", "loss", 8),
        (",1,2\n1,,-85\n2,-85,", "rssi", 80),
        ('graph { 1 -- 2 [label="1.0"] }', "etx", 75),
    ],
)
def test_a_figure_that_says_how_well_a_link_works_is_used(bring, text, values, loss_db):
    assert losses(bring(text, values=values)[0]) == {(1, 2): loss_db, (2, 1): loss_db}


@pytest.mark.parametrize(
    "text",
    [
        "src,dst,prr\n1,2,0.8",
        json.dumps({"type": "NetworkGraph", "links": [{"source": "x", "target": "y", "cost": 1.25}]}),
    ],
)
def test_an_imported_link_delivers_the_share_that_its_file_gave(bring, tmp_path, text):
    bring(text)
    link = run(tmp_path, tmp_path / "out.yaml", duration=30).links.iloc[0]
    assert link.data_received / link.data_sent == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize(
    ("one", "other", "nodes"),
    [
        ("2", "2.000000000000000000e+00", 3),
        ("02", "2E+00", 3),
        ("2", "2,00", 3),
        ("Z\u00fcrich", "zu\u0308rich", 3),
        ("2", "2.000", 4),
        ("2000", "2e3", 4),
        ("2.1", "2.10", 4),
    ],
)
def test_a_name_is_one_node_however_it_is_spelt(bring, one, other, nodes):
    assert len(bring(f"from;to\n1;{one}\n{other};3\n")[0].nodes) == nodes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n1,2\n#N/A,3\n", "line 3: #N/A is a spreadsheet's error"),
        ("id,x,y\na,0,0\nb,9,1\nTotal,9,1\n", "line 4: this row seems to sum up"),
    ],
)
def test_a_row_that_a_spreadsheet_made_is_neither_a_comment_nor_a_node(bring, text, message):
    with pytest.raises(BadInput, match=message):
        bring(text)


def test_a_link_that_works_one_way_is_not_made_mutual(bring):
    assert set(losses(bring("a_,src,dst,pdr\n,1,2,1\n,2,1,0\n,2,3,1")[0])) == {(1, 2), (2, 3), (3, 2)}


def test_the_older_meshviewer_gives_nodes_by_their_place(bring):
    graph = {
        "nodes": [{"id": "aa"}, {"id": "bb"}],
        "links": [{"source": 1, "target": 0, "tq": 2.0, "vpn": False}],
    }
    assert losses(bring(json.dumps({"batadv": graph}), "aa:bb")[0]) == losses(
        bring("src,dst,pdr\n1,2,0.5")[0]
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.tcl",
            "".join(
                f"$node_({n}) set X_ {x}\n$node_({n}) set Y_ 0\n" for n, x in ((1, 0), (2, 400), (3, 200))
            )
            + '$ns_ at 6 "$node_(3) setdest 200 0 0"',
        ),
        (
            "b.tcl",
            "".join(
                f'$ns_ at {t} "$node_({n}) set X_ {x}"\n$ns_ at {t} "$node_({n}) set Y_ 0"\n'
                for t, n, x in ((0, 1, 0), (0, 2, 400), (6, 3, 200))
            ),
        ),
        ("d.csv", "time,id,x,y\n0,1,0,0\n0,2,400,0\n6,3,200,0"),
        (
            "e.eel",
            "0 nem:1 location gps 0,0,0\n0 nem:2 location gps 0.0036,0,0\n6 nem:3 location gps 0.0018,0,0",
        ),
    ],
    ids=lambda value: value[:11],
)
def test_a_node_relays_nothing_until_its_file_places_it(bring, tmp_path, name, text):
    assert "no path at the start, but one by 6 s" in bring(text, "1:2", name=name, range_m=250)[1]
    assert (
        run(tmp_path, tmp_path / "out.yaml", duration=10)
        .events("packets")
        .query("event == 'delivered'")
        .t_us.min()
        > 6e6
    )


def test_an_ns2_trace_keeps_its_range_and_its_antennas_are_left_out(bring, tmp_path):
    text = "Antenna/OmniAntenna set Z_ 1.5\n" + "".join(
        f"$node_({n}) set X_ {130 * n}\n$node_({n}) set Y_ 0\n" for n in range(1, 5)
    )
    assert "1 hop at" in bring(text, range_m=400)[1]
    assert all(
        words in bring(text)[1] for words in ("3 hops at", "250 m", "neither place nor move a node (1)")
    )
    links = run(tmp_path, tmp_path / "out.yaml", duration=6).links
    assert list(zip(links.sender, links.receiver, strict=True)) == [(1, 2), (2, 3), (3, 4)]


def test_an_event_log_keeps_a_frequencys_own_loss_and_moves_at_its_velocity(bring):
    world, _ = bring("0 nem:1 pathlossex nem:2,2410000000:120:130,0:70\n5 nem:1 pathloss nem:2,80")
    assert [losses(world, t_us, channel)[2, 1] for t_us in (0, 6 * S) for channel in (0, 1)] == [
        130,
        70,
        130,
        80,
    ]
    assert "never has a path" in bring("0 nem:1 pathlossex nem:2,2410000000:120")[1]
    world, _ = bring(
        "0 nem:1 location gps 5,5,0\n0 nem:2 location gps 5,5,9\n2 nem:2 velocity 90,0,10\n4 nem:2 velocity 0,90,1"
    )
    assert [world.tracks[2].at(t_s * S) for t_s in (2, 3, 6)] == [
        (0, 0, 9),
        (10, 0, 9),
        pytest.approx((20, 0, 11)),
    ]


@pytest.mark.parametrize(
    ("source", "target", "ways"),
    [("none", "none", {(1, 2), (2, 1)}), ("none", "delta", {(1, 2)}), ("delta", "none", {(2, 1)})],
)
def test_a_drawing_has_the_directions_of_its_arrowheads_and_its_declared_encoding(
    bring, source, target, ways
):
    nodes = "".join(
        f'<node id="n{at}"><data key="k"><y:Shape><y:NodeLabel>{name}</y:NodeLabel></y:Shape></data></node>'
        for at, name in enumerate(("café", "shed"))
    )
    edge = f'<edge source="n0" target="n1"><data key="e"><y:Arrows source="{source}" target="{target}"/></data></edge>'
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>\n'
    text += f'<graphml><graph edgedefault="directed">{nodes}{edge}</graph></graphml>'
    assert set(losses(bring(text.encode("latin-1"), "café:shed")[0])) == ways


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("10 7\n12 8\n14 9\n16 11", "4 separate pieces"),
        ("0.5 1.5 30\n1.0 2.5 31", "not the names of nodes"),
        ("1 2 0.9\n2 3 0.8", "hardly losses"),
        ("1 2 -60", "gains or received powers"),
        ("src,dst,lqi\n1,2,200", "may say whether a link works"),
        ("src,dst,pdr\n1,2,140", "cannot be among delivery ratios"),
        ("$node_(7) set X_ 1\n$node_(7) set Y_ 1", "only one node"),
        (",P,Q\nP,,70\nQ,70,\nR,70,70", "3 rows and 2 columns"),
        ("0 70 70 70\n" * 5, "5 rows and 4 columns"),
        (("70 " * 1001 + "\n") * 1001, "over the limit of 1,000 nodes"),
        ("Dear reader, this is prose\nand no network at all, sorry", "an unknown format"),
        ("<gexf></gexf>", "an unknown format"),
        ('{"type": "FeatureCollection"}', "an unknown format"),
        (b"PK\3\4\0\0\xff", "an unknown format"),
        (gzip.compress(b"graph { 1 -- 2 }", mtime=0)[:-6], "damaged gzip"),
        ("0 nem:1 commeffect nem:2,0,0,100,0,0,0", "commeffect"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_refusal_names_the_real_cause(bring, content, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        bring(content)


LARGE = {
    "bomb": (lambda: b" " * 60_000_000, "50 MB"),
    "deep json": (lambda: b"[" * 100_000, "20 deep"),
    "deep gml": (lambda: b"graph [" + b" a [" * 100_000, "20 deep"),
    "deep dot": (lambda: b"graph {" + b"{" * 100_000, "20 deep"),
    "wide json": (lambda: b"[" + b"[]," * 15_000_000 + b"1]", "values"),
    "wide gml": (lambda: b"graph [" + b" a 1" * 10_000_000, "5 MB"),
    "wide dot": (
        lambda: b"graph { %s }" % b"--".join([b"{%s}" % b" ".join(b"%d" % n for n in range(999))] * 99),
        "edges",
    ),
    "long list": (lambda: b"src,dst\n" + b"1,2\n" * 10_000_000, "rows"),
    "long row": (lambda: b"1," * 20_000_000, "cells"),
    "long k7": (
        lambda: b"{}\ndatetime,src,dst,pdr\n" + b"".join(b"0,1,%d,1\n" % n for n in range(10**6)),
        "1,000 nodes",
    ),
    "long track": (lambda: b"#3D\n" + b"10 " * 16_000_000, "events"),
    "long positions": (lambda: b"id,t,x,y\n" + b"1,1,1,1\n" * 5_000_000, "events"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LARGE)
def test_a_small_gzip_that_unpacks_past_a_limit_is_refused_within_a_gigabyte(tmp_path, name):
    make, message = LARGE[name]
    (tmp_path / "a.gz").write_bytes(gzip.compress(make(), 1))
    command = ["prlimit", "--data=1000000000", *TNE, "topology", "import", "a.gz", "--out", "a.yaml"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr


ONE_WAY = st.fixed_dictionaries(
    {"one_way": st.just(True), "loss_db": st.integers(80, 480).map(lambda n: n / 4)}
)


@IN_ONE_FOLDER
@given(
    st.dictionaries(
        st.sampled_from(list(permutations((1, 2, 3, 7, 65_534), 2))),
        ONE_WAY | st.just({"one_way": True}),
        min_size=1,
    ),
    st.sampled_from(["csv", "graphml", "eel"]),
)
def test_any_network_comes_back_with_the_same_links(bring, ways, kind):
    links = [{"between": pair, **keys} for pair, keys in ways.items()]
    world = world_of(
        links=links, flows=[{"source": links[0]["between"][0], "destinations": [links[0]["between"][1]]}]
    )
    assert losses(bring(export_network(world, kind)[0])[0]) == losses(world)


@settings(IN_ONE_FOLDER, max_examples=400)
@given(
    st.sampled_from(sorted(SAMPLES.values())),
    st.integers(0, 400),
    st.integers(0, 400),
    st.binary(max_size=6) | st.text('0-9e.,:"[]{}<>\n ', max_size=6).map(str.encode),
)
def test_any_bytes_end_in_a_scenario_that_loads_or_a_refusal(bring, tmp_path, sample, at, cut, other):
    (tmp_path / "out.yaml").unlink(missing_ok=True)
    try:
        bring(sample.encode()[:at] + other + sample.encode()[at + cut % 7 * (cut // 7) // 40 :])
    except BadInput:
        assert not (tmp_path / "out.yaml").exists()


def test_the_command_says_how_it_read_the_file(tmp_path):
    (tmp_path / "places.txt").write_text("name x y\nhut 0 0\nmill 30 10\nbarn 90 0\n")
    said = cli("topology", "import", "places.txt", "--out", "a.yaml", cwd=tmp_path).stdout
    assert said.startswith("Read as a table of positions in metres.")
    assert "from 1 to 3: 1 hop" in said
