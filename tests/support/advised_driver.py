"""A driver who has the advice, a speedometer and a clock, but not the plan."""

from math import ceil, inf

import numpy as np

from railbench.problems import Control, Motion

STEP_M = 2.0


def drive(route, advice):
    """The control that results. The driver knows the limits and how the train brakes."""
    motion, kinetic = Motion(route), route.halt_kinetic[0]
    dwells = {stop.position_m: stop.dwell_s for stop in route.train.stops}
    edges, forces, waits = [route.origin_m], [], {}
    for row in advice:
        if row.action == "wait":
            waits[row.position_m] = max(row.until_s - row.time_s - dwells.get(row.position_m, 0), 0)
            continue
        steps = ceil((row.until_m - row.position_m) / STEP_M)
        inner = route.edges_m[(route.edges_m > row.position_m) & (route.edges_m < row.until_m)]
        places = np.union1d(np.linspace(row.position_m, row.until_m, steps + 1), inner)
        sections, lengths = route.section_at(places[:-1]).tolist(), np.diff(places).tolist()
        aims = _aims(motion, route, row, sections, lengths)
        for section, length, aim in zip(sections, lengths, aims, strict=True):
            full, resistance = motion.forces(section, kinetic, inf)
            most = {"pull": full * (row.effort_pct or 0) / 100, "hold": full}.get(row.action, 0.0)
            forces.append(min(most, resistance + motion.inertia * (aim - kinetic) / length))
            kinetic = max(motion.advance(section, kinetic, forces[-1], length), 1e-3)
        edges += places[1:].tolist()
    return Control.steps(edges, forces).with_waits({at: s for at, s in waits.items() if s > 1e-6})


def _aims(motion, route, row, sections, lengths):
    """The highest E at the end of each step: the speed to hold, the braking curve or the limit."""
    if row.action == "hold":
        return [row.speed_mps**2 / 2] * len(sections)
    limits = route.limit_mps[sections] ** 2 / 2
    if row.action != "brake":
        return limits
    curve = [row.until_speed_mps**2 / 2]
    for section, length in zip(sections[:0:-1], lengths[:0:-1], strict=True):
        full, _ = motion.forces(section, curve[-1], -inf)
        curve.append(motion.advance(section, curve[-1], full * row.effort_pct / 100, -length))
    return np.minimum(curve[::-1], limits)
