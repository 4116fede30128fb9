import json
from random import Random

import pytest

from tests import invariants
from tests.harness import cli, run, scenario
from topologies.catalogue import find

LOSSY = [{"between": link.between, "quality": "weak"} for link in find("butterfly").scenario.links]
FILES = {
    "empty": b"",
    "one": b"\x00",
    "blocks": Random(1).randbytes(3 * 4 * 500),
    "marker": Random(2).randbytes(2499) + b"\x80",
    "zeros": Random(3).randbytes(20_000) + b"\x80\x00\x00",
}


@pytest.mark.parametrize("bits", [1, 3, 4, 8])
def test_files_arrive_byte_for_byte_at_both_ends_of_a_lossy_butterfly(tmp_path, bits):
    for name, content in FILES.items():
        (tmp_path / name).write_bytes(content)
    path = scenario(tmp_path, LOSSY, [{"source": 1, "destinations": [6, 7], "file": name} for name in FILES])
    results = run(tmp_path, path, {"coding.field_bits": bits})
    invariants.check(results)
    for number, (name, content) in enumerate(FILES.items(), 1):
        assert [
            path.read_bytes() for path in results.path.glob(f"runs/*/received/flow{number}-node[67]/{name}")
        ] == [content] * 2


def test_repair_completes_what_the_papers_scheme_loses(tmp_path):
    path = scenario(tmp_path, LOSSY, [{"source": 1, "destinations": [6, 7], "packets": 100}])
    flows = [
        run(tmp_path, path, {"mac.acks": False, "coding.repair": repair}, duration=200).flows.iloc[0]
        for repair in (False, True)
    ]
    assert flows[0].delivered + flows[0]["lost_by_cause.on_air"] == 100 > flows[0].delivered + 20
    assert flows[1].delivered == 100
    assert flows[1]["coding.repair_credits"] > 20


@pytest.mark.parametrize(("broadcast", "more"), [(True, []), (True, [(2, 3)]), (False, [])])
def test_coded_broadcast_reaches_two_neighbours_with_one_frame(tmp_path, broadcast, more):
    path = scenario(tmp_path, [(1, 2), (1, 3), *more], [{"source": 1, "destinations": [2, 3]}])
    results = run(tmp_path, path, {"coding.broadcast": broadcast, "routing.queue_packets": 32}, duration=20)
    frames_per_packet = results.nodes.data_frames[0] / results.flows.delivered[0]
    assert frames_per_packet == pytest.approx(1 if broadcast else 2, rel=0.15)
    assert results.flows.bound_share[0] > 0.75
    assert (results.links.data_received <= results.links.data_sent).all()


@pytest.mark.slow
def test_under_dsa_coding_changes_little_on_the_butterfly(tmp_path):
    """Both take the two shortest ways, where there is nothing to mix, and both may broadcast."""
    coded, uncoded = (run(tmp_path, "butterfly", {"coding.enabled": on}, repeat=3) for on in ("auto", False))
    for figure in ("steady.throughput_pps", "steady.energy_per_packet_mj"):
        assert coded.runs[figure].mean() == pytest.approx(uncoded.runs[figure].mean(), rel=0.1)
    assert "coding.generations" not in uncoded.flows


def test_the_coding_figures_of_one_hop_follow_from_theory(tmp_path, open_report):
    settings = {
        "coding.enabled": True,
        "coding.coefficients": "triangular",
        "coding.decoder": "rank_deficient",
        "coding.block_size": 4,
        "coding.field_bits": 4,
    }
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "packets": 32}])
    results = run(tmp_path, path, settings, duration=5)
    coding = results.summary["runs"][0]["flows"][0]["coding"]
    assert coding["generations"] == 8
    assert coding["not_innovative_share"] == 0
    # The generation's number and size, four 4-bit coefficients, and the padding's marker.
    assert coding["overhead_bytes"] == 32 * (3 + 2 + 1)
    assert coding["decoding_delay_s"]["mean"] == pytest.approx(3 * 0.01684, abs=0.002)
    # Three packets of four are certain, and half the bits of the last are guessed.
    assert coding["bits_before_full_rank"] == pytest.approx(
        {"certain": 0.75, "guessed": 0.125, "guessing_zero": 0.125}, abs=0.003
    )
    assert "Rank over time" in open_report(results.report).locator("main").inner_text()


@pytest.fixture
def study(tmp_path, open_report):
    def run_study(name):
        result = cli("study", name, "--json", "--out", tmp_path)
        assert result.returncode == 0, result.stderr
        open_report(tmp_path / "report.html")
        return json.loads(result.stdout)

    return run_study


@pytest.mark.slow
def test_the_field_size_study_covers_every_field(study):
    assert [row["field"] for row in study("field-size")["fields"]] == [
        f"GF({2**bits})" for bits in range(1, 9)
    ]


@pytest.mark.slow
def test_the_preconditioning_study_agrees_with_theory(study):
    rows = study("preconditioning")["rows"]
    assert [row["exact_before_percent"] for row in rows] == pytest.approx(
        [93.75, 93.41, 93.75, 100], abs=0.005
    )
    assert [row["before_percent"] for row in rows] == pytest.approx([93.75, 93.41, 93.75, 100], abs=0.75)


@pytest.mark.slow
def test_the_decoding_study_agrees_with_theory(study):
    found = {(c["field"], c["coefficients"], c["data"]): c for c in study("decoding")["conditions"]}

    def correct(*condition):
        return found[condition]["decoders"]["rank_deficient"]["correct_percent"]

    assert correct("GF(2)", "dense", "uniform") == pytest.approx([53.3, 60, 73.3, 100], abs=1.5)
    assert correct("GF(16)", "dense", "uniform") == pytest.approx([50, 50.2, 53.1, 100], abs=1)
    assert correct("GF(16)", "triangular", "uniform") == pytest.approx([62.5, 75, 87.5, 100], abs=0.2)
    assert [found["GF(16)", "dense", data]["paper_holds"] for data in ("uniform", "sparse")] == [False, True]
