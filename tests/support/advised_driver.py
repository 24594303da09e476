"""A driver who has advice.csv, but not the plan. Written from docs/how-to/advice.md.

It shares only the equation of motion with railbench, and nothing with the planning of advice.
"""

import csv
from io import StringIO
from math import inf, sqrt

from railbench.benchmark import referee
from railbench.problems import Control, Motion, Plan

STEP_S = 1.0
TEXTS = ("train", "from_stop", "to_stop", "action")


def read_advice(text):
    """The rows by train, with speeds in m/s whichever units the file has."""
    found = {}
    for printed in csv.DictReader(StringIO(text)):
        row = {key: printed[key] for key in TEXTS}
        for key, cell in printed.items():
            if key not in TEXTS and cell:
                row[key.replace("_kmh", "_mps")] = float(cell) / (3.6 if "_kmh" in key else 1)
        found.setdefault(row["train"], []).append(row)
    return found


def followed(problem, advice, late_s=lambda: 0.0):
    """The referee's verdict on the advised trains. `late_s` is asked once for each row."""
    routes = [route for route in problem.routes() if route.train.name in advice]
    advised = problem.model_copy(update={"trains": tuple(route.train for route in routes)})
    controls = {r.train.name: drive(r, advice[r.train.name], late_s) for r in routes}
    return referee(advised, Plan(controls))


def unsafe(verdict):
    """The violations that are more than a miss of the timetable."""
    timetable = ("late:", "early:", "window:")
    return [v for v in verdict.violations if not v.startswith(timetable) and "too slow" not in v]


def drive(route, rows, late_s):
    """The forces and the waits of a driver who follows the rows."""
    motion, legs = Motion(route), {round(leg.start_m, 1): leg for leg in route.legs}
    halts_m = {round(halt_m, 1): halt_m for halt_m in route.halts_m.tolist()}
    position, time, kinetic = route.origin_m, route.train.departure_s, route.halt_kinetic[0]
    edges, forces, waits = [position], [], {}
    stands, leave_s = route.stops_at(position), time
    old = {"action": "hold", "target_speed_mps": sqrt(2 * kinetic)}
    for row in rows:
        if row["action"] == "wait":
            stands, leave_s = True, row["until_s"]
            continue
        reacts_s = time + late_s()
        if stands:
            leg = legs.get(round(position, 1))
            ready_s = time + (leg.dwell_s if leg else 0.0)
            time = max(ready_s, leave_s) + reacts_s - time
            waits[position], reacts_s, stands = time - ready_s, time, False
            kinetic = route.minimum_kinetic if leg else min(kinetic, route.minimum_kinetic)
        row = row | {"until_m": halts_m.get(row["until_m"], row["until_m"])}
        while position < row["until_m"]:
            section, speed = int(route.section_at(position)), sqrt(2 * kinetic)
            is_late = reacts_s - time > 0.01
            step_s = min(reacts_s - time if is_late else inf, STEP_S, 0.2 + speed / 8)
            end = min(position + speed * step_s, route.edges_m[section + 1], row["until_m"])
            force = _force(motion, old if is_late else row, section, kinetic, position, end)
            kinetic = motion.advance(section, kinetic, force, end - position)
            assert kinetic > 0, f"{route.train.name} comes to rest at {end} m"
            time += 2 * (end - position) / (speed + sqrt(2 * kinetic))
            position = end
            if forces and abs(force - forces[-1]) < 1e-6:
                edges[-1] = end
            else:
                edges.append(end)
                forces.append(force)
        old = row
    return Control.steps(edges, forces).with_waits({at: s for at, s in waits.items() if s > 1e-6})


def _force(motion, row, section, kinetic, position, end):
    if row["action"] == "coast":
        return 0.0
    brakes = row["action"] == "brake" and position < row["until_m"]
    rate = (row["target_speed_mps"] ** 2 / 2 - kinetic) / (
        (row["until_m"] if brakes else end) - position
    )
    share = row["effort_pct"] / 100 if row["action"] == "pull" else 1.0
    # Efforts and resistance are taken at the middle of the step.
    middle = kinetic
    for _ in range(2):
        most, resistance = motion.forces(section, middle, inf)
        least = motion.forces(section, middle, -inf)[0]
        force = max(min(resistance + motion.inertia * rate, share * most), least)
        middle = max(kinetic + (force - resistance) / motion.inertia * (end - position) / 2, 1e-6)
    # The most that the train has changes within the step, and the referee cuts a demand to it.
    return 2 * force if force == most else force
