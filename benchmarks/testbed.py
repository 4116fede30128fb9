"""Nodes on seven loopback SSH hosts. Needs Debian's openssh-server."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import show, tne_run
from tne.hosts import maintenance
from tne.hosts.rehearsal import rehearsal
from tne.hosts.testbed import load


def main() -> None:
    with TemporaryDirectory() as folder, rehearsal(Path(folder)) as file:
        first, second = (
            sum(row["uploaded_bytes"] for row in maintenance.on_hosts(load(file), maintenance.deploy_code))
            for _ in range(2)
        )
        show("Second deploy / first", second, first, "bytes", "0")
        there, here = (
            tne_run("--topology", "grid", "--repeat", 3, "--jobs", 1, *place)
            for place in (["--testbed", file], [])
        )
    show(
        "Saturated grid over SSH, virtual / wall time",
        there.total("duration_s"),
        there.total("wall_s"),
        "s",
        "at least 12",
    )
    show("Wall time over SSH / in one process", there.total("wall_s"), here.total("wall_s"), "s")


if __name__ == "__main__":
    main()
