"""Fuzzing with atheris, outside CI: `python -m tests.fuzz TARGET -max_total_time=600`.

A target is `scenario`, `frames`, `wire`, or a --format of `tne topology import`. It needs `pip install atheris`. Keep
each input that it finds as tests/data/fuzz/TARGET-NAME, which the tests then replay.
"""

import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

from tests.topologies.samples import SAMPLES


def _scenario(path):
    from tne.planning.plan import make_plan
    from topologies.errors import BadInput

    with suppress(BadInput):
        make_plan([str(path)], channel=None)


def _imported(kind, path):
    from tne.exchange import import_file
    from tne.planning.plan import make_plan
    from topologies.errors import BadInput

    try:
        import_file(path, kind, (), path.with_name("out.json"), force=True)
    except BadInput:
        return
    make_plan([str(path.with_name("out.json"))], channel=None)


def _frames(path):
    """With a right checksum, which a fuzzer would never find. A node must then survive it."""
    from tests.radio_node.bench import Bench

    bench, raw = (
        Bench(mac_discovery_s=0.01, mac_joining_s=0, routing_policy="min_resource"),
        path.read_bytes(),
    )
    for part in raw.split(b"\xaa\x55")[:4]:
        bench.run(0.03)
        if bench.now_us >= bench.node.busy_until_us:
            bench.hear(part + crc32(part).to_bytes(4, "little"))
    bench.run(0.03)


def _wire(path):
    from radio_node.host import wire

    raw = path.read_bytes()
    sealed = wire._HEAD.pack(wire._MAGIC, wire.VERSION, len(raw), 0, crc32(raw)) + raw
    for stream in (raw, sealed):
        with suppress(wire.WireError, EOFError):
            fields, _ = wire.Reader(partial(next, iter([stream]), b"")).next()
            assert isinstance(fields, dict)


TARGETS = {"scenario": _scenario, "frames": _frames, "wire": _wire} | {
    kind: partial(_imported, kind) for kind in SAMPLES
}


def _seeds(target):
    from radio_node import codec
    from radio_node.host import wire
    from tests.radio_node.test_frames import EXAMPLES, VARIANTS
    from tests.test_docs import ROOT, examples

    if target == "scenario":
        return [text.encode() for kind, text in examples(ROOT / "docs/scenarios.md") if kind == "yaml"]
    if target == "frames":
        addressed = [
            frame._replace(receiver=1) for frame in EXAMPLES + VARIANTS if hasattr(frame, "receiver")
        ]
        raws = [codec.encode(frame)[:-4] for frame in EXAMPLES + VARIANTS + addressed]
        return raws + [a + b"\xaa\x55" + b for a in raws for b in raws]
    more = ["id,t,lat,lon\na,0,1,1\nb,1,1,1\nb,2,1,1.001", ",A,B\nA,,70\nB,90,", "1 2 70\n2 3 80"] * (
        target == "csv"
    )
    more += ["0 nem:1 location gps 1,2,3\n0 nem:1 velocity 90,0,1\n1 nem:2 location gps 1,2,9"] * (
        target == "eel"
    )
    return (
        [wire.pack({"a": [1]}, b"b"), b'{"a": 1}']
        if target == "wire"
        else [text.encode() for text in (SAMPLES[target], *more)]
    )


def main():
    import atheris

    target = sys.argv.pop(1)
    with TemporaryDirectory() as scratch:
        path, corpus = Path(scratch, "given"), Path(scratch, "corpus")
        corpus.mkdir()

        def try_one(data):
            path.write_bytes(data)
            TARGETS[target](path)

        # Only what is first imported in here guides the search.
        with atheris.instrument_imports(include=["radio_node", "topologies", "tne"]):
            for at, seed in enumerate(_seeds(target)):
                (corpus / str(at)).write_bytes(seed)
                try_one(seed)
        atheris.Setup([*sys.argv, f"-artifact_prefix={target}-", str(corpus)], try_one)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
