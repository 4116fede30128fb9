"""The user says what a column is, and the advice of a refusal works when it is followed."""

import re

import pytest

from tests.harness import cli
from tests.topologies.test_import import S, bring, losses  # noqa: F401
from topologies.errors import BadInput
from topologies.exchange.roles import ADVICE

# ruff: noqa: F811

GAINS = "gain\t1\t2\t-80.0\ngain\t2\t1\t-81.5\ngain\t2\t3\t-84.0\ngain\t3\t2\t-83.0\n"
PLACES = "0 1 10 10\n0 2 90 10\n10 1 20 30\n10 2 95 40\n20 1 30 50\n20 2 100 70\n"
LINKS = "src,dst,loss_db\n1,2,80\n2,3,85"


def network(world):
    return set(world.scenario.links), world.scenario.positions, world.scenario.events


@pytest.mark.parametrize(
    ("text", "options", "same_as"),
    [
        (
            "Mote,Peer,Level\n1,2,-85\n2,3,-90",
            {"columns": ["mote=source", "peer=target", "LEVEL=RSSI"]},
            LINKS,
        ),
        ("Lab 4\nmote;dst;loss\n1;2;80\n2;3;85", {"columns": ["mote=source"]}, LINKS),
        ("src,dst,weight,slot\n1,2,80,1\n2,3,85,2", {"columns": ["weight=loss", "slot=-"]}, LINKS),
        ("graph { 1 -- 2 [cost=25]; 2 -- 3 [cost=20] }", {"columns": ["cost=snr"]}, LINKS),
        ("Lab 4\n7,1,2,-80\n8,2,3,-85\n9,2,3,-85", {"header": "-,source,target,gain"}, LINKS),
        (
            "src,dst,bad (%)\n1,2,0.5\n2,3,1",
            {"columns": ["bad (%)=drops"]},
            "src,dst,pdr\n1,2,0.995\n2,3,0.99",
        ),
        ("src,dst,t0,t1\n1,2,3,7", {"columns": ["t0=start", "t1=end"]}, "src,dst,start,end\n1,2,3,7"),
        (
            "bird,t,e,n\n7,0,0,0\n7,4,5,0\n8,0,9,0",
            {"columns": ["bird=id", "e=x", "n=y"]},
            "id,t,x,y\n7,0,0,0\n7,4,5,0\n8,0,9,0",
        ),
        ("1 40 70\n2 90 75\n3 150 60", {"header": "id x y"}, "id,x,y\n1,40,70\n2,90,75\n3,150,60"),
        ("10 7\n12 8\n14 9\n16 11", {"header": "source,target"}, "src,dst\n10,7\n12,8\n14,9\n16,11"),
    ],
)
def test_a_refused_file_is_read_once_its_columns_have_roles(bring, text, options, same_as):
    with pytest.raises(BadInput) as refusal:
        bring(text)
    assert "--column" in str(refusal.value) or "--values" in str(refusal.value)
    assert text.startswith("graph") or str(refusal.value).endswith(ADVICE)
    assert network(bring(text, **options)[0]) == network(bring(same_as)[0])


def test_a_role_outranks_a_name(bring):
    world, _ = bring(
        "source,target,pdr\n1,2,80\n2,1,90", columns=["source=target", "target=source", "pdr=loss"]
    )
    assert losses(world) == {(2, 1): 80, (1, 2): 90}


@pytest.mark.parametrize(
    "header", ["kind source target gain", "kind,source,target,gain", "kind; from; to; gain"]
)
def test_a_header_may_be_typed_with_another_separator_than_its_rows_have(bring, header):
    expected = {(1, 2): 80, (2, 1): 81.5, (2, 3): 84, (3, 2): 83}
    assert losses(bring(f"{header}\n{GAINS}")[0]) == expected
    assert losses(bring(GAINS, header="-,source,target,gain")[0]) == expected


def test_a_node_that_is_named_as_a_role_stays_a_node(bring):
    assert len(bring("source,b,70\nb,target,80")[0].nodes) == 3


def test_a_header_with_commas_above_rows_with_spaces_is_no_title(bring):
    assert bring("id,x,y\n1 2 30\n2 3 40\n3 1 50")[0].tracks[3].at(0) == (1, 50, 0)
    assert losses(bring("tx to rx\n1,2,80\n2,3,85\n1,3,90")[0])[2, 3] == 85


def test_the_advice_on_a_line_of_bounds_above_places_works(tmp_path, bring):
    text = "0 20 0 300 0 300\n" + PLACES
    for options in ({}, {"header": "time,id,x,y"}):
        with pytest.raises(BadInput, match=r"line 1: .* put # before it.*--header") as refusal:
            bring(text, **options)
        assert "matrix" not in str(refusal.value).partition("line 1")[2]
    (tmp_path / "a.txt").write_text("#" + text)
    said = cli("topology", "import", "a.txt", "--header", "time,id,x,y", "--out", "a.yaml", cwd=tmp_path)
    assert "positions 2, events 4" in said.stdout
    assert bring("#" + text, header="time,id,x,y")[0].tracks[2].at(15 * S) == pytest.approx((97.5, 55, 0))


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        (LINKS, {"columns": ["src=sorce"]}, "Did you mean 'source'"),
        (LINKS, {"columns": ["src"]}, "NAME=ROLE"),
        (LINKS, {"columns": ["level=rssi"]}, "no header has 'level'"),
        ("graph { 1 -- 2 }", {"columns": ["level=rssi"]}, "no column 'level'"),
        ("id,bird,x,y\n0,7,0,0\n1,8,5,0", {"columns": ["bird=id"]}, "'id' and 'bird' are each id"),
        (LINKS, {"columns": ["src=source"], "header": "source,target"}, "Keep one"),
        (LINKS, {"header": "source,target,-"}, "looks like a header"),
        ("mote,peer\n1,2\n2,3", {"header": "source,target"}, "looks like a header"),
        ("1,2,80\n2,3,85", {"header": "source,target"}, "3 cells, and --header has 2"),
        ("1,2,80\n2,3,85", {"header": "source,target,-,loss"}, "3 cells, and --header has 4"),
        ("1,2,80\n2,3,85", {"header": "source,x,loss"}, "need a source and a target"),
        ("1,2,80\n2,3,85", {"header": "source,target,target"}, "are each target"),
    ],
)
def test_roles_that_do_not_fit_the_file_are_refused(bring, text, options, says):
    with pytest.raises(BadInput, match=re.escape(says)):
        bring(text, **options)


def test_the_advice_on_two_columns_of_one_role_works(bring):
    assert bring("id,bird,x,y\n0,7,0,0\n1,8,5,0", columns=["bird=id", "id=-"])[0].nodes == [7, 8]
    assert losses(bring("src,dst,loss,attenuation\n1,2,70,80", columns=["loss=-"])[0])[1, 2] == 80
