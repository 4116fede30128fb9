"""The node's PHY in a child process, as on the mesh, for measuring it with no node."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import numpy as np

from radio_node.phy.measuring import Samples
from radio_node.phy.waveform import LEAD_US, TAIL_US
from tne.hosts.bundle import bundle
from tne.hosts.link import AgentLink, close_all
from tne.hosts.subprocesses import LocalHosts


@contextmanager
def modem(python: str) -> Iterator[AgentLink]:
    with TemporaryDirectory() as workdir:
        link = LocalHosts(python, Path(workdir)).link(1)
        try:
            link.ask("load", hash=bundle().hash, samples=True, noise_dbm=0)
            yield link
        finally:
            close_all([link])


def random_frame(rng: np.random.Generator, frame_bytes: int) -> bytes:
    """Draw a frame that ends with its CRC, by which the receiver knows whether to try again."""
    body = rng.bytes(frame_bytes - 4)
    return body + crc32(body).to_bytes(4, "little")


def modulate(link: AgentLink, frame: bytes, scheme: int) -> Samples:
    """Modulate a frame at 1 mW, with the silence around it that the mesh gives."""
    link.request("node_modulate", frame, scheme=scheme)
    return np.pad(np.frombuffer(link.reply()[1], np.complex64), (LEAD_US, TAIL_US))


def demodulate(link: AgentLink, samples: Samples) -> bytes | None:
    link.request("node_demodulate", samples.astype(np.complex64).tobytes())
    fields, frame = link.reply()
    return frame if fields["found"] else None
