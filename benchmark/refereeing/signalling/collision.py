"""The rule under every system: a train's front stays behind the tail of each train ahead."""

from typing import NamedTuple

import numpy as np

from .pair import HAIR_M, SIDES, Miss, PairAudit, worst

# However brief it is, and whatever the problem's tolerances are, a deeper overlap is a collision.
# This much lets a train at line speed be a few hundredths of a second early at a place that clears.
DEEPEST_OVERLAP_M = 1.0


class Approach(NamedTuple):
    """The least gap from front to tail, where the follower has it, and the longest time by which
    it is at a place before the tail has left. The gap is infinite if the two never meet."""

    gap_m: float
    position_m: float
    too_early: Miss


def closest_approach(pair: PairAudit) -> Approach:
    ahead, follower = pair.ahead, pair.follower
    zones_m = pair.side_by_side_m()
    points = follower.audit_points_m(
        follower.position_at(np.append(ahead.time_s, pair.gone_s - 1e-6)),
        ahead.position_m - ahead.route.stock.length_m + 2 * HAIR_M,
        zones_m.ravel(),
    )
    position = np.tile(points, 2)
    time = np.concatenate([follower.time_at(points, side) for side in SIDES])
    counts = time < pair.gone_s if ahead.finished else np.full(len(time), True)
    for (enters_s, leaves_s), halt_m in zip(
        follower.time_at(zones_m, "right"), zones_m[:, 1], strict=True
    ):
        stays = halt_m == follower.route.destination_m or halt_m > follower.position_m[-1]
        counts &= (time <= enters_s) | ((time >= leaves_s) & (not stays))
    if not counts.any():
        return Approach(np.inf, follower.route.origin_m, Miss(0.0, follower.route.origin_m))
    position, time = position[counts], time[counts]
    tail_m = ahead.true_m(ahead.position_at(time)) - ahead.route.stock.length_m
    gap = tail_m - follower.true_m(position)
    too_early = worst(pair.clear_up_to_s(position) - time, position)
    return Approach(float(gap.min()), float(position[gap.argmin()]), too_early)
