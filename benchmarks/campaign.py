"""How a campaign's cost grows with its runs, and falls with its jobs."""

from benchmarks.measuring import show, tne_run


def main() -> None:
    few, many = (
        tne_run("--topology", "line:2", "--duration", 1, "--repeat", repeat) for repeat in (100, 1000)
    )
    show("1,000 short runs / 100, the report included", many.wall_s, few.wall_s, "s", "at most 11")
    one, two = (tne_run("--topology", "grid", "--repeat", 30, "--jobs", jobs) for jobs in (1, 2))
    show("30 runs, one job / two", one.wall_s, two.wall_s, "s", "at least 1.7")


if __name__ == "__main__":
    main()
