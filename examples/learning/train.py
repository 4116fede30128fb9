"""Learn to dodge a sweeping jammer, with numpy alone: python train.py [EPISODES]

For each channel, a ridge regression learns how many packets a burst there will get through.
"""

import sys
from pathlib import Path

import numpy as np

import tne.learn

HERE = Path(__file__).parent
EPISODES = int(sys.argv[1]) if sys.argv[1:] else 100

env = tne.learn.make(HERE / "jammed.yaml", node=1, duration=30)
observation, _ = env.reset(seed=1_000_000)
rng = np.random.default_rng(1)
channels = 4
products = np.tile(np.eye(len(observation)), (channels, 1, 1))
rewards = np.zeros((channels, len(observation)))
weights = np.zeros_like(rewards)
for episode in range(EPISODES):
    observation, _ = env.reset()
    is_over = False
    while not is_over:
        explores = rng.random() < max(0.1, 1 - 2 * episode / EPISODES)
        action = rng.integers(channels) if explores else np.argmax(weights @ observation)
        products[action] += np.outer(observation, observation)
        seen = observation
        observation, reward, _terminated, is_over, info = env.step(action)
        rewards[action] += float(reward) * seen
    weights[:] = np.linalg.solve(products, rewards[..., None])[..., 0]
    if episode % 10 == 9:
        print(f"Episode {episode + 1}: {info['figures']['throughput_pps']:.1f} packets/s")
np.save(HERE / "dodger/weights.npy", weights)
