"""A column or a section that could be a time, an identity or a quality is used, or the file is refused."""

import json
import re

import pytest

from tests.harness import cli
from tests.topologies.test_import import S, bring, losses  # noqa: F401
from topologies.errors import BadInput
from topologies.exchange.roles import Roles

# ruff: noqa: F811


def test_a_channel_with_no_row_in_a_k7_trace_delivers_nothing(bring):
    rows = "".join(f"2020-01-01,{a},{b},11,-70,1.0,50\n" for a, b in ("12", "21"))
    trace = '{"channels": [11, 12, 13, 14]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n' + rows
    assert losses(bring(trace)[0]) == losses(bring("src,dst,pdr\n1,2,0.25")[0])
    assert losses(bring(trace.replace(",11,-70", ",,-70"))[0]) == {(1, 2): 75, (2, 1): 75}


@pytest.mark.parametrize(
    "times", [("2021-03-04 23:59:30", "2021-03-05T00:00:30Z"), (1_600_000_000, 1_600_000_060)]
)
def test_dated_places_of_users_are_nodes_that_move(bring, times):
    rows = [f"{uid},{when},{lat},0" for uid in (4, 5) for when, lat in zip(times, (0, 0.001), strict=True)]
    world, _ = bring("\n".join(["uid,datetime,lat,lng", *rows]))
    assert world.nodes == [4, 5]
    assert world.tracks[5].at(30 * S) == pytest.approx((0, 55.6, 0), abs=0.1)


def test_a_contact_plan_has_links_that_come_and_go(bring):
    world, _ = bring("from,to,start,end\n1,2,0,4\n2,3,6,9\n2,1,12,16\n1,2,13,14")
    up = {
        t_s: {pair for pair in losses(world, t_s * S) if pair[0] < pair[1]} for t_s in (0, 5, 7, 10, 15, 17)
    }
    assert up == {0: {(1, 2)}, 5: set(), 7: {(2, 3)}, 10: set(), 15: {(1, 2)}, 17: set()}


@pytest.mark.parametrize(
    ("column", "none"), [("end", "-1"), ("end", ""), ("end", "inf"), ("duration", "-1.0")]
)
def test_a_contact_with_no_end_stays(bring, column, none):
    world, _ = bring(f"src,dst,start,{column}\ngw,a,0,{none}\na,b,10,40\na,b,70,90")
    assert [(1, 2) in losses(world, t_s * S) for t_s in (0, 60, 99)] == [True] * 3
    assert [(2, 3) in losses(world, t_s * S) for t_s in (0, 20, 60, 80)] == [False, True, False, True]


def test_a_contact_that_ended_a_second_before_the_run_is_over(bring):
    assert set(losses(bring("src,dst,start,end\n1,2,-5,-1\n2,3,0,9")[0], S)) == {(2, 3), (3, 2)}


def ns2(places, moves):
    lines = [f"$node_({n}) set X_ {x}\n$node_({n}) set Y_ 10" for n, x in enumerate(places, 1)]
    return "\n".join(lines + [f'$ns_ at {at_s} "$node_({n}) setdest {to}"' for at_s, n, to in moves])


def test_a_place_that_is_restated_before_a_move_is_no_entry(bring):
    moves = [(20, 1, "10 10 2"), (20, 1, "10 50 2"), (30, 2, "110 10 4"), (30, 2, "150 10 4")]
    world, _ = bring(ns2([10, 110], moves))
    assert [world.outages(node) for node in (1, 2)] == [[], []]
    assert [world.tracks[node].at(35 * S) for node in (1, 2)] == [(10, 40, 0), (130, 10, 0)]


def test_a_node_that_pauses_first_among_others_that_move_off_is_there_from_the_start(bring):
    world, _ = bring(ns2([10, 110, 60], [(5, 1, "10 10 0"), (6, 2, "0 0 1"), (7, 3, "0 0 1")]))
    assert world.outages(1) == []


def test_a_node_of_bonnmotion_waits_at_its_first_waypoint(bring):
    world, _ = bring("0 0 0\n8 300 0 18 310 0", name="a.movements")
    assert world.outages(2) == []
    assert [world.tracks[2].at(t_s * S)[0] for t_s in (0, 8, 13)] == [300, 300, 305]


@pytest.mark.parametrize(
    "text",
    [
        "$node_(1) set X_ 0\n$node_(1) set Y_ 0\n$node_(2) set X_ 50\n"
        '$node_(2) set Y_ 0\n$ns_ at -10 "$node_(2) setdest 350 0 3"',
        "id,t,x,y\n1,-30,0,0\n2,-30,0,0\n2,-10,50,0\n2,90,350,0",
    ],
)
def test_moves_before_the_start_have_been_made(bring, text):
    assert [bring(text)[0].tracks[2].at(t_s * S)[0] for t_s in (0, 10)] == pytest.approx([80, 110])


def test_olsrds_scaled_costs_are_read_and_others_are_named(bring):
    graph = {"type": "NetworkGraph", "metric": "ETX", "links": [{"source": 1, "target": 2, "cost": 2048}]}
    assert losses(bring(json.dumps(graph | {"protocol": "OLSR"}))[0]) == losses(
        bring("src,dst,etx\n1,2,2")[0]
    )
    with pytest.raises(BadInput, match=r"\(2048 to 2048\) leave no link"):
        bring(json.dumps(graph))


