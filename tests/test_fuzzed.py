import shutil

import pytest

from tests.fuzz import TARGETS
from tests.harness import ROOT


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/fuzz/*")), ids=lambda path: path.name)
def test_an_input_that_once_crashed_is_now_read_or_refused(tmp_path, path):
    TARGETS[path.name.partition("-")[0]](shutil.copyfile(path, tmp_path / "given"))
