"""The rule under every system: with its real brakes, a train can always stop in the room it has."""

import numpy as np

from ....problems.base import Array
from ....problems.physics.stopping import stopping_points_m, weakest_braking_mps2
from ..resimulation import Side
from .pair import Miss, PairAudit, on_both_sides


def braking_shortfall(pair: PairAudit) -> Miss:
    """The longest time by which the follower is too early to stop within its authority."""
    run = pair.follower
    points = run.audit_points_m()
    position = np.repeat(points, 2)
    time, speed = on_both_sides(run.time_at, points), on_both_sides(run.speed_at, points)
    if not (close := _may_be_too_close(pair, position, time, speed)).any():
        return Miss(0.0, run.route.origin_m)
    stops_m = position.copy()
    brakes_m = position[close] + speed[close] * pair.reaction_time_s
    stops_m[close] = stopping_points_m(run.route.with_overrun, brakes_m, speed[close])

    def needed_m(position_m: Array, side: Side) -> Array:
        # Each audited point has a value for reaching it and then one for leaving it.
        stop_m = np.interp(position_m - (1e-9 if side == "left" else 0.0), position, stops_m)
        return np.minimum(stop_m, pair.next_halt_m(position_m, side))

    return pair.too_early_for_authority(points, needed_m)


def _may_be_too_close(pair: PairAudit, position: Array, time: Array, speed: Array) -> np.ndarray:
    """Both ends of each interval in which the weakest braking anywhere would not be enough.

    That is quick to tell, and spares most of a run the integration of its braking curves.
    """
    rate = weakest_braking_mps2(pair.follower.route.with_overrun, speed.max()).min()
    furthest = position + speed * pair.reaction_time_s + speed**2 / (2 * max(rate, 1e-9))
    close = pair.granted_s(np.maximum(furthest[:-1], furthest[1:])) > time[:-1]
    return np.append(close, False) | np.append(False, close)
