"""What the nightly's suite reaches, and what a night says of changed code that it does not."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

from reports.stored import CampaignRecord
from tests.harness import ROOT, changed_code, run
from tests.tne.test_gate import nightly
from tne.campaigns import untried
from tne.planning.plan import make_plan
from tne.planning.provenance import event_code
from tne.planning.settings import CATALOGUE
from tne.request import Request
from topologies.names import BUILT_IN, RETIRED, SUITE

CSMA = "radio_node/mac/baselines/csma.py"
TDMA = "radio_node/mac/baselines/tdma.py"
MODEM = "radio_node/phy/ofdm/modem.py"
USRP = "radio_node/phy/usrp/device.py"
PACKET = "channel_models/packet.py"


def said(changed, **request):
    """The files that a night calls not run, not known and run."""
    code = event_code() | dict.fromkeys(changed, "old")
    record = CampaignRecord(identity="", command="", created="", cases=[], event_code=code)
    notes = untried.notes_on_changed_code(Request(**request), SimpleNamespace(record=record))
    return [
        {name for note in notes if words in note for name in changed if name in note}
        for words in ("by no case", "not known", "in part")
    ]


def test_unchanged_code_and_removed_files_are_not_traced(monkeypatch):
    monkeypatch.delattr(untried, "_missed_by_a_trace")
    assert said([], topology=("line",)) == [set(), set(), set()]
    assert said(["radio_node/gone.py"], topology=("line",)) == [set(), set(), set()]


@pytest.mark.slow
def test_a_file_that_is_only_imported_has_not_run_unless_it_has_no_logic():
    ran = {CSMA, PACKET, "radio_node/actions.py", "topologies/catalogue.py"}
    found = said([*ran, TDMA, MODEM, USRP], topology=("line:2", "suite:csma"), duration="2")
    assert found == [{TDMA, MODEM, USRP}, set(), ran]


@pytest.mark.slow
def test_on_the_mesh_the_protocol_is_traced_and_nothing_is_claimed_for_the_phy():
    found = said([CSMA, TDMA, MODEM, USRP, PACKET], topology=("suite:csma",), duration="2", channel="mesh")
    assert found == [{TDMA, USRP, PACKET}, {MODEM}, {CSMA}]


@pytest.mark.slow
def test_a_trace_that_fails_claims_nothing():
    assert said([CSMA], topology=("no-such-topology",)) == [set(), {CSMA}, set()]


@pytest.mark.slow
def test_a_night_of_identical_runs_names_the_changed_file_that_no_case_ran(tmp_path):
    options = ("--topology", "line:2", "--duration", 2, "--repeat", 1)
    nightly(tmp_path / "history", *options)
    status, night = nightly(tmp_path / "history", *options, env=changed_code(tmp_path, CSMA, "UNUSED = 1"))
    (note,) = (note for note in night["notes"] if CSMA in note)
    assert (status, night["verdict"]) == (0, "passed")
    assert "by no case" in note
    assert note in night["findings"]
    assert CSMA in (tmp_path / "history/nights" / night["night"] / "gate.html").read_text()


@pytest.mark.slow
def test_a_case_that_left_the_default_suite_is_a_note_there_and_missing_elsewhere(tmp_path):
    history, short = tmp_path / "history", ("--duration", 1, "--repeat", 1, "--profile", "paper")
    nightly(history, "--topology", "line", "--topology", "suite:channels", *short)
    assert nightly(history, "--topology", "line", *short)[0] == 1
    status, night = nightly(history, *short)
    assert (status, night["reasons"]) == (0, [])
    assert any("suite:channels" in finding for finding in night["findings"])
    assert json.loads((history / "history.json").read_text())["nights"][-1]["accepted"] is False


def test_every_case_has_a_name_and_plans_on_the_mesh():
    names = [f"suite:{path.stem}" for path in (ROOT / "topologies/builtin/suite").glob("*.yaml")]
    assert sorted(names) == sorted([*SUITE, *RETIRED])
    assert [case.label for case in make_plan(names, channel="mesh").cases] == names


@pytest.mark.parametrize("key", ["mac.protocol", "mac.hopping", "routing.policy", "power.policy"])
def test_the_suite_has_a_case_for_each_built_in_part(key):
    used = {case.settings[key] for case in make_plan([*BUILT_IN, *SUITE]).cases}
    assert used == set(CATALOGUE[key].choices)


def test_the_long_flow_delivers_over_10_000_packets_and_its_numbers_pass_16_bits(tmp_path):
    result = run(tmp_path, "suite:long-flow", duration=None)
    packets = pd.read_parquet(next(result.path.glob("runs/*/packets.parquet")))
    delivered = packets[packets.event == "delivered"]
    assert len(delivered) > 10_000
    assert delivered.seq.max() > 2**16
