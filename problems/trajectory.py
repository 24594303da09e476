"""What a train really did, as the referee found it."""

from dataclasses import dataclass

from .base import Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Samples in order, with absolute times. A position repeats at a jump or a dwell.

    `force_n` is the force delivered. `signal_cap_mps` exists for a follower under fixed block, and
    `headway_margin_s` (the gap less what [15] asks) under moving block; each is NaN where its rule
    does not apply.
    """

    position_m: Array
    time_s: Array
    speed_mps: Array
    force_n: Array
    limit_mps: Array
    signal_cap_mps: Array | None = None
    headway_margin_s: Array | None = None
