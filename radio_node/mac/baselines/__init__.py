"""Protocols to compare the paper's with. They have the same radio, bursts, ACKs and routing."""
