"""The node's code as one zipapp. The same source gives the same bytes, so its hash names it."""

import hashlib
import io
import zipfile
from functools import cache
from typing import NamedTuple

from tne.planning.provenance import ROOT

_MAIN = 'from radio_node.host.agent import serve\n\nserve(".tne")\n'


class Bundle(NamedTuple):
    content: bytes
    hash: str


@cache
def bundle() -> Bundle:
    paths = (ROOT / "radio_node").rglob("*.py")
    sources = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in paths}
    buffer = io.BytesIO()
    # Not compressed, as zlib's output differs between its builds.
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, source in sorted({**sources, "__main__.py": _MAIN}.items()):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, source)
    return Bundle(buffer.getvalue(), hashlib.sha256(buffer.getvalue()).hexdigest())


def agent_program(workdir: str) -> bytes:
    """Give a program that starts the agent from memory. Its first lines must run on any Python."""
    names = ("wire", "lock", "processes", "management", "agent")
    modules = [(name, (ROOT / f"radio_node/host/{name}.py").read_text(encoding="utf-8")) for name in names]
    return f"""
import sys, types
if sys.version_info < (3, 10):
    sys.exit("its Python is %d.%d. Set 'python' in the testbed file to 3.10 or later." % sys.version_info[:2])
sys.path[:] = [entry for entry in sys.path if entry]
package = sys.modules["tne_host"] = types.ModuleType("tne_host")
package.__path__ = []
for name, source in {modules!a}:
    module = sys.modules["tne_host." + name] = types.ModuleType("tne_host." + name)
    module.__package__ = "tne_host"
    setattr(package, name, module)
    exec(compile(source, "radio_node/host/" + name + ".py", "exec"), vars(module))
package.agent.serve({workdir!a})
""".encode()
