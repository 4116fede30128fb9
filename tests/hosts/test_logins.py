"""Where `ssh` logs in, tne does. Each set-up has a real sshd of its own."""

import base64
import getpass
import os
import re
import shutil
import struct
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import tne
from tests.harness import ROOT, cli, need, run, wait_for
from tne.hosts.openssh import command_for
from tne.hosts.rehearsal import _free_port
from tne.hosts.ssh_config import route

FALLBACK = "Fabric could not log in, so your own ssh is used"
# It penalises failed logins. `.ci/run` puts it there if it can; else the system's serves, and failures are only counted.
NEW_SSHD = ROOT / ".venv/openssh/bin/sshd"


def keygen(*arguments):
    subprocess.run(["ssh-keygen", "-q", *map(str, arguments)], check=True, capture_output=True)


class Site:
    """A server, and a user with a key that it accepts. A set-up changes either before `serve`."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.port, self.env = folder, stack, _free_port(), {"SSH_AUTH_SOCK": ""}
        self.host_key, self.user_key, self.authority = map(self.key, ("host", "user", "authority"))
        self.name = f"[127.0.0.1]:{self.port}"
        self.authorized, self.known = self.public(self.user_key), f"{self.name} {self.public(self.host_key)}"
        self.server, self.client = [], [f"IdentityFile {self.user_key}"]

    def key(self, name, *options):
        keygen(*(options or ("-t", "ed25519")), "-N", "", "-f", self.folder / name)
        return self.folder / name

    def public(self, key):
        return key.with_suffix(".pub").read_text()

    @contextmanager
    def process(self, *command, **options):
        with subprocess.Popen(list(map(str, command)), **options) as process:
            try:
                yield
            finally:
                process.terminate()

    def serve(self, is_new=False):
        folder = self.folder
        (folder / "authorized").write_text(self.authorized)
        (folder / "known").write_text(self.known)
        server = [f"ListenAddress 127.0.0.1:{self.port}", f"HostKey {self.host_key}", "StrictModes no"]
        server += [f"AuthorizedKeysFile {folder}/authorized", "PidFile none", "PasswordAuthentication no"]
        server += [f"SetEnv HOME={folder} TNE_LOCK={folder}/lock", "PermitOpen 127.0.0.1:*"]
        (folder / "sshd_config").write_text("\n".join(self.server + server))
        client = ["HostName 127.0.0.1", f"Port {self.port}", f"UserKnownHostsFile {folder}/known"]
        (folder / "config").write_text("\n".join([*self.client, "Match all", *client, "IdentitiesOnly yes"]))
        host = f"{{ssh: far, python: {sys.executable}}}"
        (folder / "lab.yaml").write_text(f"ssh_config: config\nhosts: {{1: {host}}}")
        (folder / "two.yaml").write_text(f"ssh_config: config\nhosts: {{1: {host}, 2: {host}}}")
        if is_new and os.geteuid() == 0:
            Path("/var/empty").mkdir(exist_ok=True)  # as root, that build confines itself there
        sshd = NEW_SSHD if is_new and NEW_SSHD.exists() else need("sshd", "openssh-server")
        self.stack.enter_context(self.process(sshd, "-D", "-E", folder / "log", "-f", folder / "sshd_config"))
        wait_for(lambda: (folder / "log").exists() and "Server listening" in (folder / "log").read_text())

    def failed_logins(self):
        return len(
            re.findall(r"(?:by|from) (?:authenticating|invalid) user", (self.folder / "log").read_text())
        )

    def status(self, file="lab.yaml"):
        done = cli("testbed", "status", self.folder / file, env=self.env)
        return done.returncode, done.stderr


@pytest.fixture
def site(tmp_path, lab):  # the lab has made the folder that sshd needs
    with ExitStack() as stack:
        yield Site(tmp_path, stack)


def a_security_key_lying_around(site):
    def text(data):
        return struct.pack("!I", len(data)) + data

    public = text(b"sk-ssh-ed25519@openssh.com") + text(bytes(range(32))) + text(b"ssh:")
    private = bytes(8) + public + b"\1" + text(b"handle") + text(b"") + text(b"")
    private += bytes(range(1, 1 + -len(private) % 8))
    whole = b"openssh-key-v1\0" + 2 * text(b"none") + text(b"") + struct.pack("!I", 1)
    body = base64.encodebytes(whole + text(public) + text(private)).decode()
    path = site.folder / "id_ed25519_sk"
    path.write_text("-----BEGIN {0}-----\n{1}-----END {0}-----\n".format("OPENSSH PRIVATE KEY", body))
    path.chmod(0o600)
    site.client.insert(0, f"IdentityFile {path}")


def a_certificate_file(site):
    keygen("-s", site.authority, "-I", "me", "-n", getpass.getuser(), f"{site.user_key}.pub")
    (site.folder / "user-cert.pub").rename(site.folder / "badge")
    site.authorized = f"cert-authority {site.public(site.authority)}"
    site.client.append(f"CertificateFile {site.folder}/badge")


def a_host_certificate(site):
    keygen("-s", site.authority, "-h", "-I", "far", "-n", "127.0.0.1", f"{site.host_key}.pub")
    site.server.append(f"HostCertificate {site.host_key}-cert.pub")
    site.known = f"@cert-authority {site.name} {site.public(site.authority)}"


def a_known_hosts_command(site):
    (site.folder / "elsewhere").write_text(site.known)
    site.known = ""
    site.client.append(f"KnownHostsCommand {shutil.which('cat')} {site.folder}/elsewhere")


def an_expired_certificate_beside_a_good_key(site):
    keygen("-s", site.authority, "-I", "me", "-V", "20200101:20200102", f"{site.user_key}.pub")


def a_pkcs8_key(site):
    key = site.key("pkcs8", "-t", "ecdsa", "-m", "PKCS8")
    site.authorized, site.client = site.public(key), [f"IdentityFile {key}"]


def an_agent_key_with_no_public_file(site):
    site.env["SSH_AUTH_SOCK"] = str(site.folder / "agent")
    site.stack.enter_context(
        site.process("ssh-agent", "-D", "-a", site.folder / "agent", stdout=subprocess.PIPE)
    )
    wait_for((site.folder / "agent").exists)
    subprocess.run(["ssh-add", "-q", site.user_key], env=os.environ | site.env, check=True)
    keygen("-p", "-P", "", "-N", "open sesame", "-f", site.user_key)
    site.user_key.with_suffix(".pub").unlink()


def a_slow_proxy_command(site):
    site.client += [
        f"ProxyCommand sh -c 'sleep 7; exec {need('socat', 'socat')} - TCP:%h:%p'",
        "ConnectTimeout 40",
    ]


def only_sntrup761(site):
    site.server.append("KexAlgorithms sntrup761x25519-sha512@openssh.com")


def only_chacha20(site):
    site.server.append("Ciphers chacha20-poly1305@openssh.com")


def two_keys_at_once(site):
    site.authorized += site.public(second := site.key("second"))
    site.server.append("AuthenticationMethods publickey,publickey")
    site.client.append(f"IdentityFile {second}")


def two_gateways_that_fabric_cannot_pass(site):
    only_chacha20(site)
    site.client += ["Host far", "ProxyJump first,second"]


@pytest.mark.parametrize(
    "set_up",
    [
        a_security_key_lying_around,
        a_certificate_file,
        a_host_certificate,
        a_known_hosts_command,
        an_expired_certificate_beside_a_good_key,
        a_pkcs8_key,
        an_agent_key_with_no_public_file,
        a_slow_proxy_command,
        only_sntrup761,
        only_chacha20,
        two_keys_at_once,
        two_gateways_that_fabric_cannot_pass,
    ],
)
def test_it_logs_in_with(site, set_up):
    set_up(site)
    site.serve()
    status, message = site.status()
    assert status == 0, message
    assert FALLBACK in message
    assert site.failed_logins() <= 1


def test_a_campaign_through_ssh_logs_in_once_for_each_host_and_gives_the_same_digests(site, tmp_path):
    only_sntrup761(site)
    site.serve()
    there = tne.run("line:2", duration=3, repeat=2, testbed=tmp_path / "two.yaml", out=tmp_path / "there")
    assert there.runs.digest.tolist() == run(tmp_path, "line:2", duration=3, repeat=2).runs.digest.tolist()
    assert (tmp_path / "log").read_text().count("Accepted") == 2


@pytest.mark.parametrize("known", ["unknown", "changed"])
@pytest.mark.parametrize("role", ["host", "gateway"])
def test_ssh_trusts_no_new_key_whatever_its_config_says(site, known, role):
    only_chacha20(site)
    site.client += [
        "StrictHostKeyChecking no",
        f"Host {'far' if role == 'host' else 'gate'}",
        "HostKeyAlias odd",
    ]
    site.client += ["Host far", "ProxyJump gate"]
    site.known += f"odd {site.public(site.authority)}" if known == "changed" else ""
    site.serve()
    status, message = site.status()
    assert (status, "does not trust the host" in message) == (1, True), message
    assert (site.folder / "known").read_text() == site.known


def test_a_revoked_host_key_is_refused(site):
    site.client.append(f"RevokedHostKeys {site.host_key}.pub")
    site.serve()
    assert site.status()[0] == 1


def test_the_cause_is_that_of_ssh_where_fabric_fails_sooner(site):
    only_sntrup761(site)
    site.authorized = ""
    site.serve()
    assert "no key was accepted" in site.status()[1]


def a_key_that_is_refused(site):
    site.authorized = ""


def a_certificate_that_is_refused(site):
    a_certificate_file(site)
    site.authorized = ""


@pytest.mark.parametrize(
    ("set_up", "way", "gets_in"),
    [
        (a_certificate_file, "ProxyJump gate", True),
        (two_keys_at_once, "ProxyJump gate", True),
        (a_key_that_is_refused, "ProxyJump gate", False),
        (a_certificate_that_is_refused, "ProxyJump gate", False),
        (a_key_that_is_refused, "ProxyCommand ssh -oBatchMode=yes -F {config} -W %h:%p gate", False),
    ],
)
def test_seven_hosts_behind_one_gateway_fail_there_once_at_most(site, lab, set_up, way, gets_in):
    set_up(site)
    site.serve(is_new=True)
    gate = "Host gate\n" + (site.folder / "config").read_text().replace("Match all", "")
    lab.variant(site.folder, f"{gate}\nHost radio*\n{way.format(config=site.folder / 'config')}")
    status, message = site.status()
    assert status == (0 if gets_in else 1), message
    assert message.count("no key was accepted") == (0 if gets_in else 7)
    assert site.failed_logins() <= 1
    own = subprocess.run(
        ["ssh", "-oBatchMode=yes", "-F", site.folder / "config", "gate", "true"], capture_output=True
    )
    assert own.returncode == 0 if gets_in else b"Permission denied" in own.stderr


def test_a_host_that_refuses_does_not_shut_out_the_others_behind_its_gateway(site, lab):
    a_certificate_file(site)
    site.serve()
    gate = "Host gate\n" + (site.folder / "config").read_text().replace("Match all", "")
    lab.variant(site.folder, f"{gate}\nHost radio1\nUser nobody\nHost radio*\nProxyJump gate")
    assert re.findall(r"host (\d) \(radio\d\): no", site.status()[1]) == ["1"]


@pytest.mark.parametrize(
    ("jump", "user", "name", "port"),
    [
        ("me@[::1]:2222", "me", "::1", "2222"),
        ("me@[::1]", "me", "::1", "22"),
        ("me@uni.example@gw", "me@uni.example", "gw", "22"),
        ("me+otp@gw:23", "me+otp", "gw", "23"),
        ("ssh://me@127.0.0.1:24", "me", "127.0.0.1", "24"),
    ],
)
@pytest.mark.parametrize("then", ["", ",second"])
def test_a_gateway_is_written_as_ssh_takes_it(tmp_path, jump, user, name, port, then):
    need("ssh", "openssh-client")
    (tmp_path / "config").write_text(f"Host far\nProxyJump {jump}{then}")
    gateway = route("far", tmp_path / "config")[0]
    assert [gateway.get(key) for key in ("user", "hostname", "port")] == [user, name, port]
    asked = subprocess.run(command_for([gateway], "-G"), capture_output=True, text=True, check=True).stdout
    assert {f"user {user}", f"hostname {name}", f"port {port}"} <= set(asked.splitlines())
