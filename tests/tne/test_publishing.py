"""Figures for a paper, and the Python API around them."""

import csv
import shutil

import networkx as nx
import numpy as np
import pytest

import tne
from tests.harness import cli, run

LOADS = {"traffic.rate_pps": [20, 5], "mac.protocol": ["dsa", "csma"]}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return tne.run("line:3", repeat=2, duration=5, sweep=LOADS, out=tmp_path_factory.mktemp("swept") / "out")


def test_a_plot_is_a_column_wide_with_embedded_fonts_and_its_data_beside_it(swept, tmp_path):
    options = (
        "--x",
        "traffic.rate_pps",
        "--y",
        "Throughput",
        "--by",
        "mac.protocol",
        "--label",
        "dsa==$ours_1",
    )
    assert cli("plot", swept.path, *options, "--out", tmp_path / "fig.pdf").returncode == 0
    pdf = (tmp_path / "fig.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert b"/MediaBox [ 0 0 252 " in pdf
    rows = list(csv.DictReader((tmp_path / "fig.csv").read_text().splitlines()))
    means = swept.runs.groupby(["mac.protocol", "traffic.rate_pps"])["steady.throughput_pps"].mean()
    assert [(row["line"], float(row["x"])) for row in rows] == [
        ("'=$ours_1", 5),
        ("'=$ours_1", 20),
        ("csma", 5),
        ("csma", 20),
    ]
    assert [float(row["mean"]) for row in rows] == pytest.approx([*means["dsa"], *means["csma"]])
    assert r"& =\$ours\_1 & csma \\" in (tmp_path / "fig.tex").read_text()


def test_folders_share_a_line_only_if_they_differ_in_nothing_else(tmp_path):
    def lines(*more):
        folders = [
            run(tmp_path, "line:2", {"traffic.rate_pps": 5 + at} | own, duration=2).path
            for at, own in enumerate(more)
        ]
        assert cli("plot", *folders, "--x", "traffic.rate_pps", "--out", tmp_path / "f.png").returncode == 0
        return {row["line"] for row in csv.DictReader((tmp_path / "f.csv").read_text().splitlines())}

    assert lines({}, {}) == {""}
    assert lines({}, {"radio.modulation": "qpsk"}) == {"out2", "out3"}


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("x", "traffic.rate", "traffic.rate_pps"),
        ("y", "speed", "throughput"),
        ("y", "completion_time", "no run has"),
        ("out", "a.jpg", ".pdf"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(swept, option, value, message):
    with pytest.raises(tne.InputError, match=message):
        swept.plot(**{option: value})


def test_results_plots_and_comparisons_show_themselves(swept, tmp_path):
    plot = swept.plot(y="delay")
    assert plot._repr_svg_().count("<svg") == 1
    assert len(plot.data) == 4
    assert "mac.protocol=csma</td>" in swept._repr_html_()
    comparison = tne.compare(swept, by="mac.protocol", out=tmp_path / "c.html")
    assert comparison.findings[0] in comparison._repr_html_()
    assert "steady.delay_s" in set(comparison.changes.metric)
    assert "<!-- traffic.rate_pps (packets/s) -->" in (tmp_path / "c-export/throughput.svg").read_text()


def test_a_dictionary_and_a_graph_run_as_the_same_network_in_a_file_does(tmp_path):
    data = {
        "links": [{"between": np.array(pair)} for pair in ((1, 2), (2, 3))],
        "flows": [{"source": 1, "destinations": (3,)}],
    }
    labelled = nx.path_graph("abc")
    labelled.graph["flows"] = [{"source": "a", "destinations": "c"}]
    results = tne.run(["line:3", data, nx.path_graph(3), labelled], duration=2, out=tmp_path / "out")
    assert results.runs.digest.nunique() == 1
    assert len(results.runs) == 4


@pytest.mark.parametrize(
    "arguments",
    [
        *(
            {"topology": value}
            for value in (5, None, [], b"line", {"links": object()}, {"links": 1}, nx.Graph(), "a\0")
        ),
        {"topology": nx.Graph([(1, 2, {"rssi": -90})])},
        *({key: 5} for key in ("settings", "sweep", "plugin", "testbed", "out")),
        {"repeat": "many"},
    ],
)
def test_what_run_cannot_take_is_an_input_error(tmp_path, arguments):
    with pytest.raises(tne.InputError):
        tne.run(**{"topology": "line:2", "out": tmp_path / "out"} | arguments)


@pytest.mark.parametrize(
    "damage", [lambda raw: raw[:-9], lambda raw: raw[:99] + bytes([raw[99] ^ 1]) + raw[100:]]
)
def test_a_damaged_log_is_refused(swept, tmp_path, damage):
    results = tne.load(shutil.copytree(swept.path, tmp_path / "copy"))
    file = results.path / "runs" / results.runs.run[0] / "sent.parquet"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(tne.InputError, match=r"sent\.parquet: damaged"):
        results.events("sent")


def test_the_nodes_of_a_graph_that_are_farthest_apart_are_so_by_the_links_that_work(tmp_path):
    graph = nx.cycle_graph(range(1, 6))
    graph.edges[1, 5]["quality"] = "down"
    flow = tne.run(graph, duration=0.1, out=tmp_path / "out").flows.iloc[0]
    assert [flow.source, *flow.destinations] == [1, 5]
