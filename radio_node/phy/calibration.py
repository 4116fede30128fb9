"""How far the GNU Radio PHY falls short of the ideal receiver. `tne study phy --adopt` writes this file."""

TABLE = {
    "bpsk": {"header_loss_db": 1.37, "frame_bytes": [20, 100, 522, 1500], "loss_db": [1.36, 0.71, 0.38, 0.34]},
    "qpsk": {"header_loss_db": 1.37, "frame_bytes": [20, 100, 522, 1500], "loss_db": [1.73, 1.59, 1.48, 1.36]},
}  # fmt: skip
