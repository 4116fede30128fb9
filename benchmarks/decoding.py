"""The node's decoders beside galois, and beside the paper's time."""

import time
from random import Random
from statistics import median

from benchmarks.measuring import show
from radio_node.network.coding.field import field
from tne.studies import blocks
from tne.studies.field_size import decoding_s


def coded(bits: int, size: int, rng: Random) -> list[bytes]:
    gf = field(bits)
    return blocks.coded_rows(gf, [rng.randbytes(gf.whole_symbols(500)) for _ in range(size)], False, rng)


def main() -> None:
    rng = Random(1)
    gf = field(4)
    reference = blocks.reference_field(gf, compiled=True)
    ours = []
    theirs = []
    for _ in range(200):  # the median leaves out galois's compiling
        rows = coded(4, 6, rng)
        matrix = blocks.as_matrix(reference, gf, rows, 6)
        ours.append(decoding_s(gf, rows, "earliest"))
        started = time.perf_counter()
        for count in range(1, 7):  # earliest decoding eliminates after each packet, on what is reduced so far
            matrix[:count] = matrix[:count].row_reduce(6)
        theirs.append(time.perf_counter() - started)
    show(
        "Earliest decoding of six packets, galois / tne",
        1e3 * median(theirs),
        1e3 * median(ours),
        "ms",
        "at least 20",
    )
    for bits in range(1, 9):
        taken_s = median(decoding_s(field(bits), coded(bits, 4, rng), "rank_deficient") for _ in range(50))
        show(f"Rank-deficient decoding in GF({1 << bits}), tne / the paper", taken_s, 4, "s", "under 0.01")


if __name__ == "__main__":
    main()
