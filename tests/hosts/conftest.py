import subprocess

import pytest

from tests.harness import TNE, wait_for


@pytest.fixture
def campaign(lab, tmp_path):
    """Two runs on the lab, of which the first is done and the second under way."""

    class Campaign:
        out, process = tmp_path / "out", None

        def start(self, testbed=lab.file):
            self.arguments = ["run", "--topology", "line:2", "--topology", "line:3", "--duration", "50"]
            self.arguments += ["--testbed", str(testbed), "--out", str(self.out)]
            self.process = subprocess.Popen(
                [*TNE, *self.arguments], stderr=subprocess.PIPE, text=True, start_new_session=True
            )
            wait_for(lambda: any(log.stat().st_size for log in lab.workdir(3).glob("logs/*")))
            return self.process

        def end(self):
            message = self.process.communicate(timeout=30)[1]
            assert "Traceback" not in message
            return self.process.returncode, message

    yield (made := Campaign())
    if made.process:
        made.process.kill()
        made.process.wait()
