"""A driver who has the advice, a speedometer and a clock, but not the plan."""

from math import ceil, inf

import numpy as np

from railbench.problems import Control, Motion

STEP_M = 2.0


def drive(route, advice):
    """The control that results. Only `hold`, and braking to a mark, react to the speed."""
    motion, kinetic = Motion(route), route.halt_kinetic[0]
    dwells = {stop.position_m: stop.dwell_s for stop in route.train.stops}
    edges, forces, waits = [route.origin_m], [], {}
    for row in advice:
        if row.action == "wait":
            waits[row.position_m] = max(row.until_s - row.time_s - dwells.get(row.position_m, 0), 0)
            continue
        steps = ceil((row.until_m - row.position_m) / STEP_M)
        inner = route.edges_m[(route.edges_m > row.position_m) & (route.edges_m < row.until_m)]
        for end_m in np.union1d(np.linspace(row.position_m, row.until_m, steps + 1)[1:], inner):
            section, length = int(route.section_at(edges[-1])), end_m - edges[-1]
            demand = _demand(motion, route, row, section, kinetic, edges[-1], length)
            kinetic = max(motion.advance(section, kinetic, demand, length), 1e-3)
            edges.append(end_m)
            forces.append(demand)
    return Control.steps(edges, forces).with_waits({at: s for at, s in waits.items() if s > 1e-6})


def _demand(motion, route, row, section, kinetic, position_m, length_m):
    full, resistance = motion.forces(section, kinetic, inf)

    def to_reach(speed_mps, within_m):
        return resistance + motion.inertia * (speed_mps**2 / 2 - kinetic) / within_m

    if row.action == "brake":
        return min(to_reach(row.until_speed_mps, row.until_m - position_m), 0.0)
    if row.action == "hold":
        return to_reach(row.speed_mps, length_m)
    demand = full * row.effort_pct / 100 if row.action == "pull" else 0.0
    return min(demand, to_reach(route.limit_mps[section], length_m))
