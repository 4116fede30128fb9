"""A trained agent as a plugin. train.py writes its weights."""

import numpy as np

from radio_node.plugin import ChannelAgent, Observation, open_data


class Dodger(ChannelAgent):
    name = "dodger"

    def __init__(self) -> None:
        self.weights = np.load(open_data("weights.npy"))

    def act(self, observation: Observation) -> int:
        return int(np.argmax(self.weights @ observation))
