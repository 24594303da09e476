"""A replay of a true train's commands in small steps of time, written from the model's equations.

It reads the problem's plain data and the drawn values, and uses no code of railbench.
"""

from bisect import bisect_right
from math import exp, inf
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator

_GRID_M = 0.05


class Replayed(NamedTuple):
    """The position and speed as each command is given, and the totals."""

    position_m: np.ndarray
    speed_mps: np.ndarray
    energy_mj: float
    rests_m: list


def _effort(force_n, power_w, table):
    """The greatest force as a function of speed."""
    speeds, forces = [row.speed_mps for row in table], [row.force_n for row in table]

    def most_n(v):
        most = min(force_n, inf if power_w is None else power_w / max(v, 1e-9))
        if not table:
            return most
        k = bisect_right(speeds, v)
        if k in (0, len(speeds)):
            return min(most, forces[min(k, len(speeds) - 1)])
        share = (v - speeds[k - 1]) / (speeds[k] - speeds[k - 1])
        return min(most, forces[k - 1] + share * (forces[k] - forces[k - 1]))

    return most_n


def _line(track, stock, end_m):
    """For each cell of a fine grid: slope with curves, a tunnel's drag, and whether powered."""
    behind = round(stock.length_m / _GRID_M) if stock.distributed_mass else 0
    at = _GRID_M * (np.arange(-behind, (end_m + 40) / _GRID_M) + 0.5)
    # The line goes on as it begins behind its start, and as it ends beyond the destination.
    at = at.clip(0, end_m - _GRID_M / 2)
    slope, bend, drag, powered = (np.zeros(len(at)) for _ in range(4))
    for gradient in track.gradients:
        slope[at >= gradient.from_m] = gradient.permille
    for curve in track.curves:
        radius = abs(curve.radius_m) or inf
        roeckl = 650 / (radius - 55) if radius >= 300 else 500 / (radius - 30)
        constant = stock.curve_constant
        bend[at >= curve.from_m] = roeckl if constant is None else constant / radius
    areas = [(row.cross_section_m2, row.coefficient) for row in stock.tunnel_resistance]
    for tunnel in track.tunnels:
        inside = (at >= tunnel.from_m) & (at < tunnel.from_m + tunnel.length_m)
        drag[inside] = np.interp(tunnel.cross_section_m2, *np.transpose(sorted(areas)))
    powered += 1
    for gap in track.neutral_sections:
        powered[(at >= gap.from_m) & (at < gap.from_m + gap.length_m)] = 0
    slope = (slope + bend) / 1000
    if behind:
        totals = slope.cumsum()
        slope = (totals[behind:] - totals[:-behind]) / behind
    return list(zip(slope.tolist(), drag[behind:].tolist(), powered[behind:].tolist(), strict=True))


def _efficiency(stock, key, speed, load):
    if not stock.efficiency_map:
        return getattr(stock, key)
    rows = sorted((row.speed_mps, row.load, getattr(row, key)) for row in stock.efficiency_map)
    axes = [np.unique(column) for column in np.transpose(rows)[:2]]
    table = RegularGridInterpolator(axes, np.reshape([row[2] for row in rows], (len(axes[0]), -1)))
    return table(tuple(x.clip(a[0], a[-1]) for x, a in zip((speed, load), axes, strict=True)))


def _energy_j(stock, moves):
    metres, speed, force, traction, electric = np.transpose(moves)
    pull, regenerated = force.clip(min=0), (-force).clip(0, electric)
    drawn = _efficiency(stock, "traction_efficiency", speed, pull / traction.clip(min=1e-9))
    load = regenerated / electric.clip(min=1e-9)
    returned = _efficiency(stock, "regenerative_efficiency", speed, load)
    return float(metres @ (pull / drawn - returned * regenerated))


