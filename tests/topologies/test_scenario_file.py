import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from topologies.catalogue import find
from topologies.errors import BadInput
from topologies.files.writing import as_yaml

CLEAN = """\
name: café
links:
  - {between: [1, 2]}
  - between: [2, 30]
    loss_db: 82.5
    fading: rayleigh
flows:
  - {source: 1, destinations: [2, 30], rate_pps: 2}
"""


@pytest.fixture
def load(tmp_path):
    def load_content(content):
        path = tmp_path / "s.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return find(str(path)).scenario

    return load_content


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "  \n\n"),
        CLEAN.replace("links", "Links").replace("rayleigh", "RAYLEIGH").replace("loss_db", "Loss_dB"),
        CLEAN.replace("82.5", "82,5"),
        CLEAN.replace("[2, 30]", "[2; 30]"),
        CLEAN.replace(": ", ":\xa0"),
        "# A title\n---\n" + CLEAN + "  -\nsettings:\n",
        CLEAN.replace("- {between: [1, 2]}", "- {<<: &a {between: [1, 2]}}"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, variant):
    assert load(variant) == load(CLEAN)


def test_json_and_the_shown_form_read_back(load):
    scenario = load(CLEAN.replace("café", "'=📡: #1'"))
    assert load(json.dumps(scenario.as_data(), indent="\t")) == scenario
    assert load(as_yaml(scenario)) == scenario


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("loss_db", "los_db", 5, "Did you mean 'loss_db'?"),
        ("flows", "flws", 7, "Did you mean 'flows'?"),
        ("rayleigh", "raleigh", 6, "Did you mean 'rayleigh'?"),
        ("[2, 30], rate", "[2, 31], rate", 8, "unknown node 31: no link has it. Did you mean 30?"),
        ("rate_pps: 2", "rate_pps: -2", 8, "Make it above 0"),
        ("rate_pps: 2", "rate_pps: .nan", 8, "not a number"),
        ("rate_pps: 2", "rate_pps: 2,5", 8, "decimal comma"),
        ("rate_pps: 2", "packets: '1,000'", 8, "ambiguous"),
        ("rate_pps: 2", "file: absent.jpg", 8, "cannot be read"),
        ("82.5", "", 5, "has no value"),
        ("82.5", "1,250", 5, "ambiguous"),
        ("[1, 2]", "[1, 1]", 3, "linked to itself"),
        ("[1, 2]", "[1, 2, 3]", 3, "two nodes"),
        ("[1, 2]", "[1, 65535]", 3, "at most 65,534"),
        ("[1, 2]", "[30, 2]", 4, "already on line 3"),
        ("[1, 2]}", "[1, 2}", 3, "not valid YAML"),
        ("    fading: rayleigh", "    loss_db: 3", 6, "already on line 5"),
        ("    fading: rayleigh", "    doppler_hz: 3", 4, "without fading"),
        ("    fading", "\tfading", 6, "not tabs"),
        ("name: café", "My network", 1, "title"),
        ("café", "!!python/object/apply:os.getcwd []", 1, "not allowed"),
        ("café", "[" * 20 + "]" * 20, 1, "limit of 20 deep"),
        ("café", "&a [*a]", 1, "no finished anchor"),
        (CLEAN, "", 1, "empty"),
        (CLEAN, "# only a comment\n", 1, "empty"),
        (CLEAN, "[1, 2]", 1, "'key: value' pairs"),
    ],
)
def test_a_fault_is_reported_with_its_line_and_cure(load, old, new, line, says):
    with pytest.raises(BadInput) as refusal:
        load(CLEAN.replace(old, new))
    assert f"s.yaml, line {line}:" in str(refusal.value)
    assert says in str(refusal.value)


def test_windows_1252_is_read_but_not_a_mixture_with_utf_8(load):
    assert load(CLEAN.encode("cp1252")) == load(CLEAN.encode())
    with pytest.raises(BadInput, match="Save it as UTF-8"):
        load(CLEAN.encode("cp1252") + "# é".encode())


def chain(nodes):
    links = "".join(f"  - {{between: [{n}, {n + 1}]}}\n" for n in range(1, nodes))
    return f"flows: [{{source: 1, destinations: [2]}}]\nlinks:\n{links}"


def test_the_node_limit_applies_before_the_rest_of_the_file_is_parsed(load):
    assert len(load(chain(1000)).nodes) == 1000
    with pytest.raises(BadInput, match="line 1002: over the limit of 1,000 nodes"):
        load(chain(1001) + "  - }not YAML")


def test_the_size_limit_counts_what_aliases_expand_to(load):
    bomb = "a0: &a0 [xxxxxxxxxx]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 10}]\n" for n in range(1, 12))
    with pytest.raises(BadInput, match="aliases expand past"):
        load(bomb)
    with pytest.raises(BadInput, match="over the limit of 50 MB"):
        load(b"#" * 50_000_001)


@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text("-:,[]{}&*!|>'\"#\n\t 01e.x\\?%", max_size=5))
def test_any_edit_is_either_read_or_refused(tmp_path_factory, at, length, text):
    path = tmp_path_factory.getbasetemp() / "edited.yaml"
    path.write_text(CLEAN[:at] + text + CLEAN[at + length :], encoding="utf-8")
    try:
        assert find(str(path)).scenario.flows
    except BadInput as error:
        assert "edited.yaml, line" in str(error)


@pytest.mark.parametrize(
    ("name", "graph", "destination"),
    [
        ("line", nx.path_graph(7), 7),
        ("ring", nx.cycle_graph(7), 7),
        ("grid", nx.grid_2d_graph(2, 3), 6),
        ("line:2", nx.path_graph(2), 2),
        ("ring:8", nx.cycle_graph(8), 5),
        ("GRID:3x4", nx.grid_2d_graph(3, 4), 12),
        ("grid:4x1", nx.path_graph(4), 4),
    ],
)
def test_named_topologies_have_their_shape(name, graph, destination):
    scenario = find(name).scenario
    assert nx.is_isomorphic(nx.Graph([link.between for link in scenario.links]), graph)
    assert scenario.flows[0].destinations == (destination,)


@pytest.mark.parametrize("size", [2, 9, 60])
def test_random_networks_are_connected_by_strong_links_and_repeatable(size):
    scenario = find(f"random:{size}").scenario
    strong = nx.Graph([link.between for link in scenario.links if link.quality == "strong"])
    assert len(strong) == size
    assert nx.is_connected(strong)
    assert scenario.links == find(f"random:{size}:1").scenario.links
    assert size == 2 or scenario.links != find(f"random:{size}:2").scenario.links


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("gird", "'grid'"),
        ("line:1", "too small"),
        ("grid:40x40", "1,000 nodes"),
        ("grid:3", "RxC"),
        ("x" * 999, "no such"),
    ],
)
def test_a_bad_topology_name_is_refused(name, says):
    with pytest.raises(BadInput, match=says):
        find(name)
