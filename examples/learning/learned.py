"""Enters the policy that train.py has trained. It runs on NumPy, without PyTorch."""

from pathlib import Path

import numpy as np

from railbench.solvers import register
from railbench.solvers.environment import PolicyController


@register
class Learned(PolicyController, files=["{weights}"]):
    """A small neural network, trained with PPO."""

    name = "learned"

    weights: str = "weights.npz"
    hold_steps: int = 3  # It must be as in training.

    def start(self, problem, route, conditions):
        super().start(problem, route, conditions)
        with np.load(Path(__file__).parent / self.weights) as saved:
            self.layers = [(saved[f"weight_{k}"], saved[f"bias_{k}"]) for k in range(3)]

    def act(self, observation):
        *hidden, (last_weight, last_bias) = self.layers
        for weight, bias in hidden:
            observation = np.tanh(weight @ observation + bias)
        return last_weight @ observation + last_bias
