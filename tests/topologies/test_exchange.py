import re

import networkx as nx
import pytest

from tests.harness import cli, plan_of, world_of
from tne.exchange import export_file, import_file
from topologies.dynamics.world import DOWN, World
from topologies.errors import BadInput
from topologies.exchange.formats import export_network

S = 1_000_000


@pytest.fixture
def imported(tmp_path):
    """The world that the written scenario gives, and the notes."""

    def convert(text, flow="1:2", encoding="utf-8"):
        (tmp_path / "given").write_bytes(text.encode(encoding))
        _, notes = import_file(tmp_path / "given", None, [flow], tmp_path / "out.yaml", force=True)
        return World(plan_of(tmp_path / "out.yaml").cases[0].scenario, 1), " ".join(notes)

    return convert


def matrix(world, t_us=0, channel=0):
    pairs = [(a, b) for a in world.nodes for b in world.nodes if a != b]
    return {pair: loss_db for pair in pairs if (loss_db := world.loss(*pair, channel).at(t_us)) < DOWN}


def test_an_event_log_keeps_directions_times_and_its_last_word(imported):
    world, notes = imported(
        """# a comment
        10.5\tnem:1 pathLoss nem:2,300 nem:3,70,72
        -Inf nem:1 pathloss nem:2,60
        0 nem:2 pathloss nem:1,80,81  # the last wins
        0 nem:1 antennaprofile 1,0,0
        """
    )
    assert matrix(world) == {(2, 1): 80, (1, 2): 81}
    assert matrix(world, 11 * S) == {(1, 3): 70, (3, 1): 72}
    assert "'antennaprofile' lines (1)" in notes


def test_an_event_log_of_locations_gives_positions(imported):
    world, _ = imported(
        "0 nem:1 location gps 60,10,2\n0 nem:2 location gps 60.001,10,2,msl\n5 nem:2 location gps 60,10.002,9"
    )
    # A thousandth of a degree is 111 m northwards, and half that eastwards at 60°.
    assert [world.tracks[2].at(t) for t in (0, 5 * S)] == [(0, 111.19, 2), (111.19, 0, 9)]


def test_a_movement_trace_may_count_from_zero_and_come_in_any_order(imported):
    world, notes = imported(
        """$ns_ at 4.0 "$node_(0) setdest 30 40 20"
        $ns_ at 1.0 "$node_(0) setdest 100.0 0.0 10.0"
        $ns_ at 9 "$node_(1) set X_ 7.5"
        $god_ set-dist 0 1 1
        $node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 5\n$node_(1) set Y_ 6""",
        flow="0:1",
    )
    assert "0 is 2" in notes
    assert "neither place nor move a node (1)" in notes
    assert world.scenario.flows[0].source == 2
    assert world.scenario.flows[0].destinations == (1,)
    assert world.tracks[2].at(5 * S) == (30, 20, 0)
    assert world.tracks[1].at(9 * S) == (7.5, 6, 0)


