"""Ways to drive true trains in a test. Unlike a controller, these may read the true state."""

from itertools import chain, repeat
from math import inf, sqrt

import numpy as np

from railbench.benchmark.refereeing.true_motion import referee_true_runs
from railbench.problems.closed_loop.conditions import Conditions, with_time_tolerance
from railbench.problems.closed_loop.loop import ClosedLoop
from railbench.problems.closed_loop.observation import signalled_kinetic
from railbench.problems.physics.motion import Motion
from railbench.problems.physics.stopping import weakest_braking_mps2

IDEAL = Conditions()
# Without resistance, full effort gives 1 m/s² either way.
UNIT_STOCK = {
    "mass_kg": 100e3,
    "rotating_mass_factor": 1.0,
    "max_traction_n": 100e3,
    "max_braking_n": 100e3,
    "resistance_n": [0, 0, 0],
}
SAFETY = {"collision", "signal", "headway", "authority", "braking"}


def drive(problem, drivers, conditions=IDEAL, scenario=0, seen=None):
    """`drivers` has one for each train in the running order, or is one for all.

    A driver is given a `ClosedLoop`, and yields commands. After its last, the train brakes.
    `seen` gets a list of observations for each train.
    """
    runs = []
    drivers = drivers if isinstance(drivers, list) else repeat(drivers)
    for route, driver in zip(problem.in_running_order().routes(), drivers, strict=False):
        loop = ClosedLoop(problem, route, conditions, scenario, runs)
        commands, observations = chain(driver(loop), repeat(-1.0)), [loop.observation]
        while not loop.over:
            loop.step(next(commands))
            observations.append(loop.observation)
        runs.append(loop.run())
        if seen is not None:
            seen.append(observations)
    return runs


def judge(problem, drivers, conditions=IDEAL, scenario=0):
    runs = drive(problem, drivers, conditions, scenario)
    return referee_true_runs(with_time_tolerance(problem, conditions), runs)


def kinds(verdict):
    return {violation.partition(":")[0] for violation in verdict.violations}


def script(*phases):
    """Each phase is a command and the seconds for which it is held."""

    def driver(loop):
        for command, seconds in phases:
            yield from [command] * round(seconds / loop.drawn.step_s)

    return driver


def banging(seed):
    """Full traction, full braking and anything between, for random times, whatever is ahead."""

    def driver(loop):
        rng = np.random.default_rng(seed)
        while True:
            fast = loop.train.state.speed_mps > 15
            command = rng.choice([-1, 1, 1, rng.uniform(-1, 1), -1 if fast else 1])
            yield from [command] * int(rng.choice([1, 1, 3, 20]))

    return driver


def pressing(share=0.9, beyond_m=0.0, over_mps=0.0, heeds_signals=True):
    """As fast as the limits, the next halt and the signal curve allow.

    It brakes for them at a `share` of its weakest rate, aims `beyond_m` past each halt, and runs
    `over_mps` above the limit.
    """

    def driver(loop):
        route, drawn, train = loop.true_route, loop.drawn, loop.train
        motion, step_s, edges = Motion(route), drawn.step_s, route.edges_m
        rate = weakest_braking_mps2(route, route.top_speed_mps).min()
        rate = share * min(rate, route.stock.max_deceleration_mps2 or inf)
        late_s = drawn.dead_time_s + drawn.lag_s + rate / drawn.jerk_limit_mps3
        limits = list(zip(edges.tolist(), (route.limit_mps + over_mps).tolist(), strict=False))
        passes = not route.stops_at(route.destination_m)

        def highest_mps(place_m, speed):
            """At the end of this step, for a train that is to be down to a speed at a place."""
            reaction_s = step_s / 2 + 2 * late_s
            room_m = place_m - position - now * step_s / 2
            squared = (rate * reaction_s) ** 2 + speed**2 + 2 * rate * room_m
            return max(sqrt(max(squared, 0)) - rate * reaction_s, speed)

        while True:
            position, now, section = (*train.state[1:3], train.state.section)
            curve = loop.observation.signal_curve if heeds_signals else ()
            halt = train.next_halt_m + beyond_m, 0.0
            if passes and train.next_halt_m == route.destination_m:
                halt = route.destination_m, route.train.final_speed_mps
            targets = [halt, *limits[section:], *(each for each in curve if each[0] > position)]
            next_m = position + (now + 1.5 * step_s) * (step_s + 2 * late_s) + 1e-3
            wanted = min(highest_mps(*target) for target in targets)
            wanted = min(wanted, sqrt(2 * signalled_kinetic(curve, next_m)))
            change = (wanted - now) / (step_s + 2 * late_s) if wanted else -inf
            if wanted == 0 < halt[0] - position < now * step_s and not late_s:
                change = -(now**2) / (2 * (halt[0] - position))
            resistance_n = motion.forces(section, now**2 / 2, 0.0)[1]
            force_n = resistance_n + motion.inertia * change
            envelope, speed = route.envelope, max(now, 1e-9)
            full_n = envelope.traction.limit_n(speed)
            if force_n < 0:
                full_n = envelope.braking_limit_n(speed, powered=route.powered[section])
            yield force_n / max(full_n, 1.0)

    return driver


def hop(metres, mps=10.0):
    """The phases that take a train of `UNIT_STOCK` so far, from rest to rest."""
    return (1, mps), (0, metres / mps - mps), (-1, mps)
