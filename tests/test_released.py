import json

import pytest

from tests.harness import ROOT, run
from tests.released import surface


def test_nothing_that_was_released_has_vanished(tmp_path):
    now = surface(tmp_path)
    releases = [json.loads(path.read_text()) for path in ROOT.glob("tests/data/released-*.json")]
    gone = [
        name
        for release in releases
        for kind, names in release.items()
        for name in names
        if name not in now[kind]
    ]
    assert gone == []
    assert bool(releases)


@pytest.mark.parametrize(
    ("topology", "digest"), [("grid", "66de2da9848d997a"), ("butterfly", "8de0f51de724cb44")]
)
def test_the_paper_profile_logs_the_events_that_it_did_at_8b055f3(tmp_path, topology, digest):
    assert run(tmp_path, topology, duration=240, profile="paper").runs.digest[0].startswith(digest)