@pytest.mark.parametrize(
    "text",
    [
        "source,target,loss_db\n1,2,80.5\n2,3,70\n",
        "\ufeffLab 4 survey;;\r\n;;\r\nFrom;To;Path loss (dB)\r\n1;2;80,5\r\n;;\r\n3;2;70\r\n",
        'Loss,TARGET,Source\n"80,5",2.0,1\n70,3,2\n70,2,3',
        "1\t2\t80.5\n2\t3\t70",
        "1 2 80.5\n2 3 70",
        ",1,2,3\n1,0,80.5,\n2,80.5,0,70\n3,inf,70,0",
        "Losses\nnode;1;2;3\n1;;80,5;-\n2;;;70\n3;;;",
        "0,80.5,0\n80.5,0,70\n0,70,0",
        "0.0e+00,8.05e+01,0.0e+00\n8.05e+01,0.0e+00,7.0e+01\n0.0e+00,7.0e+01,0.0e+00",
        "999,80.5,999\n80.5,999,70\n999,70,999",
        "   1     2   3\n1  -\n2  80.5  - \n3  -     70  -",
        "1,2,3\n0,80.5,\n80.5,0,70\n,70,0",
        "    1    2    3\n1   0  80.5  NaN\n2  80.5  0   70\n3  NaN   70   0",
        '"source","target","loss_db"\n"1","2","80.5"\n"2","3","70"',
        "source,target,loss_db,note\n1,2,80.5,\n2,3,70,wall; door\t",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_is_read_however_it_was_saved(imported, text, encoding):
    assert matrix(imported(text, encoding=encoding)[0]) == {
        (1, 2): 80.5,
        (2, 1): 80.5,
        (2, 3): 70,
        (3, 2): 70,
    }


@pytest.mark.parametrize(
    "text",
    [
        "from,to,loss\nA,B,70\nb,a,90",
        "A,B,70\nB,A,90",
        "from,to,loss,fading\nA,B,70,rayleigh\nB,A,90,rayleigh",
        ",A,B\nA,,70\nB,90,",
        "A,B,C\n0,70,0\n90,0,0\n0,0,0",
    ],
)
def test_named_nodes_are_numbered_and_two_directions_may_differ(imported, text):
    world, notes = imported(text, flow="b:A")
    assert matrix(world) == {(1, 2): 70, (2, 1): 90}
    assert "A is 1, B is 2" in notes
    assert world.scenario.flows[0].source == 2


def test_names_under_a_corner_of_zero_are_not_taken_for_losses(imported):
    world, _ = imported("0,1,2,3\n1,0,70,0\n2,70,0,75\n3,0,75,0")
    assert matrix(world) == {(1, 2): 70, (2, 1): 70, (2, 3): 75, (3, 2): 75}


def test_graphml_from_networkx_is_read_and_a_weight_is_not_taken_for_a_loss(imported):
    graph = nx.DiGraph(
        [("x:1", "y", {"loss_db": 70.0}), ("y", "x:1", {"loss_db": 70.0}), ("y", "z", {"weight": 3})]
    )
    graph.add_node("alone")
    world, notes = imported("\n".join(nx.generate_graphml(graph)), flow="x:1:y")
    assert matrix(world) == {(1, 2): 70, (2, 1): 70, (2, 3): 75}
    assert all(words in notes for words in ("'weight'", "nodes alone", "no way back"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 nem:1 pathloss nem:2,70\n0 nem:1 pathloss nem:3", "line 2: 'nem:3' is not a path loss"),
        ("0 nem:1 pathloss nem:2,nan", "line 1: 'nan' is not a number"),
        ("My log\n0 nem:1 pathloss nem:2,70", "line 1: expected"),
        ('$ns_ at 1 "$node_(1) setdest 1 2 3"', "line 1: node 1 has no starting place"),
        ("$node_(1) set X_ [exec touch ran]", "is not a number"),
        ("source,target,loss\n1,2,80,5", "line 2: more cells than the header"),
        ("source,target,loss\n1,2,80\n2,3,", "line 3: this link has no loss"),
        ("source,target,loss\n1,2,80\n1,2,81", "line 3: link '1'-'2' differs from that on line 2"),
        ("source,target,loss\n1,2,-80", "line 2: -80 is below 0, so these look like gains"),
        ("source,target,loss\n1,2,n/a", "line 2: 'n/a' is not a number"),
        ("source,target,channel_ghz\n1,2,2410", "radio.channels_ghz is 2410"),
        (",1,2,\n1,,75,\n2,75,,82\n3,,90,", "line 4: it has 3 rows and 2 columns"),
        (",0,1,2\n1,,75,\n2,75,,82\n3,,90,", "line 4: a matrix names each node once"),
        ("   1  2  3\n1  - 75 90\n2     - 80\n3        -", "line 3: this row does not show"),
        (",1,2,3,4\n1,-,75,-,-\n2,-,-,91\n3,-,70\n4,-", "line 3: this row does not show"),
        (",1,2,3\n1,0,75,90\n2,0,80,\n3,0,,", "line 3: a loss of '80' lies on the diagonal"),
        ("source,target\n1,3", "links no node '2'"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>\n<graphml>&b;</graphml>', "line 1: entities are not read"),
        ("<graphml>\n<graph></graphml>", "line 2: not valid XML"),
        ("", "no link and no position"),
        (
            "source,target\n" + "".join(f"1,{n}\n" for n in range(2, 1002)),
            "line 1001: over the limit of 1,000 nodes",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_names_the_line_and_writes_nothing(imported, tmp_path, text, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        imported(text)
    assert not (tmp_path / "out.yaml").exists()


LINKS = [
    {"between": (1, 2), "fading": "rician", "k_factor_db": 3},
    {"between": (2, 1), "one_way": True, "loss_db": 81.25},
    {"between": (2, 30), "quality": "weak"},
    {"between": (30, 2), "channel_ghz": 2.46, "quality": "down"},
    {"between": (30, 1), "one_way": True},
]


@pytest.mark.parametrize("kind", ["csv", "graphml"])
def test_a_table_or_graph_comes_back_with_the_same_links(imported, kind):
    world = world_of(links=LINKS)
    back, _ = imported(export_network(world, kind)[0])
    assert [matrix(back, 0, channel) for channel in range(3)] == [
        matrix(world, 0, channel) for channel in range(3)
    ]
    assert back.details(1, 2).fading == "rician"
    assert back.details(1, 2).k_factor_db == 3


def test_an_event_log_comes_back_with_the_same_losses_and_says_what_it_lacks(imported):
    events = [{"at_s": 2.5, "link": (1, 2), "loss_db": 90}, {"at_s": 4, "node": 30, "state": "down"}]
    world = world_of(links=LINKS, events=events)
    text, notes = export_network(world, "eel")
    back, _ = imported(text)
    assert [matrix(back, t) for t in (0, 3 * S, 5 * S)] == [
        matrix(world),
        matrix(world, 3 * S),
        {(1, 2): 90, (2, 1): 90},
    ]
    assert all(words in " ".join(notes) for words in ("other than the first (1)", "fading", "flows"))


def test_networkx_reads_the_export_and_a_name_stays_text(tmp_path):
    case = plan_of("ring").cases[0]
    export_file(case, 1, None, tmp_path / "ring.graphml", force=False)
    assert nx.read_graphml(tmp_path / "ring.graphml").edges["1", "3"]["loss_db"] == 95.5
    text, _ = export_network(world_of(links=LINKS, name="<b> & co"), "graphml")
    assert nx.parse_graphml(text).graph["name"] == "<b> & co"


def test_the_command_replaces_no_file_unasked(tmp_path):
    (tmp_path / "a.csv").write_text("source,target\n1,2\n")
    (tmp_path / "mine.yaml").write_text("precious")
    command = ("topology", "import", "a.csv", "--flow", "1:2", "--out", "mine.yaml")
    assert cli(*command, cwd=tmp_path).returncode == 2
    assert (tmp_path / "mine.yaml").read_text() == "precious"
    assert "nodes 2, links 1" in cli(*command, "--force", cwd=tmp_path).stdout
