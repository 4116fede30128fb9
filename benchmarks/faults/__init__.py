"""Slips in the node's code, and whether the nightly notices them."""
