"""The curves of frame loss that were fitted to the PHY. `tne study phy --adopt` writes this file."""

TABLE = {
    "found": {"half_db": -2.81, "spread_db": 1.02},
    "bpsk": {"tenth_db": 9.14, "steepness": 0.99},
    "qpsk": {"tenth_db": 12.18, "steepness": 0.99},
    "bpsk_1/2": {"tenth_db": 0.39, "steepness": 1.35},
    "qpsk_1/2": {"tenth_db": 3.35, "steepness": 1.41},
    "qpsk_3/4": {"tenth_db": 5.98, "steepness": 1.39},
    "16qam_1/2": {"tenth_db": 9.18, "steepness": 1.08},
    "16qam_3/4": {"tenth_db": 12.31, "steepness": 1.22},
    "64qam_2/3": {"tenth_db": 16.67, "steepness": 0.99},
    "64qam_3/4": {"tenth_db": 17.94, "steepness": 1.06},
}
