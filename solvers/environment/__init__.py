"""Gymnasium environments for any problem. They need the extra `railbench[gym]`.

Importing this package lets `gymnasium.make` find `railbench/Drive-v0`, which is `DriveEnv`, and
`railbench/Drive-v1`, which is the closed loop.

Attributes:
    OBSERVATIONS: The names of the numbers in an observation of `DriveEnv`, in their order.
        docs/simulation.md gives the meaning and the scale of each.
    LOOP_OBSERVATIONS: The same for `railbench/Drive-v1` and `PolicyController`.
"""

from importlib.util import find_spec

if find_spec("gymnasium") is None:
    raise ModuleNotFoundError(
        "railbench.solvers.environment needs Gymnasium: pip install 'railbench[gym]'",
        name="gymnasium",
    )

from .drive_env import DriveEnv, plan_from_policy
from .loop_observation import LOOP_OBSERVATIONS
from .observation import OBSERVATIONS
from .policy_controller import PolicyController

__all__ = ["LOOP_OBSERVATIONS", "OBSERVATIONS", "DriveEnv", "PolicyController", "plan_from_policy"]
