"""The signalling rules between two real runs.

The fixed-block caps are worked out here from the table of aspects, not taken from the `Release`
form that solvers use, so that each checks the other.
"""

import numpy as np

from ...problems import FixedBlock, MovingBlock, platforms, shared_span_m
from ...problems.base import Array
from .resimulation import RealRun, Side


def passing_time_s(ahead: RealRun, position_m: Array, side: Side, follower: RealRun) -> Array:
    """When the train ahead passes. A stalled one passes no more while the follower runs."""
    time = ahead.time_at(position_m, side)
    if ahead.finished:
        return time
    return np.where(position_m > ahead.position_m[-1], max(ahead.end_s, follower.end_s), time)


def _leaving_times_s(signalling: FixedBlock, ahead: RealRun, follower: RealRun) -> Array:
    """When the train ahead leaves each block; it stands at its origin until it departs."""
    ends = np.array(signalling.block_ends_m)
    ends[-1] = np.inf
    times = passing_time_s(ahead, np.minimum(ends, ahead.route.destination_m), "right", follower)
    return np.where(ends < ahead.route.origin_m, -np.inf, times)


def aspect_changes_m(signalling: FixedBlock, ahead: RealRun, follower: RealRun) -> Array:
    """Where the follower's cap can jump: at block ends, and where the train ahead leaves one."""
    times = _leaving_times_s(signalling, ahead, follower)
    places = follower.position_at(times[np.isfinite(times)])
    return np.concatenate([places - 1e-4, places + 1e-4, signalling.block_ends_m])


def signal_cap_mps(
    signalling: FixedBlock, ahead: RealRun, follower: RealRun, position_m: Array, time_s: Array
) -> Array:
    """[21-29] for a follower at these positions and times; infinite where there is no cap."""
    route, edges = follower.route, signalling.edges_m
    leaving = _leaving_times_s(signalling, ahead, follower)
    own_block = signalling.block_at(position_m)
    blocks_apart = np.searchsorted(leaving, time_s, side="left") - own_block
    share = (position_m - edges[own_block]) / np.diff(edges)[own_block]
    red, yellow = route.minimum_speed_mps**2, signalling.yellow_speed_mps**2
    green = route.stock.max_speed_mps**2
    squared = np.select(
        [time_s > leaving[-1], blocks_apart == 0, blocks_apart == 1, blocks_apart == 2],
        [np.inf, red, yellow + (red - yellow) * share, green + (yellow - green) * share],
        np.inf,
    )
    return np.sqrt(np.maximum(squared, red))


def headway_margin_s(
    signalling: FixedBlock | MovingBlock,
    ahead: RealRun,
    follower: RealRun,
    position_m: Array,
    side: Side,
) -> Array:
    """The gap in time less what [15] or [31] asks; infinite off the line that both trains use."""
    margin = follower.time_at(position_m, side) - passing_time_s(ahead, position_m, side, follower)
    if isinstance(signalling, MovingBlock):
        margin -= signalling.required_gap_s(ahead.route.stock, follower.speed_at(position_m, side))
    start, end = shared_span_m(ahead.route, follower.route)
    return np.where((start <= position_m) & (position_m <= end), margin, np.inf)


def run_out_crossings_m(signalling: MovingBlock, ahead: RealRun, follower: RealRun) -> Array:
    """Where the follower has the speed at which the gap of [15] has its sharp peak."""
    peak_speed = signalling.peak_gap_speed_mps(ahead.route.stock)
    above = follower.kinetic - peak_speed**2 / 2
    steps = np.flatnonzero(above[:-1] * above[1:] < 0)
    share = above[steps] / (above[steps] - above[steps + 1])
    return follower.position_m[steps] + share * np.diff(follower.position_m)[steps]


def platform_margins_s(
    signalling: MovingBlock, ahead: RealRun, follower: RealRun
) -> tuple[Array, Array]:
    """The shared platforms that the follower reached, and its margin under [41] at each."""
    reached = len(follower.arrivals) - (not follower.finished)
    shared = [
        platform
        for platform in platforms(signalling, ahead.route, follower.route)
        if platform.position_m <= follower.route.halts_m[reached]
    ]
    position = np.array([platform.position_m for platform in shared])
    gap = follower.time_at(position) - passing_time_s(ahead, position, "right", follower)
    return position, gap - np.array([platform.gap_s for platform in shared])


def distance_margin_m(signalling: MovingBlock, ahead: RealRun, follower: RealRun) -> float:
    """The smallest margin of [14] while both trains are on the line; infinite if never."""
    until = ahead.end_s if ahead.finished else np.inf
    position = follower.audit_points_m()
    if follower.time_s[0] <= until <= follower.end_s:
        position = np.append(position, follower.position_at(until - 1e-6))
    time = follower.time_at(position)
    needed = signalling.required_distance_m(ahead.route.stock, follower.speed_at(position))
    margin = ahead.position_at(time) - position - needed
    return float(margin[time <= until].min(initial=np.inf))
