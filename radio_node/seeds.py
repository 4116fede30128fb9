"""One random stream per purpose, so that a change in one leaves the others as they were."""

from random import Random


def stream(seed: int, *purpose: str | int) -> Random:
    # A text seed goes through SHA-512, so neither PYTHONHASHSEED nor the Python version changes the stream.
    return Random("/".join(map(str, (seed, *purpose))))
