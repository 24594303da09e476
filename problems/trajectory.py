"""What a train really did, as the referee found it."""

from dataclasses import dataclass

from .base import Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Samples in order, with absolute times. A position repeats at a jump, a dwell or a wait.

    `force_n` is the force delivered, and `energy_mj` the energy used so far. `signal_cap_mps`
    exists for a follower under fixed block. `headway_margin_s` is the time to spare under moving
    block [15] or movement authority. Each of those two is NaN where its rule does not apply.
    """

    position_m: Array
    time_s: Array
    speed_mps: Array
    force_n: Array
    limit_mps: Array
    signal_cap_mps: Array | None = None
    headway_margin_s: Array | None = None
    energy_mj: Array | None = None
