"""What the MAC knows of its neighbours: a table with a peer for each, which is in three parts.

Each part is told events, answers questions, and keeps its state to itself.
"""
