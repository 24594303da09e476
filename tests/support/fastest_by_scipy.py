"""The minimum running time by SciPy's integrator, with its own reading of the stock's keys."""

from math import inf, sqrt

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq


def effort_n(speed, force_n, power_w, table):
    most = min(force_n, inf if power_w is None else power_w / speed)
    rows = [row.speed_mps for row in table], [row.force_n for row in table]
    return min(most, np.interp(speed, *rows)) if table else most


def acceleration(route, section, speed, pulling):
    s, powered = route.stock, route.powered[section]
    traction = effort_n(speed, s.max_traction_n, s.max_traction_power_w, s.tractive_effort)
    electric = effort_n(
        speed, s.max_regenerative_n, s.max_regenerative_power_w, s.regenerative_effort
    )
    braking = effort_n(speed, s.max_braking_n, None, s.braking_effort) + powered * electric
    a, b, _ = s.resistance_n
    against = a + b * speed + route.drag[section] * speed**2 + route.line_force_n[section]
    wanted = (s.max_acceleration_mps2 or inf) if pulling else -(s.max_deceleration_mps2 or inf)
    lowest, highest = ((force - against) / s.inertia_kg for force in (-braking, powered * traction))
    return min(max(wanted, lowest), highest)


def full_effort(route, section, speed, pulling):
    """Speed and time against the distance into a section, or with braking back from its end."""
    length, limit = np.diff(route.edges_m)[section], route.limit_mps[section]
    sign = 1 if pulling else -1

    def rates(_, state):
        speed = max(state[0], 1e-6)
        return sign * acceleration(route, section, speed, pulling) / speed, 1 / speed

    def at_limit(_, state):
        return state[0] - limit * (1 + 1e-12)

    def stalled(_, state):
        return state[0] - 0.999 * route.minimum_speed_mps

    at_limit.terminal = stalled.terminal = True
    options = {"rtol": 1e-9, "atol": 1e-11, "first_step": min(length, 1e-6)}
    options |= {"dense_output": True, "events": [at_limit, stalled]}
    run = solve_ivp(rates, (0, length), [speed, 0], "LSODA", **options)
    assert run.success
    if len(run.t_events[1]):
        return None
    return lambda at_m: np.add(run.sol(min(at_m, run.t[-1])), [0, max(at_m - run.t[-1], 0) / limit])


def least_time_s(route):
    """The time on the move. It is None if the train stalls, or cannot hold back on a descent."""
    edges, limits = route.edges_m, route.limit_mps
    tops = np.minimum([limits[0], *limits], [*limits, limits[-1]])
    for window in route.windows:
        tops[edges == window.position_m] = np.minimum(
            tops[edges == window.position_m], window.max_speed_mps
        )
    tops[np.isin(edges, route.halts_m)] = [sqrt(2 * kinetic) for kinetic in route.halt_kinetic]
    speed, lengths, braked = tops[0], np.diff(edges), {}
    for k in reversed(range(len(limits))):
        braked[k] = full_effort(route, k, tops[k + 1], False)
        if braked[k] is None:
            return None
        tops[k] = min(tops[k], braked[k](lengths[k])[0])
    total_s = 0.0
    for k, length in enumerate(lengths):
        pulled = full_effort(route, k, speed, True)
        if pulled is None:
            return None

        def too_fast(at_m, pulled=pulled, braked=braked[k], length=length):
            return pulled(at_m)[0] - braked(length - at_m)[0] - 1e-8

        if too_fast(length) <= 0:
            brakes_m = length
        else:
            brakes_m = brentq(too_fast, 0, length) if too_fast(0) < 0 else 0
        total_s += pulled(brakes_m)[1] + braked[k](length - brakes_m)[1]
        speed = min(pulled(length)[0], tops[k + 1])
    return total_s
