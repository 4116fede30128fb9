"""The paper's MAC: dynamic spectrum access in four phases, with no control channel (section III).

Start at `cycle`. With `random_hopping` it is the paper's protocol; `cyclic_hopping` and coded broadcast are additions.
"""
