"""The fixture of seven SSH hosts."""

import os
import signal
import subprocess
from contextlib import contextmanager

import pytest

from radio_node.host import processes
from tests.harness import TNE, cli, need, wait_for


class Lab:
    def __init__(self, folder, hosts=7):
        self.folder, self.hosts, self.file = folder, hosts, folder / "testbed.yaml"

    def workdir(self, number):
        return self.folder / f"radio{number}" / ".tne"

    def nodes(self):
        """Each host's newest process: its node, which starts after the keeper of its lock."""
        return {
            n: max(pids) for n in range(1, self.hosts + 1) if (pids := processes.running(self.workdir(n)))
        }

    @contextmanager
    def frozen(self, number):
        pid = self.nodes()[number]
        os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(pid, signal.SIGCONT)

    def port(self, number):
        return int((self.folder / f"radio{number}/sshd_config").read_text().split("\n")[0].rpartition(":")[2])

    def variant(self, folder, config="", hosts=None):
        """A testbed file whose ssh config has some lines of its own, and includes the lab's."""
        (folder / "included").write_text((self.folder / "ssh_config").read_text())
        (folder / "config").write_text(f"{config}\nMatch all\nInclude {folder / 'included'}\n")
        text = self.file.read_text().replace("ssh_config: ssh_config", "ssh_config: config")
        (folder / "lab.yaml").write_text(text if hosts is None else f"ssh_config: config\nhosts: {hosts}")
        return folder / "lab.yaml"

    def assert_clean(self, within_s=3):
        wait_for(lambda: not self.nodes(), within_s)
        assert cli("testbed", "status", self.file).stdout.count("free") == self.hosts


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """Seven real sshd, on the system's Python, in a folder whose name a shell would run."""
    need("sshd", "openssh-server")
    folder = tmp_path_factory.mktemp("lab") / 'it\'s "a" lab $(touch ran) 100%'
    with subprocess.Popen([*TNE, "testbed", "local", str(folder)], cwd=folder.parent) as server:
        try:
            wait_for(lambda: (folder / "testbed.yaml").exists() or server.poll() is not None)
            yield Lab(folder)
        finally:
            server.terminate()
    assert not list(folder.parent.rglob("ran"))
