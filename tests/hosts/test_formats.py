"""The testbed file, and the messages."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from radio_node.host import wire
from tne.hosts.testbed import load
from topologies.errors import BadInput

CLEAN = "hosts:\n  1: {ssh: radio1}\n  2: {ssh: lab@radio2, python: python3, workdir: .tne}\n"


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("workdir", "workdr", "line 3: unknown key 'workdr'. Did you mean 'workdir'?"),
        ("  2:", "  two:", "line 3: the id: 'two' is not a number"),
        ("  2:", "  01:", "listed twice"),
        ("radio1", "-oProxyCommand=x", "line 2: ssh: '-oProxyCommand=x' is not a host"),
        ("radio1", "'$(reboot)'", "is not a host"),
        ("hosts:", "ssh_config: absent\nhosts:", "line 1: "),
        (CLEAN, "", "empty"),
    ],
)
def test_a_fault_in_a_testbed_file_has_its_line(tmp_path, old, new, says):
    (tmp_path / "lab.yaml").write_text(CLEAN.replace(old, new))
    with pytest.raises(BadInput) as refusal:
        load(tmp_path / "lab.yaml")
    assert says in str(refusal.value)


def reader(data, piece=1 << 20):
    stream = io.BytesIO(data)
    return wire.Reader(lambda: stream.read(piece))


NOISE = st.binary().filter(lambda noise: b"tne\xfe" not in noise)


@given(NOISE, NOISE, st.binary(), st.integers(1, 9))
def test_messages_are_found_among_noise_however_they_are_split(before, between, blob, piece):
    messages = reader(before + wire.pack({"a": 0.1}, blob) + between + wire.pack({}), piece)
    assert [messages.next(), messages.next()] == [({"a": 0.1}, blob), ({}, b"")]
    with pytest.raises(EOFError):
        messages.next()


@pytest.mark.parametrize(("at", "says"), [(5, "version"), (6, "over the limit"), (-1, "damaged")])
def test_a_message_of_another_version_or_size_or_content_is_refused(at, says):
    message = bytearray(wire.pack({}, b"abc"))
    message[at] ^= 0x40
    with pytest.raises(wire.WireError, match=says):
        reader(bytes(message)).next()
