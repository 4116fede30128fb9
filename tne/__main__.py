"""The start of the command, which imports nothing until it can answer a Ctrl-C."""

import sys


def start() -> None:
    try:
        from tne import interrupts

        try:
            interrupts.listen()
            from tne.cli.main import main

            main()
        finally:
            interrupts.heeded()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


if __name__ == "__main__":
    # Python puts the current folder first, where a user's own `reports` or `topologies` would hide ours.
    if not sys.flags.safe_path and sys.path[0] != __file__[: -len("/tne/__main__.py")]:
        del sys.path[0]
    start()
