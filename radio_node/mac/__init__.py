"""The MAC layer: the four phases of distributed coordination (paper, section III)."""
