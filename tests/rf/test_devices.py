"""Other makers' devices: Debian's babeld in network namespaces, held to a packet capture and to iperf3."""

import json
import signal
import subprocess

import pytest
import yaml

import tne
from benchmarks.devices import RATE_PPS, measured, with_hello
from tests.harness import ROOT, TNE, alive, cli, missing, need, scenario, wait_for
from tests.sealed import is_sealed
from tne.rf.device_lab import device_lab

FLOW = {"source": 1, "destinations": [2], "rate_pps": 50, "arrivals": "constant"}
# Two neighbours need no routing daemon.
STATIC = "PATH=$PATH:/usr/sbin; ip route replace 198.18.0.0/24 dev radio0"
UNDO = "PATH=$PATH:/usr/sbin; ip route flush dev radio0; echo stopped"


@pytest.fixture(scope="module")
def devices(tmp_path_factory):
    for program, package in (("sshd", "openssh-server"), ("babeld", "babeld"), ("nft", "nftables")):
        need(program, package)
    if not is_sealed():
        missing("network namespaces")
    with device_lab(tmp_path_factory.mktemp("devices"), 5) as lab:
        yield lab


def two_hosts(lab, start=STATIC, stop=UNDO, emulator="sh emulator.sh"):
    hosts = {
        host: {"ssh": f"radio{host}", "device": {"address": f"198.18.0.{host}", "start": start, "stop": stop}}
        for host in (1, 2)
    }
    path = lab.file.with_name("two.json")
    emulator = {"driver": "command", "command": emulator}
    path.write_text(json.dumps({"ssh_config": "ssh_config", "hosts": hosts, "emulator": emulator}))
    return path


def command(tmp_path, testbed, duration=1, flows=(FLOW,)):
    topology = scenario(tmp_path, [(1, 2)], list(flows))
    options = ["--channel", "rf", "--testbed", testbed, "--duration", duration, "--out", tmp_path / "out"]
    return [str(word) for word in ("run", "--topology", topology, *options)]


@pytest.mark.wall_clock
def test_the_figures_agree_with_a_capture_and_iperf3_and_recovery_follows_the_hello_interval(
    tmp_path, devices
):
    need("tshark", "tshark")
    need("iperf3", "iperf3")
    cases = [("line", 0.5), ("ring", 0.25), ("ring", 1)]
    line, quick, slow = (measured(devices, *case, tmp_path / str(at)) for at, case in enumerate(cases))
    for each in (line, quick, slow):
        assert each.delivered == each.captured < each.offered
        assert each.outage_s == pytest.approx(each.captured_gap_s, abs=3 / RATE_PPS)
        assert each.recovery_s == pytest.approx(each.outage_s, abs=0.5)
        assert each.lost_percent == pytest.approx(each.iperf_lost_percent, abs=5)
    # It takes two missed hellos at the least.
    assert 0.5 < quick.recovery_s < slow.recovery_s / 1.5


@pytest.mark.wall_clock
def test_one_plan_runs_on_both_kinds_and_what_cannot_be_seen_is_absent(tmp_path, devices):
    shorter = {"flows.*.start_s": 2, "flows.2.rate_pps": 50, "events.1.at_s": 5}
    options = {"settings": shorter, "duration": 10}
    plan = yaml.safe_load((ROOT / "examples/test-plan.yaml").read_text())
    # babeld keeps the first way that it hears of for some seconds, so the longer one opens only as the relay dies.
    plan["events"] += [
        {"at_s": 0, "link": [1, 3], "state": "down"},
        {"at_s": 5, "link": [1, 3], "state": "up"},
    ]
    own = tne.run(plan, out=tmp_path / "own", **options)
    theirs = tne.run(
        plan, channel="rf", testbed=with_hello(devices, 0.25), out=tmp_path / "theirs", **options
    )
    assert theirs.flows.offered.tolist() == own.flows.offered.tolist() == [40, 100]
    # The relay's links are cut while it is down, so babeld must find the other way.
    assert 0.3 < theirs.flows.longest_outage_s[0] < 4
    assert theirs.flows.delivered[0] == pytest.approx(40 - 5 * theirs.flows.longest_outage_s[0], abs=1.5)
    assert len(theirs.requirements) == 3

    unseen = "backlog|energy|control|bound|hops|frames|source_delay|network_delay|harm|overload"
    for table in (theirs.runs, theirs.flows):
        assert table.filter(regex=unseen).columns.size > 5
        assert table.filter(regex=unseen).isna().all(axis=None)
    assert theirs.nodes.empty
    assert "mac.protocol" not in theirs.runs
    assert "Backlog" not in theirs.report.read_text()
    assert all("start" not in host for host in theirs.summary["runs"][0]["hosts"])

    done = cli("compare", own.path, theirs.path, "--json", "--out", tmp_path / "both.html")
    compared = json.loads(done.stdout)
    assert any("links of the two sides differ" in warning for warning in compared["warnings"])
    assert {"on_time", "steady.delay_s"} <= (
        keys := {row["metric"] for row in compared["comparisons"][0]["changes"]}
    )
    assert not [key for key in keys if "energy" in key or "backlog" in key]
    assert cli("report", theirs.path).returncode == 0
    assert (
        cli("plot", theirs.path, "--x", "time", "--y", "backlog", "--out", tmp_path / "a.svg").returncode == 2
    )


