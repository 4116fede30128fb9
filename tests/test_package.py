import os
import subprocess
import sys
import zipfile

import pytest

from tests.harness import ROOT

pytestmark = pytest.mark.slow


def test_a_built_wheel_holds_all_that_a_run_needs(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    for name in ("reports", "topologies"):
        (tmp_path / name).mkdir()
    script = "import tne; print(tne.__file__); print(tne.run('grid', duration=6).flows.delivered[0] > 0)"
    result = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert result.stdout.split() == [str(site / "tne/__init__.py"), "True"], result.stderr