def replay(problem, train, drawn, commands, tick_s):
    """By the midpoint rule in ticks of at most `tick_s`, which end wherever a command acts."""
    stock, slowest = problem.stock[train.stock], problem.minimum_speed_mps
    halts = [*(stop.position_m for stop in train.stops)]
    halts.append(train.destination_m or problem.track.length_m)
    line = _line(problem.track, stock, halts[-1])
    mass = stock.mass_kg * drawn.mass_factor
    inertia = mass * stock.rotating_mass_factor
    a, b, c = (drawn.resistance_factor * each for each in stock.resistance_n)
    motors = _effort(stock.max_traction_n, stock.max_traction_power_w, stock.tractive_effort)
    dynamos = _effort(
        stock.max_regenerative_n, stock.max_regenerative_power_w, stock.regenerative_effort
    )
    friction = _effort(stock.max_braking_n, None, stock.braking_effort)
    up, down = stock.max_acceleration_mps2 or inf, stock.max_deceleration_mps2 or inf
    fastest = inertia * (drawn.max_jerk_mps3 or inf)

    def forces(s, v, force, share, dt):
        """The force after `dt`, the resistance, and the full traction and regeneration."""
        slope, tunnel, powered = line[int(s / _GRID_M)]
        against = a + b * v + (c + tunnel) * v * v + mass * 9.81 * slope
        traction, electric = powered * motors(v), powered * dynamos(v)
        brakes = electric + friction(v)
        low = min(max(against - inertia * down, -brakes), traction)
        high = min(max(against + inertia * up, -brakes), traction)
        demand = min(max(share * (traction if share > 0 else brakes), low), high)
        change = (demand - force) * (1 - exp(-dt / drawn.lag_s) if drawn.lag_s else 1)
        force += min(max(change, -fastest * dt), fastest * dt)
        return min(max(force, low), high), against, traction, electric

    flies, passes = train.initial_speed_mps > slowest, train.final_speed_mps > slowest
    first_s = ready_s = train.departure_s + drawn.departure_delay_s
    clock_s = first_s if flies else train.departure_s
    s, v, force, share, held = train.origin_m, flies * train.initial_speed_mps, 0.0, 0.0, not flies
    log, moves, rests, pending, t = [], [], [], [], clock_s
    for step, command in enumerate(commands):
        log.append((s, v))
        t, end_s = clock_s + step * drawn.step_s, clock_s + (step + 1) * drawn.step_s
        if t < ready_s - 1e-9:
            t = end_s
            continue
        pending.append((t + drawn.dead_time_s, command))
        held = held and command < 0
        while t < end_s - 1e-9 and len(rests) < len(halts):
            while pending and pending[0][0] <= t + 1e-9:
                share = pending.pop(0)[1]
            dt = min(tick_s, end_s - t, pending[0][0] - t if pending else inf)
            middle, against, *_ = forces(s, v, force, share, dt / 2)
            midway = s + v * dt / 2, max(v + (middle - against) / inertia * dt / 2, 0) * (not held)
            middle, against, *efforts = forces(*midway, force, share, dt / 2)
            after = 0.0 if held else v + (middle - against) / inertia * dt
            moving_s = dt if after >= 0 else dt * v / (v - after)
            metres = (v + max(after, 0)) / 2 * moving_s
            if passes and s + metres >= halts[-1]:
                dt, metres, rests = dt * (halts[-1] - s) / metres, halts[-1] - s, halts
            moves.append((metres, midway[1], middle, *efforts))
            force = forces(*midway, force, share, dt)[0]
            stops = v > 0 >= after and not (passes and len(rests) >= len(halts) - 1)
            s, v = s + metres, max(after, 0)
            if stops and abs(s - halts[len(rests)]) <= 20:
                dt, force, share, pending, held = moving_s, 0.0, 0.0, [], True
                if len(rests) < len(train.stops):
                    stop = train.stops[len(rests)]
                    ready_s = t + dt + stop.dwell_s + drawn.dwell_delay_s[len(rests)]
                    ready_s = max(ready_s, train.departure_s + (stop.earliest_departure_s or 0))
                rests.append(s)
            t += dt
        if len(rests) == len(halts):
            break
    energy_j = _energy_j(stock, moves) + stock.auxiliary_power_w * (t - first_s)
    return Replayed(*np.transpose(log), energy_j / 1e6, rests)