def test_places_may_have_longer_names(bring):
    assert bring("sensor_id X_Location Y_Location\n1 0 0\n2 3.5 4")[0].tracks[2].at(0) == (3.5, 4, 0)


@pytest.mark.parametrize(
    ("text", "column", "says"),
    [
        ("src,dst,seen\n1,2,2020-01-01\n2,3,2020-01-02", "seen", "may be a time"),
        ("src,dst,start\n1,2,5\n2,3,5", "start", "may be a time"),
        ("src,dst,score\n1,2,5\n2,3,0", "score", "may say how well"),
        ("src,dst,weight\n1,2,5\n2,3,0", "weight", "may say how well"),
        ("src,dst,grade\n1,2,good\n2,3,broken", "grade", "may say how well"),
        ("src,dst,lqi\n1,2,200\n2,3,20", "lqi", "may say whether"),
        ("graph { 1 -- 2 [slot=3]; 2 -- 3 [slot=4] }", "slot", "may be a time"),
        ("bird,x,y\n7,0,0\n7,5,0\n8,9,0", "bird", "may say whose"),
        ("tag,x,y\nred,0,0\nred,5,0\nblue,9,0", "tag", "may say whose"),
        ("id,x,y,Time (ms)\n1,0,0,0\n2,5,0,0\n3,9,0,500", "time (ms)", "may be a time"),
    ],
)
def test_a_column_that_might_matter_is_refused_until_it_is_ignored(bring, text, column, says):
    with pytest.raises(BadInput, match=rf"(?i){says}.*--ignore '{re.escape(column)}'"):
        bring(text)
    world, notes = bring(text, ignore=[column])
    assert len(world.nodes) == 3
    assert "Left out, as asked" in notes


@pytest.mark.parametrize(
    "text",
    [
        ",src,dst,color,distance_m,site\n0,1,2,red,5,a\n1,2,3,blue,9,a",
        "id,name,x,y,speed,room\n1,a,0,0,1,hall\n2,b,5,0,2,attic\n3,c,9,0,3,hall",
    ],
)
def test_a_column_that_cannot_matter_is_only_noted(bring, text):
    world, notes = bring(text)
    assert len(world.nodes) == 3
    assert "Left out" in notes


def test_values_names_the_only_column_of_numbers(bring):
    assert losses(bring("src,dst,score\n1,2,80\n2,3,81", values="loss")[0])[2, 3] == 81


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("3 2\n0\t40\t70\n1\t90\t75\n2\t150\t60\n0\t1\t51\n1\t2\t62", "'3 2' may count the rows"),
        ("0 40 70\n1 90 75\n2 150 60\n0 1 51\n1 2 62", "first 3 rows look like positions"),
    ],
)
def test_the_advice_fits_what_the_file_looks_like(bring, text, says):
    with pytest.raises(BadInput, match=says):
        bring(text)


def test_a_column_to_ignore_must_exist(bring):
    with pytest.raises(BadInput, match="no column 'snr' to ignore"):
        bring("src,dst,rssi\n1,2,-80", ignore=["snr"])


def test_windows_1252_is_read_with_a_note(tmp_path):
    text = "name: Zürich\nlinks: [{between: [1, 2]}]\nflows: [{source: 1, destinations: [2]}]"
    (tmp_path / "a.yaml").write_bytes(text.encode("cp1252"))
    done = cli("topology", "show", tmp_path / "a.yaml")
    assert "Zürich" in done.stdout
    assert done.stderr.count("read as Windows-1252") == 1


@pytest.mark.parametrize(
    ("text", "same_as"),
    [
        ("PDR (%),1,2\n1,,30\n2,30,", "src,dst,pdr\n1,2,0.3"),
        ("SNR in dB\n,1,2\n1,,25\n2,25,", "src,dst,snr\n1,2,25"),
        ("Path loss (dB)\n,1,2\n1,,85\n2,85,", "src,dst,loss_db\n1,2,85"),
        ("src,dst,lq,nlq\n1,2,1,0.1", "src,dst,pdr\n1,2,0.1\n2,1,1"),
        ("src,dst,start,duration\n1,2,3,4", "src,dst,start,end\n1,2,3,7"),
    ],
)
def test_what_a_files_words_say_is_used(bring, text, same_as):
    one, other = (bring(each)[0].scenario for each in (text, same_as))
    assert set(one.links) == set(other.links)
    assert one.events == other.events


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Distance (m),1,2\n1,,85\n2,85,", "hardly losses"),
        ("src,dst,pdr\n1,2,1\n1,2,0", "with the mean of its measurements"),
        ("src,dst,pdr\n1,2,0.9\n2,3,1.02", "1.02 is above 1"),
    ],
)
def test_what_would_make_another_network_is_refused(bring, text, says):
    with pytest.raises(BadInput, match=says):
        bring(text)


def test_the_note_on_the_duration_covers_the_last_move(bring):
    assert "ends at 600 s" in bring("id,time,x,y\n1,0,0,0\n2,0,9,0\n1,600,60,0")[1]


@pytest.mark.parametrize("column", ["t_ms=time", "x (km)=x"])
def test_a_role_is_refused_where_the_columns_name_gives_another_unit(column):
    with pytest.raises(BadInput, match="its name says"):
        Roles([column]).take(column.partition("=")[0])
