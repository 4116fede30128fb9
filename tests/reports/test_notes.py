"""Notes are ranked, so that a grave one is never left out for a lesser."""

import pytest

from reports.summary.note_codes import Code
from reports.summary.notes import notes
from tests.harness import cli, plan_of, run_here, scenario

FLOW = {"source": 1, "destinations": [2]}


def test_a_flow_that_got_nothing_is_named_first_among_many_notes(tmp_path):
    links = [(1, 2), {"between": (2, 3), "loss_db": 200}]
    late = [{"channel_ghz": 2.41, "from_s": 99}] * 20
    path = scenario(tmp_path, links, [FLOW, {"source": 1, "destinations": [3]}], primary_users=late)
    options = ("--topology", path, "--duration", 4, "--out", tmp_path / "out")
    said = cli("run", *options, "--sweep", "mac.protocol=csma,dsa").stdout
    assert said.index("Node 3 is cut off") < said.index("was never on") < said.index("more notes")


@pytest.mark.parametrize(("received_dbm", "is_broken"), [(-98, False), (-130, True)])
def test_a_promise_to_vacate_that_is_not_kept_is_noted(tmp_path, received_dbm, is_broken):
    users = [{"channel_ghz": 2.41, "received_dbm": received_dbm, "from_s": 2}]
    path = scenario(tmp_path, [(1, 2)], [FLOW], primary_users=users)
    plan = plan_of(path, {"radio.channels_ghz": [2.41], "mac.vacate_ms": 60}, duration=4)
    found = notes(run_here(plan, tmp_path / "out").groups[0])
    broken = [note.code for note in found if "promises to leave within 60 ms" in note.text]
    assert broken == [Code.PRIMARY_USER] * is_broken
