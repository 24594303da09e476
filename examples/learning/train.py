"""Train a policy for the closed loop with PPO, and save its weights for learned.py.

It needs `pip install stable-baselines3`, and uses one core. docs/how-to/learning.md explains it.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

# Each action holds for three steps of 0.2 s. That shortens the episodes, and is about the delay of
# the train, which could not follow quicker changes anyway.
HOLD_STEPS = 3


def train(problem: str, steps: int, seed: int) -> PPO:
    torch.set_num_threads(1)  # The network is so small that more threads only slow it down.
    envs = make_vec_env(
        "railbench.solvers.environment:railbench/Drive-v1",
        n_envs=16,
        seed=16 * seed,  # The environments take this seed and the next fifteen.
        env_kwargs={"problem": problem, "conditions": "typical", "hold_steps": HOLD_STEPS},
    )
    model = PPO(
        "MlpPolicy",
        envs,
        learning_rate=lambda share_left: 1e-3 * share_left,
        n_steps=128,
        batch_size=256,
        n_epochs=8,
        gamma=1.0,  # Only the plain sum of the rewards ranks episodes as the leaderboard does.
        gae_lambda=0.9,
        policy_kwargs={"log_std_init": -1.0},
        seed=16 * seed,
        verbose=1,
    )
    return model.learn(steps, log_interval=20)


def export(model: PPO, path: Path) -> None:
    """Save the layers that give the mean action, so that driving needs no PyTorch."""
    layers = [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]
    arrays = {}
    for index, layer in enumerate(layers):
        arrays[f"weight_{index}"] = layer.weight.detach().cpu().numpy()
        arrays[f"bias_{index}"] = layer.bias.detach().cpu().numpy()
    with path.open("wb") as file:
        np.savez(file, **arrays)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--problem", default="loop-tram-hop", help="a name or a file")
    parser.add_argument("--steps", type=int, default=400_000, help="the number of actions to try")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("weights.npz"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    export(train(given.problem, given.steps, given.seed), given.out)
    print(f"Wrote {given.out} after {time.process_time():.0f} s of CPU time.")
