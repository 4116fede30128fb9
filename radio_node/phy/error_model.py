"""The chance that bits survive at a given SINR. The node's link rates and the packet channel share it."""

import math

IMPLEMENTATION_LOSS_DB = 0.5
_EFFICIENCY = 10 ** (-IMPLEMENTATION_LOSS_DB / 10)


def success(sinr: float, bits: float) -> float:
    """Ideal BPSK, less the implementation loss, with independent bit errors. `sinr` is linear."""
    return math.pow(1 - math.erfc(math.sqrt(sinr * _EFFICIENCY)) / 2, bits)
