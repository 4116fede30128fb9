"""Against real sshd."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

import tne
from tests.harness import TNE, alive, changed_code, cli, descendants, need, run, scenario, wait_for
from tne.hosts import bundle
from topologies.names import BUILT_IN


def test_seven_hosts_give_the_digests_of_one_machine(lab, tmp_path, open_report):
    (tmp_path / "photo").write_bytes(os.urandom(600_000))
    own = scenario(tmp_path, [(10, 2), (2, 30)], [{"source": 10, "destinations": [30], "file": "photo"}])
    topologies = [*BUILT_IN, own]
    there = tne.run(topologies, duration=8, testbed=lab.file, out=tmp_path / "there")
    assert there.runs.digest.tolist() == run(tmp_path, topologies, duration=8).runs.digest.tolist()
    assert (there.runs.frames > 400).all()
    assert there.flows.delivered.sum() > 400
    hosts = json.loads((there.path / "runs/line-seed1/run.json").read_text())["hosts"]
    system = subprocess.run(
        ["/usr/bin/python3", "-c", "import numpy; print(numpy.__version__)"], capture_output=True, text=True
    )
    assert {(host["hash"], host["numpy"]) for host in hosts} == {
        (bundle.bundle().hash, system.stdout.strip() or hosts[0]["numpy"])
    }
    assert "All 7 hosts ran the same node code" in open_report(there.report).locator("main").inner_text()
    assert not list(lab.folder.glob("*/.tne/logs/*"))
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in there.path.rglob("*.json"))
    lab.assert_clean()


def test_check_and_deploy(lab):
    def rows(command):
        return json.loads(cli("testbed", command, lab.file, "--json").stdout)

    assert all(
        row["reachable"] and row["numpy"] and abs(row["clock_offset_s"]) < 0.5 for row in rows("check")
    )
    rows("deploy")
    (lab.workdir(2) / f"code/{bundle.bundle().hash}.pyz").write_bytes(b"damaged")
    assert [row["uploaded_bytes"] > 0 for row in rows("deploy")] == [number == 2 for number in range(1, 8)]
    assert [row["uploaded_bytes"] for row in rows("deploy")] == [0] * 7


def test_the_zipapp_is_reproducible():
    script = "from tne.hosts.bundle import bundle; print(bundle().hash)"
    again = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | {"TZ": "Asia/Tokyo"}
    )
    assert again.stdout.strip() == bundle.bundle().hash


def test_a_login_scripts_noise_and_odd_folders_do_no_harm(lab, tmp_path):
    workdir = "my 'work' \"$(touch ran)\"; `touch ran`"
    (tmp_path / "odd $(touch ran)").symlink_to(Path(sys.executable).parent.parent)
    python = str(tmp_path / "odd $(touch ran)/bin/python")
    noisy = lab.folder / "radio1/.bashrc"
    noisy.write_text("echo Welcome; head -c 3000 /dev/urandom; echo oops >&2; touch ~/was-noisy")
    hosts = json.dumps({1: {"ssh": "radio1", "workdir": workdir, "python": python}, 2: "radio1"})
    try:
        there = tne.run(
            "line:2", duration=2, testbed=lab.variant(tmp_path, hosts=hosts), out=tmp_path / "there"
        )
    finally:
        noisy.unlink()
    assert there.runs.digest[0] == run(tmp_path, "line:2", duration=2).runs.digest[0]
    assert (lab.folder / "radio1" / workdir / "code").is_dir()
    assert not (Path.home() / "ran").exists()


def check(file, **options):
    result = cli("testbed", "status", file, **options)
    return result.returncode, result.stderr


def test_jumps_and_proxy_commands_are_followed(lab, tmp_path):
    config = f"Host radio3\n ProxyJump radio1,radio2\nHost radio4\n ProxyCommand ssh -F {tmp_path}/config -W %h:%p radio1\n"
    log = lab.folder / "radio2/sshd.log"
    logins = log.read_text().count("Accepted")
    assert check(
        lab.variant(tmp_path, config + "Host radio5\n ProxyJump none", "{3: radio3, 4: radio4, 5: radio5}")
    ) == (0, "")
    assert log.read_text().count("Accepted") == logins + 1


def test_a_key_with_a_passphrase_works_through_the_agent(lab, tmp_path):
    key = shutil.copy(lab.folder / "radio1/user_key", tmp_path / "key")
    shutil.copy(lab.folder / "radio1/user_key.pub", tmp_path / "key.pub")
    config = f"Host far\n HostName 127.0.0.1\n Port {lab.port(1)}\n IdentityFile {key}\n UserKnownHostsFile {tmp_path}/known"
    shutil.copy(lab.folder / "known_hosts", tmp_path / "known")
    subprocess.run(["ssh-keygen", "-H", "-f", tmp_path / "known"], check=True, capture_output=True)
    file, env = lab.variant(tmp_path, config, "{1: far}"), {"SSH_AUTH_SOCK": str(tmp_path / "agent")}
    with subprocess.Popen(
        ["ssh-agent", "-D", "-a", env["SSH_AUTH_SOCK"]], stdout=subprocess.DEVNULL
    ) as agent:
        try:
            wait_for((tmp_path / "agent").exists)
            subprocess.run(["ssh-add", "-q", key], env=os.environ | env, check=True)
            subprocess.run(["ssh-keygen", "-q", "-p", "-P", "", "-N", "open sesame", "-f", key], check=True)
            assert check(file, env=env) == (0, "")
        finally:
            agent.terminate()
    assert "must be in the agent" in check(file, env=env)[1]


@pytest.mark.parametrize(
    ("fault", "says"), [("unknown", "is unknown"), ("changed", "ssh-keygen -R"), ("revoked", "is unknown")]
)
@pytest.mark.parametrize("role", ["host", "gateway"])
def test_a_host_key_that_is_not_known_is_refused(lab, tmp_path, fault, says, role):
    (name, key), (_, other) = (
        line.split(" ", 1) for line in (lab.folder / "known_hosts").read_text().splitlines()[:2]
    )
    lines = {
        "unknown": "",
        "changed": f"{name} {other}\n",
        "revoked": f"{name} {key}\n@revoked {name} {key}\n",
    }
    (tmp_path / "known").write_text(lines[fault])
    config = f"Host radio1\n UserKnownHostsFile {tmp_path}/known\nHost radio2\n ProxyJump radio1"
    status, message = check(lab.variant(tmp_path, config, "{1: radio1}" if role == "host" else "{1: radio2}"))
    assert status == 1
    assert says in message
    assert ("gateway radio1" in message) == (role == "gateway")


def test_what_a_host_lacks_is_named_with_its_cure(lab, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    hosts = {
        1: {"ssh": "radio1", "python": "no-such-python"},
        2: {"ssh": "radio2", "python": str(tmp_path / "bare/bin/python")},
    }
    result = cli("testbed", "check", lab.variant(tmp_path, hosts=json.dumps(hosts)))
    assert result.returncode == 1
    assert "no-such-python: not found" in result.stderr
    assert "host 2 (radio2) needs numpy" in result.stderr


def test_too_few_hosts_are_refused_before_anything_is_deployed(lab, tmp_path):
    file = lab.variant(tmp_path, hosts="{1: {ssh: radio1, workdir: unused}}")
    result = cli("run", "--topology", "grid", "--testbed", file, cwd=tmp_path)
    assert result.returncode == 2
    assert "6 nodes, and this testbed 1 hosts" in result.stderr
    assert not (lab.folder / "radio1/unused").exists()


def test_a_host_that_is_down_is_named_and_locks_nothing(lab, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        file = lab.variant(tmp_path, f"Host radio3\n Port {closed.getsockname()[1]}")
        result = cli("run", "--topology", "line", "--testbed", file, cwd=tmp_path)
    assert result.returncode == 1
    assert "host 3 (radio3): cannot connect" in result.stderr
    lab.assert_clean()


def goes_on(lab, campaign):
    first = (campaign.out / "runs/line-2-seed1/run.json").read_text()
    result = cli(*campaign.arguments)
    assert result.returncode == 0, result.stderr
    assert (campaign.out / "runs/line-2-seed1/run.json").read_text() == first
    assert not list(lab.folder.glob("*/.tne/logs/*"))


def collected(campaign):
    return set(pd.read_parquet(campaign.out / "runs/line-3-seed1/sent.parquet").node)


@pytest.mark.parametrize(
    ("how", "says"), [(signal.SIGKILL, "its process ended"), (signal.SIGSTOP, "no answer for 10 s")]
)
def test_a_node_that_is_killed_or_frozen(lab, campaign, how, says):
    campaign.start()
    os.kill(lab.nodes()[3], how)
    status, message = campaign.end()
    assert status == 1
    assert f"host 3 (radio3): {says}" in message
    lab.assert_clean()
    assert collected(campaign) == {1, 2, 3}
    goes_on(lab, campaign)


def test_ctrl_c(lab, campaign):
    os.killpg(campaign.start().pid, signal.SIGINT)
    assert campaign.end()[0] == 130
    lab.assert_clean()
    assert tne.load(campaign.out).runs.status.tolist() == ["complete", "interrupted"]
    assert collected(campaign) == {1, 2, 3}
    goes_on(lab, campaign)


def test_nodes_end_themselves_when_the_controller_is_killed(lab, campaign):
    campaign.start().kill()
    lab.assert_clean(within_s=15)
    goes_on(lab, campaign)


class Cable:
    """A TCP relay that can go silent without closing."""

    def __init__(self, port):
        self.listener, self.cut, self._target, self._ends = (
            socket.create_server(("127.0.0.1", 0)),
            False,
            port,
            [],
        )
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self.listener.accept()[0], socket.create_connection(("127.0.0.1", self._target))
                self._ends += ends
                for pair in (ends, ends[::-1]):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(65_536)) and not self.cut:
                sink.sendall(data)

    def close(self):
        for end in (self.listener, *self._ends):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()


def test_a_connection_that_goes_silent(lab, campaign, tmp_path):
    cable = Cable(lab.port(2))
    try:
        config = (
            f"Host radio2\n Port {cable.listener.getsockname()[1]}\n HostKeyAlias [127.0.0.1]:{lab.port(2)}"
        )
        campaign.start(lab.variant(tmp_path, config))
        cable.cut = True
        status, message = campaign.end()
        assert status == 1
        assert "host 2 (radio2): no answer" in message
        lab.assert_clean()
        assert collected(campaign) == {1, 3}
        cable.cut = False
        goes_on(lab, campaign)
    finally:
        cable.close()


def test_a_log_that_cannot_be_written(lab, tmp_path):
    limit = lab.folder / "radio2/.bashrc"
    cli("testbed", "deploy", lab.file)
    limit.write_text("ulimit -f 4")
    arguments = ["run", "--topology", "line:2", "--duration", 5, "--testbed", lab.file, "--out", tmp_path]
    result = cli(*arguments)
    limit.unlink()
    assert result.returncode == 1
    assert "host 2 (radio2)" in result.stderr
    assert "the log cannot be written (File too large)" in result.stderr
    lab.assert_clean()
    assert cli(*arguments).returncode == 0


def test_a_second_user_is_told_who_holds_the_lab_and_stop_frees_it(lab, campaign, tmp_path):
    holder = campaign.start()
    os.kill(holder.pid, signal.SIGSTOP)
    try:
        file = lab.variant(tmp_path, hosts="{1: radio7, 2: {ssh: radio3, workdir: theirs}}")
        second = cli("run", "--topology", "line:2", "--testbed", file, cwd=tmp_path)
        assert second.returncode == 1
        assert f"host 2 (radio3): in use by {os.environ.get('USER', '')}" in second.stderr
        assert " since 20" in second.stderr
        assert cli("testbed", "status", lab.file).stdout.count("free") == 4
        with subprocess.Popen(["sleep", "60"]) as bystander:
            (lab.workdir(1) / f"processes/{bystander.pid}.stale").touch()
            assert cli("testbed", "stop", lab.file).returncode == 0
            assert bystander.poll() is None
            bystander.kill()
        lab.assert_clean()
    finally:
        os.kill(holder.pid, signal.SIGCONT)
    assert campaign.end()[0] == 1


def test_a_nodes_traceback_reaches_the_user_and_the_next_run_goes_on(lab, tmp_path):
    fault = "_start = Node.start\nNode.start = lambda self, t: 1 / 0 if self.id == 3 else _start(self, t)"
    env = changed_code(tmp_path, "radio_node/node.py", fault)
    arguments = [
        "run",
        "--topology",
        "line:3",
        "--topology",
        "line:2",
        "--duration",
        1,
        "--testbed",
        lab.file,
    ]
    result = cli(*arguments, "--out", tmp_path / "out", cwd=tmp_path, env=env)
    assert result.returncode == 1
    assert all(
        text in result.stderr for text in ("host 3 (radio3)", "radio_node/node.py", "ZeroDivisionError")
    )
    assert tne.load(tmp_path / "out").runs.status.tolist() == ["failed", "complete"]


def test_a_rehearsal_cleans_up_when_it_is_ended(tmp_path):
    need("sshd", "openssh-server")
    (tmp_path / "mine").touch()
    with subprocess.Popen([*TNE, "testbed", "local", tmp_path, "--hosts", "2"]) as server:
        wait_for((tmp_path / "testbed.yaml").exists)
        children = descendants(server.pid)
        server.send_signal(signal.SIGINT)
    assert len(children) == 2
    assert not any(map(alive, children))
    assert {path.name for path in tmp_path.iterdir()} <= {"mine", ".lock"}


def test_the_lock_outlasts_its_file(lab, campaign, tmp_path):
    holder = campaign.start()
    holder.send_signal(signal.SIGSTOP)
    try:
        for lock in lab.folder.glob("radio?/lock"):
            lock.unlink()
        assert cli("testbed", "status", lab.file).stdout.count("free") == 4
        second = cli("run", "--topology", "line:2", "--testbed", lab.file, cwd=tmp_path)
        assert (second.returncode, " since 20" in second.stderr) == (1, True), second.stderr
    finally:
        holder.kill()
    lab.assert_clean(within_s=15)
