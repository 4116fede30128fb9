"""How a campaign's cost grows with its runs, and falls with its jobs."""

from concurrent.futures import ThreadPoolExecutor

from benchmarks.measuring import show, tne_run


def main() -> None:
    # With one job, as the time of workers goes to their server and not to the command.
    costs = [tne_run("--topology", "grid", "--repeat", 5, "--jobs", 1) for _ in range(5)]
    whole_s = sum(cost.processor_s for cost in costs)
    runs_s = sum(cost.total("wall_s") for cost in costs)
    show("Processor time of five runs of the grid / their simulations", whole_s, runs_s, "s", "at most 1.5")
    few, many = (
        tne_run("--topology", "line:2", "--duration", 1, "--repeat", repeat) for repeat in (100, 1000)
    )
    show("1,000 short runs / 100, the report included", many.wall_s, few.wall_s, "s", "at most 11")
    one, two = (tne_run("--topology", "grid", "--repeat", 30, "--jobs", jobs) for jobs in (1, 2))
    show("30 runs, one job / two", one.wall_s, two.wall_s, "s", "at least 1.7")
    # Two cores may be two threads of one, so this is what the machine itself can give.
    with ThreadPoolExecutor() as pool:
        apart = list(
            pool.map(
                lambda seed: tne_run("--topology", "grid", "--repeat", 15, "--jobs", 1, "--seed", seed),
                (1, 16),
            )
        )
    show("One job / two separate commands at once", one.wall_s, max(cost.wall_s for cost in apart), "s")


if __name__ == "__main__":
    main()