def test_a_file_arrives_and_the_devices_output_is_kept(tmp_path, devices):
    (tmp_path / "photo").write_bytes(content := bytes(range(256)) * 20)
    assert cli(*command(tmp_path, two_hosts(devices), flows=[FLOW | {"file": "photo"}])).returncode == 0
    assert next(tmp_path.glob("out/runs/*/received/*/photo")).read_bytes() == content
    assert [path.read_text() for path in tmp_path.glob("out/runs/*/device?.txt")] == ["stopped\n"] * 2


def test_a_device_that_fails_ends_the_run_and_is_stopped(tmp_path, devices):
    done = cli(
        *command(tmp_path, two_hosts(devices, f"{STATIC}; sleep 1; echo no antenna; exit 3"), duration=30)
    )
    assert (done.returncode, "status 3" in done.stderr) == (1, True), done.stderr
    assert any(
        path.read_text() == "no antenna\nstopped\n" for path in tmp_path.glob("out/runs/*/device?.txt")
    )


def test_packets_that_go_round_the_emulator_fail_the_run(tmp_path, devices):
    link = {"sender": 1, "receiver": 2, "loss_db": [75]}
    state = json.dumps({"links": [link, link | {"sender": 2, "receiver": 1}], "unheard_db": 105})
    subprocess.run(["sh", devices.file.with_name("emulator.sh")], input=state, text=True, check=True)
    done = cli(*command(tmp_path, two_hosts(devices, emulator="true")))
    assert (done.returncode, "every link is cut" in done.stderr) == (1, True), done.stderr


@pytest.mark.parametrize("victim", ["controller", "agents"])
def test_a_device_is_stopped_even_if_tne_is_killed(tmp_path, devices, victim):
    start = f"{STATIC}; echo $$ >> {tmp_path}/pids; exec sleep 100"
    testbed = two_hosts(devices, start, f"{UNDO} >> {tmp_path}/stops")

    def lines(name):
        return path.read_text().split() if (path := tmp_path / name).exists() else []

    with subprocess.Popen([*TNE, *command(tmp_path, testbed, duration=60)], stderr=subprocess.DEVNULL) as run:
        wait_for(lambda: len(lines("pids")) == 2)
        agents = [path.stem for path in devices.file.parent.glob("radio?/.tne/processes/[0-9]*")]
        subprocess.run(["kill", f"-{signal.SIGKILL}", *(agents if victim == "agents" else [str(run.pid)])])
    wait_for(lambda: len(lines("stops")) == 2 and not any(map(alive, lines("pids"))), 20)


@pytest.mark.parametrize(
    ("flow", "options", "cause"),
    [
        ({"source": 1, "destinations": [2]}, [], "has no rate"),
        (FLOW | {"destinations": [2, 3]}, [], "multicast"),
        ({"source": 1, "destinations": [2], "udp_in": 5000, "udp_out": 5001}, [], "only its own"),
        (FLOW, ["--sweep", "mac.protocol=dsa,csma"], "changes no device"),
        (FLOW, ["--channel", "packet"], "--channel rf"),
        (FLOW, ["--set", "links.1.loss_db=40"], "output_dbm"),
    ],
)
def test_what_devices_cannot_do_is_refused_before_any_is_started(tmp_path, flow, options, cause):
    hosts = {
        host: {"ssh": "nowhere.invalid", "device": {"address": f"198.18.0.{host}"}} for host in (1, 2, 3)
    }
    (tmp_path / "lab.json").write_text(json.dumps({"hosts": hosts, "emulator": "manual"}))
    topology = scenario(tmp_path, [(1, 2), (2, 3)], [flow])
    done = cli(
        "run",
        "--topology",
        topology,
        "--testbed",
        tmp_path / "lab.json",
        "--channel",
        "rf",
        *options,
        "--dry-run",
    )
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    "second",
    [{"device": {"address": address}} for address in ("198.18.0.1", "224.0.0.1", "radio2", "255.255.255.255")]
    + [{}],
)
def test_each_device_needs_an_address_of_its_own(tmp_path, second):
    hosts = {1: {"ssh": "a.invalid", "device": {"address": "198.18.0.1"}}, 2: {"ssh": "b.invalid", **second}}
    (tmp_path / "lab.json").write_text(json.dumps({"hosts": hosts, "emulator": "manual"}))
    assert cli(*command(tmp_path, tmp_path / "lab.json"), "--dry-run").returncode == 2
